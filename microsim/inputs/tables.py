"""A table that knows where it came from, so that its errors can name file, row and column."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import UserError, suggest
from microsim.history import Array

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}


def tidy_name(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


@dataclass(frozen=True, eq=False)
class Table:
    """A table input. `frame` is its DataFrame, indexed by the row numbers of the file."""

    frame: pd.DataFrame
    name: str
    sha256: str
    kind: str = ""
    """Empty until the cells have been understood as one of the kinds of table."""
    decimal_comma: bool = False

    def error(self, row: Any, column: str, cause: str) -> UserError:
        return UserError(f'{self.name}, row {row}, column "{column}": {cause}')

    def has(self, column: str) -> bool:
        return any(tidy_name(heading) == column for heading in self.frame.columns)

    def cells(self, column: str) -> pd.Series:
        if column in self.frame:
            return self.frame[column]
        for heading in self.frame.columns:
            if tidy_name(heading) == column:
                return self.frame[heading]
        hint = suggest(column, self.frame.columns).replace("Choose from", "It has")
        raise UserError(f'{self.name}: needs a column "{column}". {hint}')

    def texts(self, column: str, *, blank_ok: bool = False) -> pd.Series:
        cells = self.cells(column)
        texts = pd.Series([_text(cell) for cell in cells], cells.index, dtype=object)
        if not blank_ok and (texts == "").any():
            raise self.error((texts == "").idxmax(), column, "is empty. Fill it in.")
        return texts

    def ids(self, column: str) -> pd.Series:
        ids = self.texts(column)
        if ids.duplicated().any():
            row = ids.duplicated().idxmax()
            first = (ids == ids[row]).idxmax()
            raise self.error(row, column, f'"{ids[row]}" is also in row {first}. Keep one.')
        return ids

    def choices(
        self, column: str, meanings: Mapping[str, Any], cause: str, *, blank_ok: bool = False
    ) -> pd.Series:
        texts = self.texts(column, blank_ok=blank_ok)
        for row, text in texts.items():
            if text and tidy_name(text) not in meanings:
                raise self.error(row, column, f'"{text}" {cause}')
        return pd.Series([meanings.get(tidy_name(t)) for t in texts], texts.index, dtype=object)

    def numbers(
        self, column: str, low: float = 0, high: float = math.inf, *, blank_ok: bool = False
    ) -> Array:
        cells = self.cells(column)
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.to_numpy(float, na_value=math.nan)
        else:
            rows = zip(cells.index.tolist(), cells.tolist(), strict=True)
            values = np.array([self._number(row, column, _text(cell)) for row, cell in rows])
        blank = np.isnan(values)
        if blank.any() and not blank_ok:
            raise self.error(cells.index[blank][0], column, "has no number. Fill it in.")
        outside = (values < low) | (values > high) | np.isinf(values)
        if outside.any():
            allowed = f"{low:g} or more" if math.isinf(high) else f"from {low:g} to {high:g}"
            cause = f"{values[outside][0]:g} is impossible. It must be {allowed}."
            raise self.error(cells.index[outside][0], column, cause)
        return values

    def _number(self, row: int, column: str, text: str) -> float:
        if self.decimal_comma and re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", text):
            self._check_not_thousands(row, column, text)
        try:
            return float(text.replace(",", ".") if self.decimal_comma else text)
        except ValueError:
            if text.casefold() in _MISSING:
                return math.nan
            cause = f'"{text}" is not a number. Write it as in 1234.5, with no unit.'
            raise self.error(row, column, cause) from None

    def _check_not_thousands(self, row: int, column: str, text: str) -> None:
        """1,234 and 1.234 are decimals only if another cell shows that mark to be one."""
        mark = re.escape(text[-4])
        decimal = re.compile(rf"-?(0{mark}\d+|\d+{mark}(\d{{1,2}}|\d{{4,}}))")
        if not any(decimal.fullmatch(_text(cell)) for cell in self.cells(column).tolist()):
            cause = f'"{text}" could be thousands or a decimal. Drop the mark, or add a 0 after.'
            raise self.error(row, column, cause)


def _text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip()
    if pd.isna(cell):
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
