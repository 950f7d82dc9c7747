"""A scenario and its strategies: how one is described, found and given its options."""
