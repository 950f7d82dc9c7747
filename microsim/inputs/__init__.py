"""Named inputs: quantities, distributions, tables and the values that users set."""
