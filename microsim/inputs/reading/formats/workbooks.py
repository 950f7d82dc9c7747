"""Turns the sheets of an XLSX, XLS or ODS workbook into grids."""

import datetime as dt
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import pyarrow as pa

from microsim.errors import UserError, warn
from microsim.inputs.reading.columns.cells import UNCALCULATED, Grid, cell_text, is_filled, matches
from microsim.inputs.reading.columns.table import NO_RESULT, tidy_name
from microsim.inputs.reading.columns.wording import counted, listed
from microsim.inputs.reading.formats import limits
from microsim.inputs.reading.formats.workbook_marks import (
    Marks,
    SheetMarks,
    column_number,
    read_marks,
)

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_FILLED_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*|/?)>")
_ODS_REPEATS = re.compile(rb"""-repeated=["'](\d+)""")
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, ParseError),
    *(OSError, EOFError, RuntimeError, LookupError, ValueError, OverflowError),
)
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
        hidden = [s.name for s in sheets if s.name not in names]
        for part in ("#".join(parts), *parts):
            if named := [s.name for s in sheets if tidy_name(s.name) == tidy_name(part)]:
                names = [part] if part in named else named
                parts = [each for each in parts if each != part] if part in parts else []
                hidden = []
                break
        marks = read_marks(content, names)
        grids = [_grid(book.get_sheet_by_name(each), name, marks) for each in names]
    except UserError:
        raise
    except (calamine.CalamineError, *_DAMAGE) as error:
        raise UserError(
            f"{name}: is a damaged or locked workbook ({error}). "
            "Save it again as XLSX, with no password."
        ) from None
    if hidden:
        warn(
            f"{name}: did not look in {counted(len(hidden), 'hidden sheet')}, {listed(hidden)}. "
            f'To read one, name it, as in "{name}#{hidden[0]}".'
        )
    return [grid for grid in grids if grid.columns], parts


def check_calculated(grid: Grid) -> None:
    for column in grid.columns if grid.sheet else ():
        if (found := matches(column, UNCALCULATED)).any():
            raise UserError(f"{grid.where(int(found.argmax()))}: a cell {NO_RESULT}")


def several_sheets(grids: Sequence[Grid], file: str, parts: Sequence[str]) -> UserError:
    cause = f'has no sheet "{parts[0]}"' if parts else "has several sheets that could be meant"
    sheets = [grid.sheet for grid in grids]
    return UserError(
        f'{file}: {cause}. Pick one, as in "{file}#{sheets[0]}", from: {listed(sheets, 60)}.'
    )


def _grid(sheet: Any, file: str, marks: Marks) -> Grid:
    name, own = f'{file}, sheet "{sheet.name}"', marks.sheets[sheet.name]
    limits.check_limit(name, sheet.height * sheet.width, limits.SHEET_CELLS, "cells", _STRAY)
    rows, (top, left) = sheet.to_python(), sheet.start or (0, 0)
    if own.uncalculated:
        rows, top, left = _with_uncalculated(name, rows, top, left, own), 0, 0
    columns = [_texts(cells) for cells in zip(*rows, strict=True)]
    cautions = tuple(_cautions(name, columns, top, left, own))
    return Grid(name, columns, sheet.name, "", top + 1, marks.counts_from_1904, cautions)


def _with_uncalculated(
    name: str, rows: list[list[Any]], top: int, left: int, marks: SheetMarks
) -> list[list[Any]]:
    """From A1, since to calamine such a cell is empty and may lie outside the rest."""
    height = max(top + len(rows), *(row + 1 for row, _ in marks.uncalculated))
    width = max(left + len(rows[0] if rows else []), *(at + 1 for _, at in marks.uncalculated))
    limits.check_limit(name, height * width, limits.SHEET_CELLS, "cells", _STRAY)
    cells: list[list[Any]] = [[""] * width for _ in range(height)]
    for at, row in enumerate(rows, top):
        cells[at][left : left + len(row)] = row
    for at, column in marks.uncalculated:
        cells[at][column] = UNCALCULATED
    return cells


def _cautions(
    name: str, columns: list[pa.Array], top: int, left: int, marks: SheetMarks
) -> Iterator[str]:
    if columns and marks.hidden_rows:
        hidden = np.zeros(len(columns[0]), bool)
        for span in marks.hidden_rows:
            hidden[max(span.start - top, 0) : max(span.stop - top, 0)] = True
        rows = np.flatnonzero(hidden & np.any([is_filled(each) for each in columns], axis=0))
        if len(rows):
            yield (
                f"{name}, row {rows[0] + top + 1}: read {counted(len(rows), 'hidden row')} with "
                "the rest. Hiding or filtering does not leave a row out: delete it to do so."
            )
    firsts = [
        next(filter(None, column.to_pylist()))
        for at, column in enumerate(columns, left)
        if any(at in span for span in marks.hidden_columns) and is_filled(column).any()
    ]
    if firsts:
        yield (
            f"{name}: read {counted(len(firsts), 'hidden column')} with the rest, "
            f"{listed(firsts)}. Hiding does not leave a column out: delete it to do so."
        )
    if marks.doubtful:
        yield (
            f"{name}, row {marks.doubtful[0][0] + 1}: {counted(len(marks.doubtful), 'formula')} "
            "may not have been calculated. Open the workbook, recalculate it and save it."
        )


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
            columns = max(columns, *(column_number(each.decode()) for each in letters))
            yield rows * columns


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
