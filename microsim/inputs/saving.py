"""Writes tables for people to open in a spreadsheet, where text must not become a formula."""

import datetime as dt
import io
import math
import re
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import UserError
from microsim.files import save

_FORMULA = re.compile(r"\s*'*[=+@-]")
_NEGATIVE = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_575, 16_384


def csv_text(frame: pd.DataFrame) -> str:
    """Without the index. Text that starts as a formula does gets a ' that our reader takes off."""
    guarded = frame.reset_index(drop=True).set_axis(range(frame.shape[1]), axis=1)
    for position, cells in guarded.items():
        if cells.dtype.kind not in "fiubM":
            guarded[position] = pd.Series([_guarded(x) for x in cells.tolist()], dtype=object)
    header = [_guarded(str(column)) for column in frame.columns]
    return guarded.to_csv(index=False, header=header, lineterminator="\n")


def _guarded(cell: Any) -> Any:
    if isinstance(cell, str) and _FORMULA.match(cell) and not _NEGATIVE.fullmatch(cell):
        return "'" + cell.lstrip()
    return cell


def save_tables(path: str | Path, sheets: Mapping[str, pd.DataFrame]) -> None:
    """Writes one frame to a .csv file, or any number to the sheets of an .xlsx file."""
    path = Path(path).expanduser()
    if path.suffix.casefold() == ".xlsx":
        content = _workbook(path.name, sheets)
    elif path.suffix.casefold() == ".csv" and len(sheets) == 1:
        text = csv_text(*sheets.values())
        # Without the mark, Excel reads other letters in the computer's own code page.
        content = text.encode("utf-8" if text.isascii() else "utf-8-sig")
    else:
        endings = ".csv or .xlsx" if len(sheets) == 1 else ".xlsx, to hold several tables"
        raise UserError(f"{path.name}: must end with {endings}.")
    save(path, content)


def _workbook(name: str, sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    options = {"in_memory": True, "default_date_format": "yyyy-mm-dd hh:mm:ss"}
    with xlsxwriter.Workbook(content, options) as book:
        bold = book.add_format({"bold": True})
        for title, frame in sheets.items():
            if len(frame) > _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
                raise UserError(f'{name}: "{title}" is too large for a sheet. Save it as CSV.')
            try:
                sheet = book.add_worksheet(title)
            except xlsxwriter.exceptions.XlsxInputError as error:
                raise UserError(f"{name}: {error}") from None
            sheet.freeze_panes(1, 0)
            for column, (heading, cells) in enumerate(frame.items()):
                sheet.write_string(0, column, str(heading), bold)
                for row, cell in enumerate(cells.tolist(), 1):
                    _write(sheet, row, column, cell)
                widest = max(len(str(each)) for each in [heading, *cells.iloc[:200]])
                sheet.set_column(column, column, min(widest + 2, 60))
    return content.getvalue()


def _write(sheet: Any, row: int, column: int, cell: Any) -> None:
    if pd.isna(cell) is True:
        return
    if isinstance(cell, bool | np.bool_):
        sheet.write_boolean(row, column, bool(cell))
    elif isinstance(cell, Real) and math.isfinite(cell):
        # XlsxWriter keeps 16 digits, and some numbers need 17 to come back the same.
        sheet.write_number(row, column, _Exact(cell))
    elif isinstance(cell, dt.datetime):
        sheet.write_datetime(row, column, cell.replace(tzinfo=None))
    else:
        sheet.write_string(row, column, str(cell))


class _Exact(float):
    def __format__(self, specification: str) -> str:
        return repr(float(self)).removesuffix(".0")
