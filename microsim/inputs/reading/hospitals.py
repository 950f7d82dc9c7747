"""The hospitals table: each one's level, and whatever it does differently from its level."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.errors import suggest, warn
from microsim.history import Array
from microsim.inputs.reading import coordinates
from microsim.inputs.reading.cells import MISSING, spread, squashed
from microsim.inputs.reading.headers import unused_headings, without_totals
from microsim.inputs.reading.numerals import stated_scale
from microsim.inputs.reading.times import clock_hours, weekdays
from microsim.inputs.tables import Table, tidy_name

SERVICES = ("admits", "tpa", "evt", "stroke_unit")
TIMES = (
    "door_to_scan_min",
    "scan_to_needle_min",
    "door_to_puncture_min",
    "door_in_door_out_min",
    "door_to_puncture_after_transfer_min",
)
SHARES = ("tpa_share", "evt_share")
HOURS = ("evt_opens", "evt_closes")
IDS = "hospital_id hospital_code site_id site_code"
MINUTES = r"min|mins|minutes?"
YES_NO = dict.fromkeys(["yes", "y", "true", "1", "1.0"], True)
YES_NO |= dict.fromkeys(["no", "n", "false", "0", "0.0"], False)

ALIASES = {
    "hospital": f"{IDS} | id code site | postcode",
    "level": "hospital_level stroke_level centre_level center_level level_of_care | tier",
    "name": "hospital_name site_name",
    "region": "",
    **coordinates.ALIASES,
    **dict.fromkeys([*SERVICES, "beds", *HOURS, "evt_days"], ""),
    **{time: f"{time}s {time}utes {time.removesuffix('_min')}" for time in TIMES},
    **{share: f"{share}_percent {share[:3]}_rate {share[:3]}_rate_percent" for share in SHARES},
}

_LEVELS = {
    prefix + spelling: level
    for level in (1, 2, 3)
    for spelling in (str(level), f"{level}.0", f"{level},0", "i" * level, "ⅰⅱⅲ"[level - 1])
    for prefix in ("", "level_", "level", "l")
}
_HINTS = {"thrombolysis": "tpa", "thrombectomy": "evt", "door": TIMES[0], "needle": TIMES[1]}


def understand(table: Table) -> pd.DataFrame:
    if not table.has("hospital") and table.has("name"):
        table = replace(table, headings={**table.headings, "hospital": table.heading("name")})
    table = without_totals(table, "hospital")
    frame = pd.DataFrame({"hospital": table.ids("hospital")})
    frame["level"] = table.choices("level", _LEVELS, "is not a level. Use 1, 2, 3 or I, II, III.")
    if table.has("name"):
        frame["name"] = table.texts("name", blank_ok=True)
    if table.has("region"):
        frame["region"] = table.labels("region")
    for column in filter(table.has, SERVICES):
        frame[column] = table.choices(column, YES_NO, "is neither yes nor no.", blank_ok=True)
    if table.has("beds"):
        frame["beds"] = table.whole_numbers("beds")
    frame = frame.assign(**coordinates.read_coordinates(table))
    for column in filter(table.has, TIMES):
        numerals = table.numerals(column, unit=MINUTES)
        frame[column] = minutes = table.checked(column, numerals, 0, math.inf, blank_ok=True)
        table.report(
            (minutes == 0) | numerals.percent, column, "must be minutes above 0, or blank."
        )
    for column in filter(table.has, SHARES):
        frame[column] = _shares(table, column)
    if any(map(table.has, HOURS)):
        frame = frame.assign(**_opening_hours(table))
    if table.has("evt_days"):
        frame["evt_days"] = _days(table)
    _warn_of_misspelt_columns(table)
    return frame


def _shares(table: Table, column: str) -> Array:
    numerals = table.numerals(column, 100)
    bare = np.where(numerals.percent, np.nan, numerals.values)
    says_percent = stated_scale(table.heading(column)) == 100
    where = f'{table.name}, column "{table.heading(column)}"'
    if (bare > 1).any() and (says_percent or not ((bare > 0) & (bare <= 1)).any()):
        numerals = replace(numerals, values=np.where(numerals.percent, numerals.values, bare / 100))
        if not says_percent:
            warn(f"{where}: was read as percentages. Write % after each to say so.")
    elif says_percent and (bare > 0).any():
        warn(f"{where}: has nothing above 1, so 0.5 was read as 50%. Otherwise write 0.5%.")
    return table.checked(column, numerals, 0, 1, blank_ok=True)


def _opening_hours(table: Table) -> dict[str, Array]:
    opens, closes = (_hours(table, column) for column in HOURS)
    for column, own, other in zip(HOURS, (opens, closes), (closes, opens), strict=True):
        cause = "is empty. Give both evt_opens and evt_closes, or neither."
        table.report(np.isnan(own) & ~np.isnan(other), column, cause)
    fractions = (np.maximum(opens, closes) <= 1) & (opens % 1 + closes % 1 > 0)
    table.report_cells(fractions, HOURS[0], "could be part of a day. Write it as in 08:00.")
    return dict(zip(HOURS, (opens, closes), strict=True))


def _hours(table: Table, column: str) -> Array:
    def hours(text: str) -> float:
        # 8.30 could be half past eight, or 8.3 hours.
        if re.fullmatch(r"\d\d?[.,](15|30?|45)", text):
            return math.nan
        if re.fullmatch(r"\d\d?([.,]\d+)?", text):
            return float(text.replace(",", "."))
        return clock_hours(text)

    codes, texts = table.spellings(column)
    values = spread([hours(text) for text in texts], codes, float)
    given = spread([text.casefold() not in MISSING for text in texts], codes, bool)
    cause = "is not a clear time of day. Write it as in 08:30, from 00:00 to 24:00."
    table.report_cells(given & ~(values <= 24), column, cause)
    return values


def _days(table: Table) -> pd.Series:
    codes, texts = table.spellings("evt_days")
    days = [weekdays(text) for text in texts]
    given = [text.casefold() not in MISSING - {"none"} for text in texts]
    cause = 'is not a list of days. Write "Mon-Fri", "mon wed sat" or "all".'
    wrong = spread(given, codes, bool) & ~spread([bool(each) for each in days], codes, bool)
    table.report_cells(wrong, "evt_days", cause)
    return pd.Series(spread(days, codes), table.frame.index, dtype=object)


def _warn_of_misspelt_columns(table: Table) -> None:
    optional = [*TIMES, *SHARES, *HOURS, "evt_days", "beds", "region", *SERVICES]
    absent = [each for each in optional if not table.has(each) and each not in table.headings]
    for heading in unused_headings(table):
        name = tidy_name(heading)
        near = [each for each in absent if each in name or name in (each[:-1], each + "s")]
        near += [each for hint, each in _HINTS.items() if hint in squashed(name) and each in absent]
        if near:
            hint = suggest(heading, TIMES) if near[0] in TIMES else suggest(near[0], near)
            warn(f'{table.name}: column "{heading}" is not used. {hint}')
