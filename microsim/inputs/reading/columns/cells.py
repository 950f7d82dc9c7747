"""Cells as text. Columns stay in Arrow, so that Python sees each distinct spelling only once."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from microsim.history import Array

MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "-", ".", "..", "...", ":"}
MISSING |= {"\N{EN DASH}", "\N{EM DASH}", "<na>", "nat", "unknown", "missing", "not known"}
NOT_RECORDED = {"u", "unk", "nk", "n/k", "nr", "n/r", "nd", "n/d", "utd", "?", "unspecified"}
NOT_RECORDED |= {f"not {x}" for x in ("recorded", "stated", "documented", "assessed", "available")}
NOT_RECORDED |= {"not done", "not specified", "not applicable", "undocumented", "unrecorded"}
NOT_RECORDED |= {"unk.", "unkn", "dk", "don't know", "unsure", "uncertain", "not known", "no data"}
NOT_RECORDED |= {"unable to determine", "inconnu", "unbekannt", "onbekend", "desconocido", "k.a."}
UNCALCULATED = "=uncalculated"
"""Stands in a cell whose formula has no result."""
_SPACES = " \t\r\n\v\f\xa0\u2002\u2003\u2007\u2009\u200b\u202f\u3000\ufeff"
_PUNCTUATION = re.compile(r"[\W_]+")
_TOP_ROWS = 60


@dataclass(frozen=True, eq=False)
class Grid:
    """A sheet or a text file, before anything is known of its header."""

    name: str
    columns: list[pa.Array]
    sheet: str = ""
    delimiter: str = ""
    """Empty for a sheet, and a space for spaced text."""
    first_row: int = 1
    counts_from_1904: bool = False
    """Whether a bare number that stands for a date counts its days from 1904."""
    cautions: tuple[str, ...] = ()
    """Warnings to give if this sheet is the one read."""

    @property
    def decimal_comma(self) -> bool:
        """Whether 1.234 could be over a thousand."""
        return self.delimiter not in ("", ",")

    @cached_property
    def top(self) -> list[list[str]]:
        tops = (column[:_TOP_ROWS].to_pylist() for column in self.columns)
        return [list(row) for row in zip(*tops, strict=True)]

    @cached_property
    def filled(self) -> Array:
        """How many cells of each row hold something."""
        return np.asarray(sum(is_filled(column).astype(np.int32) for column in self.columns))

    def row(self, position: int) -> list[str]:
        return [column[position].as_py() for column in self.columns]

    def where(self, position: int) -> str:
        """How a message about a row starts."""
        return f"{self.name}, row {position + self.first_row}"

    def notes_below(self, position: int, most: int) -> list[str]:
        """The first cells that are alone in their rows, below the row at `position`."""
        rows = np.flatnonzero(self.filled == 1)
        return ["".join(self.row(at)) for at in rows[rows > position][:most].tolist()]


class Spellings(NamedTuple):
    """A column's distinct texts in order of appearance, and which of them each cell has."""

    codes: Array
    texts: list[str]

    def map(self, read: Callable[[str], Any], dtype: Any = object) -> Array:
        """What `read` makes of each cell. It is called once for each spelling."""
        return np.array([read(text) for text in self.texts], dtype)[self.codes]


def words(text: str) -> str:
    """Lower case, without accents or punctuation: "Âge (x)" is "age x"."""
    text = text.casefold().replace("%", " percent ")
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text)
        text = "".join(each for each in parts if not unicodedata.combining(each))
    return _PUNCTUATION.sub(" ", text).strip()


@lru_cache(4096)
def squashed(text: str) -> str:
    return words(text).replace(" ", "")


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell.strip(_SPACES)
    if pd.isna(cell) is True:
        return ""
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def trimmed(texts: pa.Array) -> pa.Array:
    return pc.utf8_trim(texts, _SPACES)


def as_text(cells: pd.Series) -> pa.Array:
    if cells.dtype != object and pd.api.types.is_string_dtype(cells.dtype):
        texts = pa.array(cells.array).cast(pa.large_string())
        texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
        return trimmed(texts.fill_null("") if texts.null_count else texts)
    try:
        codes, values = pd.factorize(cells, use_na_sentinel=False)
    except TypeError:
        codes, values = np.arange(len(cells)), cells
    return pa.array([cell_text(each) for each in values.tolist()], pa.large_string()).take(codes)


def distinct(texts: pa.Array) -> Spellings:
    encoded = texts.dictionary_encode()
    return Spellings(encoded.indices.to_numpy(), encoded.dictionary.to_pylist())


def is_given(text: str) -> bool:
    return text.casefold() not in MISSING


def is_filled(texts: pa.Array) -> Array:
    return pc.binary_length(texts).to_numpy() > 0


def matches(texts: pa.Array, pattern: str) -> Array:
    found = pc.match_substring_regex(texts, f"^(?:{pattern})$", ignore_case=True)
    return found.to_numpy(zero_copy_only=False)
