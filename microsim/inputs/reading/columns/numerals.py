"""Numbers as people write them: 1234.5, 1,234.5, 1.234,5, 1 234,5 and 12%."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from microsim.history import Array
from microsim.inputs.reading.columns.cells import MISSING, matches, words

_PLAIN = r"-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?"
_EITHER = r"-?[1-9]\d{0,2}[.,]\d{3}"
_GROUPED = r"-?[1-9]\d{0,2}((MARK\d{3})+|(MARK\d\d)+MARK\d{3})"
_GAP = "[ '\u2019\xa0\u2009\u202f]"


@dataclass(frozen=True)
class Numerals:
    """A column's values, NaN where there is none, and which cells were not plain numbers."""

    values: Array
    unreadable: Array
    ambiguous: Array
    """Could be thousands or a decimal. The value is then the decimal."""
    percent: Array

    @classmethod
    def plain(cls, values: Array) -> "Numerals":
        none = np.zeros(len(values), bool)
        return cls(values, none, none, none)

    def without_percentages(self) -> "Numerals":
        """For a column in which 12% is no number."""
        return replace(self, unreadable=self.unreadable | self.percent)


def read_numerals(texts: pa.Array, decimal_comma: bool, high: float, unit: str = "") -> Numerals:
    """`unit` is a pattern that may follow a number. `decimal_comma` puts 1.234 in doubt."""
    if not decimal_comma:
        # Most columns are plain. A failing cast is slow, so try it on a few cells first.
        with suppress(pa.ArrowInvalid):
            texts[:100].cast(pa.float64())
            return Numerals.plain(np.array(texts.cast(pa.float64())))
    encoded = texts.dictionary_encode()
    codes, spellings = encoded.indices.to_numpy(), encoded.dictionary
    missing = np.array(pc.is_in(pc.utf8_lower(spellings), pa.array(MISSING, spellings.type)))
    percent = matches(spellings, ".*%")
    bare = pc.replace_substring(spellings, "\N{MINUS SIGN}", "-")
    bare = _sub(bare, rf"(?i)(\d)[\s\xa0\x{{202f}}]*(%|[£$€]|{unit or '%'})$", r"\1")
    bare = _sub(bare, r"^(?:\+|(-?)[£$€]\s*)([\d.])", r"\1\2")
    values, ambiguous = _values(bare, decimal_comma, np.where(percent, 100 * high, high))
    values[percent] /= 100
    values[matches(spellings, "inf|infinity")] = math.inf
    unreadable = np.isnan(values) & ~missing
    return Numerals(values[codes], unreadable[codes], ambiguous[codes], percent[codes])


def _values(bare: pa.Array, decimal_comma: bool, high: Array) -> tuple[Array, Array]:
    either = matches(bare, _EITHER)
    has = {mark: np.array(pc.match_substring(bare, mark)) for mark in ".,"}
    grouped = {
        mark: matches(bare, _GROUPED.replace("MARK", f"[{mark}]") + rf"([{other}]\d*)?") & ~either
        for mark, other in (".,", ",.")
    }
    spaced = matches(bare, _GROUPED.replace("MARK", _GAP) + r"([.,]\d*)?")
    for mark, groups in ((r"\.", grouped["."]), (",", grouped[","]), (_GAP, spaced)):
        if groups.any():
            bare = pc.if_else(groups, _sub(bare, mark, ""), bare)
    bare = pc.replace_substring(bare, ",", ".")
    readable = matches(bare, _PLAIN)
    values = np.full(len(bare), math.nan)
    values[readable] = bare.filter(readable).cast(pa.float64()).to_numpy()

    is_decimal = {m: (has[m] & readable & ~either & ~grouped[m]).any() for m in ".,"}
    ambiguous = np.zeros(len(bare), bool)
    for mark, other in (".,", ",."):
        doubtful = either & has[mark]
        looks_grouped = grouped[mark].any() or (is_decimal[other] and not is_decimal[mark])
        trusted = mark == "." and not decimal_comma
        if looks_grouped and not is_decimal[mark] and (not trusted or grouped[mark].any()):
            values[doubtful] = np.round(values[doubtful] * 1000)
        elif looks_grouped or not (is_decimal[mark] or trusted):
            ambiguous |= doubtful
    # One that would be impossible as thousands shows what the mark means in them all.
    if (np.abs(values[ambiguous]) > high[ambiguous] / 1000).any():
        ambiguous[:] = False
    return values, ambiguous


def _sub(texts: pa.Array, pattern: str, replacement: str) -> pa.Array:
    return pc.replace_substring_regex(texts, pattern, replacement)


def _written_out(power: re.Match[str]) -> str:
    return str(10 ** int(words(power[1] or power[2])))


def stated_scale(heading: str) -> float | None:
    """1,000 for "Deaths per 1,000", and None if the heading does not say."""
    heading = re.sub(
        r"(?i)(?<!\d)(?:10\^|10\*\*|1e\+?0?)([2-6])\b|10([²³⁴⁵⁶])", _written_out, heading
    )
    text = words(heading.replace("/", " per ").replace("\N{PER MILLE SIGN}", " per 1000 "))
    power = r"(10{0,2}(?: ?000){1,2}|100)"
    if found := re.search(
        rf"(?:(?:per|pour|por|je|pro|\bx) ?{power}\b|\b{power} ?n?[qm] ?x)", text
    ):
        return float((found[1] or found[2]).replace(" ", ""))
    named = {"per ?(100 ?k|(one |a )?hundred thousand|100 thousand|lakh)": 1e5}
    named |= {"per ?(10 ?k|(ten|10) thousand)": 1e4, "per (one |1 )?million": 1e6}
    named |= {"per ?((one )?thousand|mille|1 ?k)|promille": 1e3, "per ?cent|per hundred": 1e2}
    return next((scale for name, scale in named.items() if re.search(rf"\b({name})\b", text)), None)
