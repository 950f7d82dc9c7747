"""Reads a file or DataFrame into cells, keeping the row numbers that its owner sees."""

import codecs
import csv
import hashlib
import io
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from microsim.errors import UserError, warn
from microsim.inputs.tables import Table, tidy_name

_DELIMITERS = ",;\t|"
_MARKED_ENCODINGS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LINES_ABOVE_HEADER = 20


def read_cells(source: Any, landmarks: Collection[str]) -> Table:
    """The header is the first row that names a column in `landmarks`, or else the first row."""
    if isinstance(source, pd.DataFrame):
        digest = hashlib.sha256(source.to_csv().encode()).hexdigest()
        return _from_frame(source, "the DataFrame", digest)
    if not isinstance(source, str | Path):
        raise UserError(f"A table must be a file's path or a DataFrame, not {str(source)[:80]}.")
    path = Path(source).expanduser()
    try:
        content = path.read_bytes()
    except OSError as error:
        raise UserError(f"{path}: cannot be read ({error.strerror}).") from None
    digest = hashlib.sha256(content).hexdigest()
    if content.startswith(b"PAR1"):
        try:
            return _from_frame(pd.read_parquet(io.BytesIO(content)), path.name, digest)
        except (pa.ArrowException, OSError) as error:
            raise UserError(f"{path.name}: is a damaged Parquet file ({error}).") from None
    return _from_text(_decode(content, path.name), path.name, digest, landmarks)


def _from_frame(frame: pd.DataFrame, name: str, digest: str) -> Table:
    cells = frame.reset_index(drop=not any(frame.index.names))
    cells.columns = [str(column).strip() for column in cells.columns]
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return _checked(Table(cells, name, digest))


def _decode(content: bytes, name: str) -> str:
    encoding = next((each for mark, each in _MARKED_ENCODINGS if content.startswith(mark)), None)
    if encoding is None and (b"\0" in content or content.startswith(b"PK\x03\x04")):
        raise UserError(f'{name}: is neither CSV text nor Parquet. Save it as "CSV UTF-8".')
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise UserError(f'{name}: its text is damaged. Save it as "CSV UTF-8".') from None
        warn(f'{name} is not UTF-8, so it was read as Windows-1252. Save it as "CSV UTF-8".')
        return content.decode("cp1252", errors="replace")


def _from_text(text: str, name: str, digest: str, landmarks: Collection[str]) -> Table:
    lines = io.StringIO(text, newline=None).readlines()
    above, delimiter = _find_header(lines, landmarks)
    reader = csv.reader(lines[above:], delimiter=delimiter, skipinitialspace=True)
    try:
        rows = {above + n: [cell.strip() for cell in row] for n, row in enumerate(reader, 1)}
    except csv.Error as error:
        raise UserError(f"{name}, row {above + reader.line_num}: {error}.") from None
    rows = {number: row for number, row in rows.items() if any(row)}
    if not rows:
        raise UserError(f"{name}: is empty.")
    header = rows.pop(min(rows))
    while not header[-1]:
        header.pop()
    for number, row in rows.items():
        if any(row[len(header) :]):
            raise UserError(
                f"{name}, row {number}: has more cells than the header's {len(header)}. "
                f'Put quotes round any cell that holds "{delimiter}".'
            )
        rows[number] = (row + [""] * len(header))[: len(header)]
    cells = pd.DataFrame(list(rows.values()), index=list(rows), columns=header, dtype=object)
    # A margin, or the row numbers that pandas and R save, has no heading.
    cells = cells.loc[:, [bool(column) for column in header]]
    return _checked(Table(cells, name, digest, decimal_comma=delimiter != ","))


def _find_header(lines: list[str], landmarks: Collection[str]) -> tuple[int, str]:
    top = lines[:_LINES_ABOVE_HEADER]
    for number, line in enumerate(top):
        cells = [cell.strip().strip('"') for cell in re.split(f"[{_DELIMITERS}]", line)]
        if sum(map(bool, cells)) > 1 and any(tidy_name(cell) in landmarks for cell in cells):
            return number, max(_DELIMITERS, key=line.count)
    return 0, max(_DELIMITERS, key="".join(top[:1]).count)


def _checked(table: Table) -> Table:
    repeated = table.frame.columns[table.frame.columns.duplicated()]
    if len(repeated):
        raise UserError(f'{table.name}: two columns are headed "{repeated[0]}". Keep one.')
    if table.frame.empty:
        raise UserError(f"{table.name}: has no rows below its header.")
    return table
