"""One reader for every table: from a file as people save it, to its tidy form."""
