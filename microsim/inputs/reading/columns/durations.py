"""Columns of times taken, as minutes: from seconds, hours, "1 h 20 min" or "0:12:30"."""

import math
import re
from dataclasses import replace

import numpy as np

from microsim.errors import UserError
from microsim.history import Array
from microsim.inputs.reading.columns import units
from microsim.inputs.reading.columns.cells import as_text, matches
from microsim.inputs.reading.columns.stated import UnitFinder, stated_unit
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.columns.units import Unit, time_unit_in, time_unit_of_heading

SAY_WHICH = (
    "Say which with FILE#minutes, FILE#seconds or FILE#hours, or name the unit in the heading."
)
WRITTEN = "as written in each cell"
ASSUMED = "minutes, assumed"

_MINUTES = r"min\.?|mins|minutes?"
_AMOUNT = r"(\d{1,9}(?:\.\d+|,\d\d?)?) ?"
_IN_WORDS = re.compile(
    rf"(?:pt)?(?:{_AMOUNT}(?:hours?|hrs?|h)[ ,]*)?(?:{_AMOUNT}(?:{_MINUTES}|m)[ ,]*)?"
    rf"(?:{_AMOUNT}(?:seconds?|secs?|s))?"
)
# A spreadsheet's time can come with its first date, and pandas writes the days before it.
_CLOCK = re.compile(
    r"(?:1899-12-3[01] |1904-01-01 |(\d{1,3}) days?,? )?"
    r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
)


def time_unit(
    table: Table,
    column: str,
    find: UnitFinder = time_unit_in,
    in_heading: UnitFinder = time_unit_of_heading,
) -> Unit | None:
    """Raises for a distance, or for a unit that is not clear."""
    said = stated_unit(table, column, find, SAY_WHICH, in_heading)
    if said is None:
        return None
    if said.unit in units.DISTANCES:
        raise UserError(
            f"{table.name}: {said}, and a distance is not a time. Give times in minutes. "
            "If these are times after all, say so with FILE#minutes or FILE#seconds."
        )
    if said.unit.factor is None and said.unit not in units.CLOCKS:
        raise UserError(f"{table.name}: {said}. {SAY_WHICH}")
    return said.unit


def read_minutes(table: Table, column: str, unit: Unit | None) -> tuple[Array, str]:
    """With the name of the cells' unit, or "" where nothing names one.

    The minutes are NaN where blank, and minus infinity where a problem has been reported.
    """
    numerals = table.numerals(column, unit=_MINUTES)
    given = numerals.values
    minutes = unit.convert(given) if unit else given
    written = np.zeros(len(given), bool)
    if table.cells(column).dtype.kind not in "fiu":
        written = matches(as_text(table.cells(column)), rf".*\d\s*({_MINUTES})") & ~np.isnan(given)
        minutes = np.where(written, given, minutes)
    unreadable = numerals.unreadable | numerals.percent
    is_bare_unclear = False
    if numerals.unreadable.any():
        spelt = table.spellings(column).map(lambda text: _written_minutes(text, unit), float)
        is_spelt = numerals.unreadable & ~np.isnan(spelt)
        minutes, unreadable = np.where(is_spelt, spelt, minutes), unreadable & ~is_spelt
        cause = "could be hours and minutes, or minutes and seconds. Say which with FILE#hh:mm or "
        cause += "FILE#mm:ss, or write it as in 0:12:30."
        table.report_cells(is_spelt & np.isneginf(spelt), column, cause)
        written |= is_spelt
        is_bare_unclear = unit is None and bool(is_spelt.any())
    bare = ~written & np.isfinite(given) & (given > 0)
    if is_bare_unclear or unit in units.CLOCKS:
        table.report_cells(bare, column, 'has no unit, unlike the rest. Write it as in "12 min".')
    finite = np.where((given == math.inf) | (written & np.isnan(given)), 0, given)
    settled = replace(numerals, values=finite, unreadable=unreadable)
    table.checked(column, settled, 0, math.inf, blank_ok=True)
    name = WRITTEN if written.any() and not bare.any() else unit.name if unit else ""
    return np.where(unreadable | (given < 0), -math.inf, minutes), name


def _written_minutes(text: str, unit: Unit | None) -> float:
    """NaN for what is no time, and minus infinity for a clock that could be read two ways."""
    text = " ".join(text.casefold().split())
    if found := _CLOCK.fullmatch(text):
        days, first, second, third = (float(each or 0) for each in found.groups())
        if found[4] and not (unit == units.MINUTES_AND_SECONDS and first and not third):
            return days * 1440 + first * 60 + second + third / 60
        # A spreadsheet stores 12:30 as 12:30:00, even if its typist meant minutes and seconds.
        if unit == units.MINUTES_AND_SECONDS:
            return -math.inf if found[4] else first + second / 60
        return first * 60 + second if unit in (units.HOURS_AND_MINUTES, units.HOURS) else -math.inf
    found = _IN_WORDS.fullmatch(re.sub(r"(?<=\dh)(\d\d)$", r"\1min", text))
    # By itself, "900 m" could be metres.
    if not found or not any(found.groups()) or re.fullmatch(r"[\d.,]+ ?m", text):
        return math.nan
    hours, minutes, seconds = (float((x or "0").replace(",", ".")) for x in found.groups())
    return hours * 60 + minutes + seconds / 60
