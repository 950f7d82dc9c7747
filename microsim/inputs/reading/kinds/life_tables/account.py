"""Says what was made of each column of a life table, and questions those that were left."""

import math
from collections.abc import Sequence

import numpy as np

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.account import ColumnUse, Reading
from microsim.inputs.reading.columns.age_and_sex import sex_named_in
from microsim.inputs.reading.columns.cells import is_filled
from microsim.inputs.reading.columns.numerals import read_numerals
from microsim.inputs.reading.kinds.life_tables.headings import measure_named_in
from microsim.inputs.reading.kinds.life_tables.layout import LifeTableLayout
from microsim.inputs.reading.kinds.life_tables.narrowing import RowChoice
from microsim.inputs.reading.kinds.life_tables.risks import PublishedColumn

_USED_AS = {
    "yearly_risk": "yearly risk of death",
    "yearly_rate": "yearly death rate",
    "qx": "risk of death",
    "mx": "death rate",
    "lx": "survivors",
    "ex": "life expectancy",
}
_WHOSE = {"male": "males", "female": "females", "all": "both sexes"}

Used = dict[str, dict[str, PublishedColumn]]
"""By sex and by measure, the figures that the risks came from."""


def reading_of(file: str, layout: LifeTableLayout, choice: RowChoice, used: Used) -> Reading:
    uses: list[tuple[int, str, str]] = []
    for sex, measures in used.items():
        for rank, (measure, figures) in enumerate(measures.items()):
            what = f"{_USED_AS[measure]} of {_WHOSE[sex]}" + (" at the top age" if rank else "")
            uses += [(at, what, figures.unit) for at in figures.positions]
    ages = sorted({layout.age_column(at) for at, _, _ in uses})
    labels = [(layout.sex_column, "sex"), (layout.measure_column, "measure")]
    labelling = [
        (at, what, "") for at, what in [*labels, *choice.columns.items()] if at is not None
    ]
    uses = [*((at, "age", "years") for at in ages), *labelling, *uses]
    taken = {at for at, _, _ in uses}
    headings = {layout.name_of(at) for at in taken}
    left = [
        layout.name_of(at) + (f" (column {at + 1})" if layout.name_of(at) in headings else "")
        for at, cells in enumerate(layout.grid.columns)
        if at not in taken and is_filled(cells[layout.first :]).any()
    ]
    chief = [next(iter(measures.values())) for measures in used.values()]
    return Reading(
        file,
        len({row for figures in chief for row in figures.frame["row"]}),
        tuple(dict.fromkeys(ColumnUse(layout.name_of(at), *use) for at, *use in uses)),
        tuple(dict.fromkeys(left)),
        layout.grid.sheet,
        choice.year,
    )


def joined_readings(readings: Sequence[Reading]) -> Reading:
    """One for several files or sheets."""

    def each_once(texts: list[str]) -> str:
        return " + ".join(dict.fromkeys(filter(None, texts)))

    return Reading(
        each_once([each.file for each in readings]),
        sum(each.rows for each in readings),
        tuple(dict.fromkeys(use for each in readings for use in each.used)),
        tuple(dict.fromkeys(heading for each in readings for heading in each.left)),
        each_once([each.sheet for each in readings]),
        each_once([each.year for each in readings]),
    )


def question_unknown_columns(layout: LifeTableLayout, used: Used) -> None:
    """A column that was not understood, yet runs like the one that was, may be the other sex's."""
    figures = next(iter(next(iter(used.values())).values()))
    rows = figures.frame["row"].to_numpy() - layout.grid.first_row
    ours = _numbers(layout, figures.positions[0], rows)
    for at in layout.spare_columns():
        theirs = _numbers(layout, at, rows)
        known = (ours > 0) & (theirs > 0) & np.isfinite(ours) & np.isfinite(theirs)
        gaps = np.abs(np.log(theirs[known]) - np.log(ours[known]))
        name, sex = layout.name_of(at), sex_named_in(layout.name_of(at))
        if not len(gaps) or np.mean(gaps < math.log(3)) < 0.9 or sex in used or sex == "all":
            continue
        if measure_named_in(name) is not None and sex is None:
            continue
        where = f'{layout.grid.name}, column "{name}"'
        remedy = 'Head each column with its measure and its sex, as in "qx male" and "qx female"'
        if sex and set(used) == {"all"} and not _has_both_sexes(layout):
            raise UserError(f'{where}: names a sex, and "{figures.column}" does not. {remedy}.')
        if len(used) == 1 and not (sex and "all" in used):
            warn(f'{where}: is not used, but looks like "{figures.column}". {remedy}, if it is.')


def _has_both_sexes(layout: LifeTableLayout) -> bool:
    named = {sex_named_in(layout.name_of(at)) for at in layout.spare_columns()}
    return named >= {"male", "female"}


def _numbers(layout: LifeTableLayout, position: int, rows: Array) -> Array:
    grid = layout.grid
    return read_numerals(grid.columns[position].take(rows), grid.decimal_comma, math.inf).values
