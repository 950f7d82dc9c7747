"""Narrows a life table of several years or places to the one that is meant, or asks."""

import re
from dataclasses import dataclass

import pandas as pd

from microsim.errors import UserError
from microsim.inputs.reading.columns.age_and_sex import (
    sex_spelt,
)
from microsim.inputs.reading.columns.cells import (
    Spellings,
    words,
)
from microsim.inputs.reading.columns.wording import listed
from microsim.inputs.reading.kinds.life_tables.headings import (
    YEAR,
    Heading,
    measure_named_in,
)
from microsim.inputs.reading.kinds.life_tables.layout import LifeTableLayout, labels_in

_YEAR_HEADINGS = r"year|time|period|ref date|jahr|annee"
_PART_HEADINGS = rf"{_YEAR_HEADINGS}|geo$|location$|country|region"


@dataclass(frozen=True, eq=False)
class RowChoice:
    """The one table that is meant, of those in a layout."""

    headings: list[Heading]
    rows: pd.DataFrame
    year: str
    columns: dict[int, str]
    """By position, what each column that chose the rows was used as."""
    sex: str | None
    """As stated after a "#"."""
    remarks: str
    """What other columns say in every row, such as a unit."""


def narrowed(layout: LifeTableLayout, rows: pd.DataFrame, parts: list[str], file: str) -> RowChoice:
    """The columns and rows of one year and place. Raises if several could be meant."""
    headings = layout.headings
    spare = [at for at in layout.spare_columns() if layout.label(at)]
    spare = [at for at in spare if measure_named_in(layout.label(at)) is None]
    spare.sort(key=lambda at: not re.search(_PART_HEADINGS, words(layout.label(at))))
    columns: dict[int, str] = {}
    unknown, sex = [], None
    for part in parts:
        wanted = words(part)
        # Where it picks rows, "#all" may be a group and "#F" a country.
        if sex_spelt(part) in ("male", "female") and len(part) > 1:
            sex = sex_spelt(part)
        if named := [x for x in headings if wanted in map(words, x.spanning)]:
            headings = named
            continue
        for at in (None, *spare):
            labels = rows["period"] if at is None else labels_in(layout, at, rows.index.to_numpy())
            codes, texts = pd.factorize(labels)
            if (chosen := Spellings(codes, list(texts)).map(words) == wanted).any():
                rows = rows[chosen]
                columns |= {} if at is None else {at: f"choice of {part}"}
                break
        else:
            sex = sex_spelt(part) or sex
            unknown += [] if sex_spelt(part) else [part]
    choices = _rival_columns(headings) or _rival_rows(layout, rows, spare)
    unknown = [x for x in unknown if choices or f" {words(x)} " not in f" {words(layout.title)} "]
    if choices:
        cause = f'has no "{unknown[0]}"' if unknown else "holds several tables"
        picked = [each for each in (layout.grid.sheet, *parts) if each and each not in unknown]
        example = "#".join([file, *picked, choices[-1]])
        shown = listed(choices if len(choices) <= 60 else choices[:5], 60)
        shown += "" if len(choices) <= 60 else f" and so on to {listed(choices[-5:])}"
        raise UserError(f'{layout.grid.name}: {cause}. Pick one, as in "{example}", from: {shown}.')
    if unknown:
        raise UserError(
            f'{layout.grid.name}: holds one table, and nothing in it is "{unknown[0]}". '
            f'Remove "#{unknown[0]}".'
        )
    cells = {at: set(labels_in(layout, at, rows.index.to_numpy())) for at in spare}
    constant = {at: str(texts.pop()) for at, texts in cells.items() if len(texts) == 1}
    dated = [at for at in constant if re.search(_YEAR_HEADINGS, words(layout.label(at)))]
    dated = [at for at in dated if re.match(r"\d{4}\b", constant[at])][:1]
    above = [text for heading in headings for text in heading.spanning]
    years = [constant[at] for at in dated] or [
        text for text in (*rows["period"].unique(), *above) if YEAR.fullmatch(text)
    ]
    year = ", ".join(dict.fromkeys(years))
    columns |= dict.fromkeys(dated, "year")
    return RowChoice(headings, rows, year, columns, sex, "\n".join(constant.values()))


def _rival_columns(headings: list[Heading]) -> list[str]:
    for heading in headings:
        rivals = [x for x in headings if (x.measure, x.sex) == (heading.measure, heading.sex)]
        for labels in zip(*(each.spanning for each in rivals), strict=False):
            if len(set(labels)) > 1:
                return list(dict.fromkeys(labels))
    return []


def _rival_rows(layout: LifeTableLayout, rows: pd.DataFrame, spare: list[int]) -> list[str]:
    if rows.drop(columns="period").duplicated().sum() > rows.duplicated().sum():
        return list(filter(None, rows["period"].unique()))
    repeats = rows.duplicated().sum()
    for at in spare if repeats else ():
        labels = labels_in(layout, at, rows.index.to_numpy())
        choices = list(pd.unique(labels))
        is_named = re.search(_PART_HEADINGS, words(layout.label(at)))
        is_label = is_named or len(choices) <= len(rows) / 2
        if is_label and rows.assign(label=labels).duplicated().sum() < repeats:
            return choices
    return []
