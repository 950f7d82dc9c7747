"""Turns the sheets of an XLSX, XLS or ODS workbook into grids."""

import datetime as dt
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import pyarrow as pa

from microsim.errors import UserError, warn
from microsim.inputs.reading import limits
from microsim.inputs.reading.cells import Grid, cell_text
from microsim.inputs.tables import counted, listed, tidy_name

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*|/?)>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
_STRAY = "Delete any stray cell far from the table, or save the sheet as CSV or Parquet."


def read_sheets(content: bytes, name: str, parts: list[str]) -> tuple[list[Grid], list[str]]:
    """The sheet that `parts` names, or else every visible one, and the parts left over."""
    import python_calamine as calamine

    try:
        if content.startswith(ZIP):
            _check_size(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets if s.visible == calamine.SheetVisibleEnum.Visible]
        for part in ("#".join(parts), *parts):
            if named := [s.name for s in sheets if tidy_name(s.name) == tidy_name(part)]:
                names = [part] if part in named else named
                parts = [each for each in parts if each != part] if part in parts else []
                break
        grids = [_grid(book.get_sheet_by_name(each), name) for each in names]
    except (calamine.CalamineError, zipfile.BadZipFile, zlib.error, OSError, RuntimeError) as error:
        raise UserError(
            f"{name}: is a damaged or locked workbook ({error}). "
            "Save it again as XLSX, with no password."
        ) from None
    return [grid for grid in grids if grid.columns], parts


def several_sheets(grids: Sequence[Grid], file: str, parts: Sequence[str]) -> UserError:
    cause = f'has no sheet "{parts[0]}"' if parts else "has several sheets that could be meant"
    sheets = [grid.sheet for grid in grids]
    return UserError(
        f'{file}: {cause}. Pick one, as in "{file}#{sheets[0]}", from: {listed(sheets, 60)}.'
    )


def _grid(sheet: Any, file: str) -> Grid:
    name = f'{file}, sheet "{sheet.name}"'
    limits.check_limit(name, sheet.height * sheet.width, limits.SHEET_CELLS, "cells", _STRAY)
    columns = [_texts(cells) for cells in zip(*sheet.to_python(), strict=True)]
    return Grid(name, columns, sheet.name, first_row=(sheet.start or (0, 0))[0] + 1)


def _texts(cells: Sequence[Any]) -> pa.Array:
    # Midnight comes back as a bare date. Among dates with times, it is a time too.
    midnight = " 00:00:00" if dt.datetime in set(map(type, cells)) else ""

    def text(cell: Any) -> str:
        if type(cell) is dt.date:
            return f"{cell}{midnight}"
        if type(cell) is dt.timedelta:
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        return cell_text(cell)

    texts = {cell: text(cell) for cell in set(cells)}
    return pa.array([str(c) if type(c) is bool else texts[c] for c in cells], pa.large_string())


def _check_size(content: bytes, name: str) -> None:
    """Calamine sets aside memory for every cell between a sheet's corners, filled or not."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        remedy = "Save the sheet as CSV or Parquet."
        limits.check_limit(name, size, limits.UNPACKED_WORKBOOK_BYTES, "bytes unpacked", remedy)
        if "xl/workbook.bin" in archive.namelist():
            raise UserError(f"{name}: is a binary workbook. Save it as XLSX.")
        errors: list[bytes] = []
        for member in archive.infolist():
            extent = _ods_extent if member.filename == "content.xml" else _xlsx_extent
            with archive.open(member) as stream:
                for cells in extent(_whole_tags(stream, errors)):
                    limits.check_limit(name, cells, limits.SHEET_CELLS, "cells in a sheet", _STRAY)
    if errors:
        warn(
            f"{name}: {counted(len(errors), 'cell')} with an error such as #DIV/0!, read as blank."
        )


def _whole_tags(stream: Any, errors: list[bytes]) -> Iterator[bytes]:
    """Notes the cells that hold errors on the way, since calamine gives those as empty."""
    rest = b""
    while chunk := stream.read(1 << 22):
        whole, mark, after = (rest + chunk).rpartition(b">")
        rest = after[-4096:]
        errors += re.findall(rb' t="e"', whole)
        yield whole + mark


def _xlsx_extent(chunks: Iterator[bytes]) -> Iterator[int]:
    rows = columns = 0
    for chunk in chunks:
        if found := _FILLED_CELL.findall(chunk):
            letters, numbers = map(set, zip(*found, strict=True))
            rows = max(rows, *(int(each[:20]) for each in numbers))
            columns = max(columns, *map(_column_number, letters))
            yield rows * columns


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters[:9].upper()[::-1]))


def _ods_extent(chunks: Iterator[bytes]) -> Iterator[int]:
    row = column = rows = columns = largest = 0
    for chunk in chunks:
        for tag, attributes in _ODS_TAG.findall(chunk):
            repeats = int(found[1][:20]) if (found := _ODS_REPEATS.search(attributes)) else 1
            if tag == b"table":
                row = rows = columns = 0
            elif tag == b"table-row":
                row, column = row + repeats, 0
            else:
                column += repeats
                if b"value" in attributes:
                    rows, columns = row, max(columns, column)
                    largest = max(largest, rows * columns)
        yield largest
