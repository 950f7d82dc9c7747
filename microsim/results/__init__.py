"""The tables of a run: building, summarising, storing and reading them."""
