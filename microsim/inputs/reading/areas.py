"""The areas table, with admissions or a population, and the incidence that goes with the latter."""

import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading import coordinates
from microsim.inputs.reading.age_and_sex import (
    ALL_AGES,
    NOT_A_SEX,
    SEXES,
    AgeBand,
    age_band,
    age_bands,
    sex_named_in,
)
from microsim.inputs.reading.cells import spread, words
from microsim.inputs.reading.headers import also_named, unused_headings, without_totals
from microsim.inputs.reading.numerals import stated_scale
from microsim.inputs.tables import Table, counted, listed

IDS = "area_id area_code | lsoa msoa lsoa_code msoa_code postcode zip zip_code zipcode | area_name"
_AGES = "age_group age_band age_range ages age_years"
ALIASES = {
    "area": f"{IDS} | id code | name",
    "strokes_per_year": "admissions stroke_admissions admissions_per_year annual_admissions "
    "yearly_admissions stroke_admissions_per_year strokes annual_strokes strokes_a_year",
    "region": "",
    **coordinates.ALIASES,
    "sex": "gender",
    "age": f"age_from {_AGES}",
    "population": "pop people persons residents | count",
}
INCIDENCE_ALIASES = {"sex": "gender", "age_from": f"age {_AGES}", "yearly_rate": ""}

# Far above the incidence of stroke at any age, and below any figure per 1,000 for the old.
_HIGHEST_INCIDENCE = 0.2

Populations = dict[tuple[str, AgeBand], Array]


def understand(table: Table) -> pd.DataFrame:
    table = without_totals(table, "area")
    if not table.has("strokes_per_year") and table.has("age"):
        return _from_long_rows(table)
    frame = pd.DataFrame({"area": table.ids("area")})
    groups = {} if table.has("strokes_per_year") else _population_headings(table)
    if not groups:
        frame["strokes_per_year"] = strokes = table.numbers("strokes_per_year")
        _warn_of_a_total(table, strokes)
    frame = frame.assign(**_places(table))
    counts = {group: _people(table, heading) for group, heading in groups.items()}
    return _with_populations(table, frame, counts) if counts else frame


def _places(table: Table) -> dict[str, Array]:
    region = {"region": table.labels("region")} if table.has("region") else {}
    return region | coordinates.read_coordinates(table)


def _warn_of_a_total(table: Table, strokes: Array) -> None:
    for at in (0, -1):
        if len(strokes) > 4 and abs(2 * strokes[at] - strokes.sum()) < 1e-4 * strokes[at]:
            where = f"{table.name}, row {table.frame.index[at]}"
            warn(f"{where}: has as many strokes as all the others. If it is a total, remove it.")


def _population_headings(table: Table) -> dict[tuple[str, AgeBand], str]:
    groups: dict[tuple[str, AgeBand], str] = {}
    unread = []
    for heading in unused_headings(table):
        rest, sex = heading, "all"
        for word in re.findall(r"[^\W\d_]+", heading):
            if words(word) in (*SEXES, "population", "pop"):
                rest = rest.replace(word, " ", 1)
                sex = SEXES.get(words(word), sex) if sex == "all" else sex
        band = age_band(rest.strip(" _-:,."))
        if band is None:
            unread += [heading] if re.search(r"\d", heading) else []
        elif groups.setdefault((sex, band), heading) != heading:
            both = listed([groups[sex, band], heading])
            raise UserError(f"{table.name}: columns {both} count the same people. Keep one.")
    if groups and unread:
        warn(f'{table.name}: did not use {listed(unread)}. Head a population as in "male 65-74".')
    return groups


def _people(table: Table, column: str) -> Array:
    """People come whole, so 1,234 is over a thousand."""
    numerals = table.numerals(column)
    if numerals.ambiguous.any():
        warn(f"{table.name}: populations such as 1,234 or 1.234 were read as thousands.")
    values = np.where(numerals.ambiguous, np.round(numerals.values * 1000), numerals.values)
    none = np.zeros(len(values), bool)
    unreadable = numerals.unreadable | numerals.percent
    settled = replace(numerals, values=values, ambiguous=none, unreadable=unreadable)
    return table.checked(column, settled, 0, math.inf)


