"""A table that knows where it came from, so that its errors can name file, row and column."""

import difflib
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.account import ColumnUse, Reading
from microsim.inputs.reading.columns.cells import (
    UNCALCULATED,
    Spellings,
    as_text,
    cell_text,
    distinct,
    is_given,
    matches,
)
from microsim.inputs.reading.columns.ids import alike, id_key, in_words
from microsim.inputs.reading.columns.numerals import Numerals, read_numerals
from microsim.inputs.reading.columns.wording import counted, listed

_ROWS_SHOWN = 5
_PROBLEMS_SHOWN = 40
NO_RESULT = (
    "is a formula that has never been calculated. Open the workbook in Excel or LibreOffice, "
    "recalculate it and save it."
)


def tidy_name(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def is_misspelling(heading: str, ours: str) -> bool:
    """Word by word, since "deaths_per_year" is as near to "strokes_per_year" as a slip is."""
    given, wanted = tidy_name(heading).split("_"), tidy_name(ours).split("_")
    return len(given) == len(wanted) and all(
        difflib.SequenceMatcher(None, *pair).ratio() >= 0.75
        for pair in zip(given, wanted, strict=True)
    )


def _label_key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass(frozen=True, eq=False)
class Table:
    """A table input. `frame` is its DataFrame, indexed by the row numbers of the file."""

    frame: pd.DataFrame
    name: str
    sha256: str
    kind: str = ""
    """Empty until the cells have been understood as one of the kinds of table."""
    decimal_comma: bool = False
    headings: Mapping[str, str] = field(default_factory=dict)
    """The file's heading for each of our columns."""
    mapped: tuple[str, ...] = field(default=(), kw_only=True)
    """The headings that the user picked."""
    title: str = ""
    margin: pd.Series | None = None
    """The cells left of the first heading, such as a matrix's row names."""
    problems: dict[tuple[str, Any], str] | None = None
    """While gathering, the first problem with each column and row."""
    reading: Reading | None = None
    """Once it has been understood, what was made of each column."""
    file: str = ""
    sheet: str = ""
    year: str = ""
    notes: str = ""
    """The text below the last row."""
    units: Mapping[str, str] = field(default_factory=dict)
    """For each heading, its cell in a row of units."""
    statements: tuple[str, ...] = ()
    """The units and sexes that the user gave after a "#"."""
    counts_from_1904: bool = False
    uses: dict[str, tuple[str, str]] = field(default_factory=dict)
    """What each heading has been used as, and in what unit. Copies of the table share it."""
    left_out: set[Any] = field(default_factory=set)
    """The rows that have been left out since it was read. Copies of the table share it."""
    heeded: set[str] = field(default_factory=set)
    """The statements that have been asked for. Copies of the table share it."""

    def error(self, row: Any, column: str, cause: str) -> UserError:
        return UserError(f'{self.name}, row {row}, column "{self.heading(column)}": {cause}')

    def where(self, column: str) -> str:
        """How a message about a whole column starts."""
        return f'{self.name}, column "{self.heading(column)}"'

    def heading(self, column: str) -> str:
        return self.headings.get(column, column)

    def label(self, column: str) -> str:
        """The heading, with any unit that stands under it."""
        heading = self.heading(column)
        return f"{heading} ({self.units[heading]})" if heading in self.units else heading

    def note_use(self, column: str, unit: str = "", used_as: str = "") -> None:
        if (heading := self._found(column)) is not None:
            self.uses[heading] = (used_as or column, unit)

    def account(self, rows: int) -> Reading:
        """From the uses that have been noted. `rows` is how many were kept."""
        headings = self.frame.columns.tolist()
        order = {heading: at for at, heading in enumerate(headings)}
        used = sorted(self.uses, key=lambda heading: order.get(heading, -1))
        return Reading(
            self.file or self.name,
            rows,
            tuple(ColumnUse(heading, *self.uses[heading]) for heading in used),
            tuple(heading for heading in headings if heading not in self.uses),
            self.sheet,
            self.year,
        )

    @contextmanager
    def gathering(self) -> Iterator["Table"]:
        """This table, with its problems held back to be raised together."""
        if self.problems is not None:
            yield self
            return
        problems: dict[tuple[str, Any], str] = {}
        try:
            yield replace(self, problems=problems)
        except UserError as error:
            problems["", "last"] = str(error)
        if problems:
            lines = list(problems.values())
            if len(lines) > _PROBLEMS_SHOWN:
                lines[_PROBLEMS_SHOWN:] = [f"{self.name}: has more problems than these."]
            raise UserError("\n".join(lines))

    def report(self, wrong: Any, column: str, cause: str | Callable[[int], str]) -> None:
        """`wrong` marks the rows. `cause` may be a function of a row's position."""
        positions = np.flatnonzero(wrong)
        if not len(positions):
            return
        with self.gathering() as table:
            assert table.problems is not None
            if (column, None) in table.problems:
                return
            for position in positions[:_ROWS_SHOWN].tolist():
                row = self.frame.index[position]
                text = cause if isinstance(cause, str) else cause(position)
                if position == positions[:_ROWS_SHOWN][-1] and len(positions) > _ROWS_SHOWN:
                    text += f" So it is with {counted(len(positions) - _ROWS_SHOWN, 'more row')}."
                table.problems.setdefault((column, row), str(self.error(row, column, text)))

    def report_cells(self, wrong: Any, column: str, cause: str) -> None:
        """As `report`, with the cell quoted before the cause."""
        self.report(wrong, column, lambda at: f'"{self.text_at(at, column)}" {cause}')

    def report_repeats(self, keys: Any, column: str, what: str = "", among: Any = True) -> None:
        keys = np.asarray(keys)
        repeated = pd.Index(keys, keys.dtype).duplicated() & among
        if not repeated.any():
            return
        remedy = "Keep one, or pick a year with FILE#YEAR." if self.has("year") else "Keep one."

        def cause(position: int) -> str:
            first = self.frame.index[np.argmax(keys == keys[position])]
            subject = what or f'"{self.text_at(position, column)}"'
            return f"{subject} is also in row {first}. {remedy}"

        self.report(repeated, column, cause)

    def keeping(self, rows: Any) -> "Table":
        margin = None if self.margin is None else self.margin[rows]
        return replace(self, frame=self.frame[rows], margin=margin)

    def leaving_out(self, rows: Any) -> "Table":
        self.left_out.update(self.frame.index[rows].tolist())
        return self.keeping(~rows)

    def has(self, column: str) -> bool:
        return self._found(column) is not None

    def _found(self, column: str) -> str | None:
        if self.heading(column) in self.frame:
            return self.heading(column)
        if not self.heading(column):
            return None
        # Once tidied, the frame has our names and no longer theirs.
        taken = set(self.headings.values())
        return next((x for x in self.frame if tidy_name(x) == column and x not in taken), None)

    def cells(self, column: str) -> pd.Series:
        if (heading := self._found(column)) is not None:
            return self.frame[heading]
        near = [each for each in self.frame if is_misspelling(each, column)]
        hint = (
            f'Did you mean "{near[0]}"?' if near else f"It has: {listed(self.frame.columns, 24)}."
        )
        flag = f"--column {self.kind or 'TABLE'}.{column}=HEADING"
        message = f'{self.name}: needs a column "{column}". {hint} Rename one, or use {flag}.'
        if self.problems is None:
            raise UserError(message)
        self.problems[column, None] = message
        return pd.Series("", self.frame.index, dtype=object)

    def text_at(self, position: int, column: str) -> str:
        return cell_text(self.cells(column).iloc[position])

    def spellings(self, column: str, *, blank_ok: bool = True) -> Spellings:
        codes, texts = distinct(as_text(self.cells(column)))
        if UNCALCULATED in texts:
            self.report(codes == texts.index(UNCALCULATED), column, NO_RESULT)
        if not blank_ok and "" in texts:
            self.report(codes == texts.index(""), column, "is empty. Fill it in.")
        return Spellings(codes, texts)

    def texts(self, column: str, *, blank_ok: bool = False) -> pd.Series:
        texts = self.spellings(column, blank_ok=blank_ok).map(str)
        return pd.Series(texts, self.frame.index, dtype=object)

    def labels(self, column: str) -> pd.Series:
        """Texts that group rows. Spellings that differ only in case or spacing become one."""
        spellings = self.spellings(column, blank_ok=False)
        counts = dict(zip(spellings.texts, np.bincount(spellings.codes), strict=True))
        rarest_first = sorted(counts, key=lambda text: (counts[text], text.istitle()))
        usual = {_label_key(text): text for text in rarest_first}
        if odd := [text for text in spellings.texts if usual[_label_key(text)] != text]:
            warn(f"{self.where(column)}: {listed(odd)} took the spelling of other rows.")
        labels = spellings.map(lambda text: usual[_label_key(text)])
        return pd.Series(labels, self.frame.index, dtype=object)

    def ids(self, column: str) -> pd.Series:
        with self.gathering() as table:
            ids = table.texts(column)
            table.report_repeats(ids, column, among=ids.to_numpy() != "")
        self.warn_of_alike(column, ids)
        return ids

    def warn_of_alike(self, column: str, ids: Any) -> None:
        for group in alike(list(ids))[:3]:
            warn(
                f"{self.name}: {listed(group)} were kept apart, as each has its own figures. "
                f"If they are one {column}, keep one spelling."
            )

    def repeated_ids(self, column: str, others: Array) -> Spellings:
        """As `spellings`, for ids that come in several rows, which `others` tells apart.

        Spellings that differ only in case or spacing become the commonest, unless two of their
        rows would then be the same.
        """
        codes, texts = self.spellings(column, blank_ok=False)
        groups = alike(texts)
        if not groups:
            return Spellings(codes, texts)
        counts = dict(zip(texts, np.bincount(codes).tolist(), strict=True))
        usual = {id_key(group[0]): max(group, key=counts.__getitem__) for group in groups}
        spelt = [usual.get(id_key(text), text) for text in texts]
        merged, names = pd.factorize(np.array(spelt, object))
        before, after = (
            len(np.unique(each.astype(np.int64) * (int(others.max()) + 1) + others))
            for each in (codes, merged[codes])
        )
        if after < before:
            self.warn_of_alike(column, texts)
            return Spellings(codes, texts)
        changes = {text: new for text, new in zip(texts, spelt, strict=True) if text != new}
        warn(f"{self.where(column)}: {in_words(changes)}.")
        return Spellings(merged[codes], names.tolist())

    def choices(
        self, column: str, meanings: Mapping[str, Any], cause: str, *, blank_ok: bool = False
    ) -> pd.Series:
        with self.gathering() as table:
            spellings = table.spellings(column, blank_ok=blank_ok)
            known = spellings.map(lambda text: tidy_name(text) in meanings, bool)
            given = spellings.map(is_given if blank_ok else bool, bool)
            table.report_cells(given & ~known, column, cause)
        values = spellings.map(lambda text: meanings.get(tidy_name(text)))
        return pd.Series(values, self.frame.index, dtype=object)

    def numerals(self, column: str, high: float = math.inf, unit: str = "") -> Numerals:
        cells = self.cells(column)
        if pd.api.types.is_numeric_dtype(cells) and cells.dtype.kind != "c":
            return Numerals.plain(cells.to_numpy(float, na_value=math.nan))
        texts = as_text(cells)
        numerals = read_numerals(texts, self.decimal_comma, high, unit)
        if numerals.unreadable.any():
            self.report(matches(texts, UNCALCULATED), column, NO_RESULT)
        return numerals

    def numbers(
        self, column: str, low: float = 0, high: float = math.inf, *, blank_ok: bool = False
    ) -> Array:
        """12% is 0.12, in a column that may hold shares: one that ends at 1 or has no start."""
        numerals = self.numerals(column, high)
        if high > 1 and low > -math.inf:
            numerals = numerals.without_percentages()
        return self.checked(column, numerals, low, high, blank_ok=blank_ok)

    def checked(
        self, column: str, numerals: Numerals, low: float, high: float, *, blank_ok: bool = False
    ) -> Array:
        values = numerals.values
        blank = np.isnan(values) & ~numerals.unreadable & (not blank_ok)
        outside = (values < low) | (values > high) | np.isinf(values)
        wrong = numerals.unreadable | numerals.ambiguous | blank | outside
        if not wrong.any():
            return values
        allowed = f"{low:g} or more" if math.isinf(high) else f"from {low:g} to {high:g}"
        if math.isinf(low) and math.isinf(high):
            allowed = "finite"
        with self.gathering() as table:
            cause = "is not a number. Write it as in 1234.5, with no unit."
            table.report_cells(numerals.unreadable, column, cause)
            cause = "could be thousands or a decimal. Drop the mark, or add a 0 after."
            table.report_cells(numerals.ambiguous, column, cause)
            table.report(blank, column, "has no number. Fill it in.")
            table.report(
                outside, column, lambda at: f"{values[at]:g} is impossible. It must be {allowed}."
            )
        return np.where(wrong, math.nan, values)

    def whole_numbers(self, column: str, high: float = math.inf) -> Array:
        """NaN where blank."""
        values = self.numbers(column, 0, high, blank_ok=True)
        self.report(values % 1 > 0, column, "must be a whole number.")
        return values
