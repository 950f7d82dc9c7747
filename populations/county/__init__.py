"""A made-up county: the project that `microsim init` writes."""
