"""A table that comes as several files, as in males.csv,females.csv."""

from pathlib import Path
from typing import Any

from microsim.inputs.reading.formats.files import is_file, split_parts


def files_of(source: Any) -> list[Any]:
    """The sources in a list, or in a text that joins paths with commas or plus signs."""
    if isinstance(source, list | tuple) and source:
        return list(source)
    if isinstance(source, str | Path):
        path, parts = split_parts(source)
        for mark in ",+" if parts or not is_file(path) else "":
            pieces = [each.strip() for each in str(source).split(mark)]
            # A scenario's folder is put before the first path only.
            folder = Path(pieces[0]).parent
            found = [x if is_file(split_parts(x)[0]) else str(folder / x) for x in pieces]
            present = [is_file(split_parts(each)[0]) for each in found]
            # With the first file there, a later one that is missing gets its own error.
            if len(found) > 1 and (all(present) or (present[0] and not parts)):
                return list(found)
    return [source]
