"""A folder for each question, with its computation, tables, words and charts."""