def _from_long_rows(table: Table) -> pd.DataFrame:
    codes, ages = table.spellings("age")
    totals = spread([words(age) in ALL_AGES for age in ages], codes, bool)
    if totals.any() and not totals.all():
        warn(f"{table.name}: left out {counted(int(totals.sum()), 'row')} for all ages together.")
        table = table.keeping(~totals)
    areas, names = table.spellings("area", blank_ok=False)
    sexes = table.choices("sex", SEXES, NOT_A_SEX) if table.has("sex") else ["all"] * len(areas)
    numbers: dict[tuple[str, AgeBand | None], int] = {}
    pairs = zip(sexes, age_bands(table, "age"), strict=True)
    groups = np.array([numbers.setdefault(pair, len(numbers)) for pair in pairs])
    table.report_repeats(groups * len(names) + areas, "age", "this area, sex and age")
    people = _people(table, "population")
    firsts = np.unique(areas, return_index=True)[1]
    frame = pd.DataFrame({"area": pd.Series(names, table.frame.index[firsts], dtype=object)})
    for column, cells in _places(table).items():
        values = np.asarray(cells)
        frame[column] = pd.Series(values[firsts], frame.index, dtype=values.dtype)
        differs = (values != values[firsts][areas]) & ~pd.isna(values)
        table.report(differs, column, "differs from this area's first row. Make them the same.")
    if table.problems:
        return frame
    counts = np.zeros((len(numbers), len(names)))
    counts[groups, areas] = people
    if absent := counts.size - len(people):
        warn(f"{table.name}: {absent:,} of its areas' ages and sexes have no row, and count as 0.")
    by_group = {(sex, band): counts[at] for (sex, band), at in numbers.items() if band}
    return _with_populations(table, frame, by_group)


def _with_populations(table: Table, frame: pd.DataFrame, counts: Populations) -> pd.DataFrame:
    if re.search(r"\b(thousands|000s)\b", words(f"{table.title} {table.heading('population')}")):
        raise UserError(f"{table.name}: says that it counts in thousands. Give numbers of people.")
    sexes = sorted({sex for sex, _ in counts}, reverse=True)
    if len(sexes) == 3:
        warn(f"{table.name}: has men and women apart, so its figures for both are not used.")
        sexes.remove("all")
    if sexes not in (["male", "female"], ["all"]):
        if "all" in sexes:
            raise UserError(f"{table.name}: has one sex and a total. Give both, or only the total.")
        warn(f"{table.name}: counts only the {sexes[0]} population.")
    columns: dict[str, Array] = {}
    for sex in sexes:
        bands = sorted((band for each, band in counts if each == sex), key=lambda band: band.start)
        for band, following in pairwise(bands):
            last = band.start if band.last is None else band.last
            where = f"{table.name}: the {sex} ages from {band.start:g} and from {following.start:g}"
            if last > following.start or band.start == following.start:
                raise UserError(f"{where} overlap. Keep bands that count each person once.")
            if band.last is not None and last + 1 < following.start:
                raise UserError(f"{where} leave a gap. Add the band between, with 0 if need be.")
        columns |= {f"population_{sex}_{band.start:g}": counts[sex, band] for band in bands}
    return pd.concat([frame, pd.DataFrame(columns, frame.index)], axis=1)


def understand_incidence(table: Table) -> pd.DataFrame:
    spare = unused_headings(table)
    by_sex = {each: sex for each in spare if (sex := sex_named_in(each)) and not table.has("sex")}
    if table.has("yearly_rate") or not by_sex:
        rates = [x for x in spare if re.search("rate|incidence", words(x)) or stated_scale(x)]
        rates = [x for x in rates if not re.search(r"\b(ci|lower|upper|se)\b", words(x))]
        table, by_sex = also_named(table, "yearly_rate", rates), {"yearly_rate": "all"}
    ages = [band.start if band else math.nan for band in age_bands(table, "age_from")]
    table.report_cells(np.array(ages) > 120, "age_from", "is too old. Remove any row of totals.")
    frames = []
    for column, sex in by_sex.items():
        frame = pd.DataFrame({"sex": sex, "age_from": ages}, table.frame.index)
        if table.has("sex"):
            frame["sex"] = table.choices("sex", SEXES, NOT_A_SEX)
        groups = frame.groupby(["sex", "age_from"], dropna=False).ngroup()
        table.report_repeats(groups, "age_from", "this age and sex")
        frames.append(frame.assign(yearly_rate=_rates_per_person(table, column)))
    if len(set(by_sex.values())) < len(by_sex):
        raise UserError(f"{table.name}: {listed(by_sex)} give one sex two rates. Keep one.")
    frame = pd.concat(frames).astype({"sex": object})
    return frame if table.problems else frame.sort_values(["sex", "age_from"])


def _rates_per_person(table: Table, column: str) -> Array:
    own_scale = stated_scale(table.heading(column))
    scale = own_scale or stated_scale(table.title) or 1
    numerals = table.numerals(column, _HIGHEST_INCIDENCE * scale)
    rates = table.checked(column, numerals, 0, math.inf) / np.where(numerals.percent, 1, scale)
    cause = 'is too high for a person. End the heading with "per 1,000" or "per 100,000".'
    table.report_cells(rates > _HIGHEST_INCIDENCE, column, cause)
    if scale > 1 and rates.max() * scale < _HIGHEST_INCIDENCE:
        warn(f"{table.name}: says per {scale:,.0f}, but its rates look as if they are per person.")
    return rates
