"""Rates of stroke by age and sex, for areas that give a population."""

import math
import re
from itertools import pairwise

import numpy as np
import pandas as pd

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns import units
from microsim.inputs.reading.columns.age_and_sex import NOT_A_SEX, SEXES, AgeBand, sex_named_in
from microsim.inputs.reading.columns.cells import words
from microsim.inputs.reading.columns.headers import also_named, also_named_by, unused_headings
from microsim.inputs.reading.columns.numerals import stated_scale
from microsim.inputs.reading.columns.stated import stated_sex, stated_unit, with_sex_column
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.columns.units import Unit
from microsim.inputs.reading.columns.wording import listed
from microsim.inputs.reading.kinds.areas import AGES
from microsim.inputs.reading.kinds.populations import bands_in_years, without_all_ages

ALIASES = {"sex": "gender", "age_from": f"age {AGES}", "yearly_rate": ""}

# Far above the incidence of stroke at any age, and below any figure per 1,000 for the old.
_HIGHEST = 0.2
# A tenth of the lowest that has been reported from the age of 75.
_LOWEST_WHEN_OLD = 0.0003
_SPREAD = r"\b(ci|lower|upper|se)\b"
_SAY_PERIOD = "Give rates a year, or say what these are with FILE#yearly or FILE#3-years."


def understand(table: Table) -> pd.DataFrame:
    table = also_named_by(table, "age_from", lambda x: "age" in words(x) and units.age_unit_in(x))
    table = with_sex_column(table)
    spare = [x for x in unused_headings(table) if not re.search(_SPREAD, words(x))]
    by_sex = {each: sex for each in spare if (sex := sex_named_in(each)) and not table.has("sex")}
    if table.has("yearly_rate") or not by_sex:
        rates = [x for x in spare if re.search("rate|incidence", words(x)) or stated_scale(x)]
        rates = [x for x in rates if not _other_measure(x)]
        rates = rates or [x for x in spare if stated_scale(table.units.get(x, ""))]
        table = also_named(table, "yearly_rate", rates)
        by_sex = {"yearly_rate": sex_named_in(table.heading("yearly_rate")) or "all"}
    if set(by_sex.values()) == {"all"} and not table.has("sex"):
        by_sex = dict.fromkeys(by_sex, stated_sex(table) or "all")
    table = without_all_ages(table, "age_from")
    bands = bands_in_years(table, "age_from")
    ages = [band.start if band else math.nan for band in bands]
    table.report_cells(np.array(ages) > 120, "age_from", "is too old. Remove any row of totals.")
    table.note_use("sex")
    frames = []
    for column, sex in by_sex.items():
        frame = pd.DataFrame({"sex": sex, "age_from": ages}, table.frame.index)
        if table.has("sex"):
            frame["sex"] = table.choices("sex", SEXES, NOT_A_SEX)
        groups = frame.groupby(["sex", "age_from"], dropna=False).ngroup()
        table.report_repeats(groups, "age_from", "this age and sex")
        frames.append(frame.assign(yearly_rate=_rates_per_person(table, column, sex)))
    if len(set(by_sex.values())) < len(by_sex):
        raise UserError(f"{table.name}: {listed(by_sex)} give one sex two rates. Keep one.")
    frame = pd.concat(frames).astype({"sex": object})
    if table.problems:
        return frame
    for sex in dict.fromkeys(frames[0]["sex"]):
        own = zip(bands, frames[0]["sex"], strict=True)
        _warn_of_odd_bands(table, [band for band, each in own if band and each == sex])
    if 0 < frame["yearly_rate"][frame["age_from"] >= 75].max() < _LOWEST_WHEN_OLD:
        warn(f"{table.name}: its rates are too low for stroke at 75 and over. Check their unit.")
    return frame.sort_values(["sex", "age_from"])


def _other_measure(text: str) -> str | None:
    found = re.search(r"\b(prevalence|mortality|deaths?|fatality)\b", words(text))
    return found[0] if found and "incidence" not in words(text) else None


def _warn_of_odd_bands(table: Table, bands: list[AgeBand]) -> None:
    bands = sorted(bands, key=lambda band: band.start)
    for band, following in pairwise(bands):
        if band.last is not None and not band.last <= following.start <= band.last + 1:
            fault = "overlap" if band.last > following.start else "leave a gap"
            warn(
                f"{table.name}: the ages from {band.start:g} and from {following.start:g} {fault}. "
                "Each rate was used up to the start of the next band."
            )
    if bands[-1].last is not None and bands[-1].last < 99:
        warn(f"{table.name}: ends at age {bands[-1].last:g}. Its last rate is used for all older.")


def _period_in(text: str) -> Unit | None:
    """A rate is a yearly one whichever years it was measured in, but may not be "over 5 years"."""
    period = units.period_in(text)
    if period is None or period.name.startswith("a "):
        return period
    if not period.name.startswith("in "):
        return None
    is_statement = len(words(text).split()) == 2
    return period if is_statement else Unit(period.name, vague=True)


def _rates_per_person(table: Table, column: str, sex: str) -> Array:
    if other := _other_measure(f"{table.title}; {table.sheet}; {table.heading(column)}"):
        warn(f"{table.name}: speaks of {other}, but its rates were used as those of new strokes.")
    remedy = "Say which, as in FILE#per-100000."
    said = stated_unit(table, column, units.rate_scale_in, remedy)
    scale = said.unit if said else units.PER_PERSON
    said = stated_unit(table, column, _period_in, _SAY_PERIOD)
    period = said.unit if said else units.A_YEAR
    if period.factor is None:
        raise UserError(f"{table.name}: {said}. {_SAY_PERIOD}")
    people = float(1 / (scale.factor or 1))
    used_as = "yearly_rate" if sex == "all" else f"{sex} yearly_rate"
    table.note_use(column, f"{scale.name} {period.name}", used_as)
    numerals = table.numerals(column, _HIGHEST * people)
    given = table.checked(column, numerals, 0, 1e12 if (numerals.values > 1e12).any() else math.inf)
    rates = period.convert(given / np.where(numerals.percent, 1, people))
    cause = 'is too high for a person. End the heading with "per 1,000" or "per 100,000".'
    table.report_cells(rates > _HIGHEST, column, cause)
    if people > 1 and rates.max() * people < _HIGHEST:
        warn(f"{table.name}: says {scale.name}, but its rates look as if they are per person.")
    return rates
