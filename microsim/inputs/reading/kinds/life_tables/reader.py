"""Life tables as statistics offices publish them, in one file or with one sex to a file."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from microsim.errors import UserError, check_known, warn
from microsim.history import Array
from microsim.inputs.reading.columns.account import Reading
from microsim.inputs.reading.columns.age_and_sex import (
    NOT_A_SEX,
    age_bands,
    sex_named_in,
    sex_spelt,
)
from microsim.inputs.reading.columns.cells import Grid, as_text, is_filled, words
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.formats.file_lists import files_of
from microsim.inputs.reading.formats.files import SourceFile, hash_with, open_source
from microsim.inputs.reading.formats.workbooks import several_sheets
from microsim.inputs.reading.kinds.life_tables.account import (
    Used,
    joined_readings,
    question_unknown_columns,
    reading_of,
)
from microsim.inputs.reading.kinds.life_tables.headings import (
    MEASURES,
    NOT_RISKS,
    OWN_MEASURES,
    Heading,
    measure_named_in,
)
from microsim.inputs.reading.kinds.life_tables.layout import (
    LifeTableLayout,
    figure_rows,
    find_layout,
    has_header_only,
)
from microsim.inputs.reading.kinds.life_tables.narrowing import RowChoice, narrowed
from microsim.inputs.reading.kinds.life_tables.risks import (
    PublishedColumn,
    measures_used,
    yearly_risks,
)
from microsim.inputs.reading.kinds.life_tables.sexes import (
    check_stated_sex,
    sex_of_file,
    warn_of_other_signs,
)
from microsim.inputs.reading.kinds.life_tables.units import (
    fits_scale,
    names_a_short_time,
    scale_in,
    span_of,
    unit_of,
    years_named_in,
)

ALIASES = {"age_from": "age", "sex": "", **dict.fromkeys(MEASURES, "")}

# No population dies faster than 10 a year; a higher rate is per 1,000 or per 100,000.
_HIGHEST = {"yearly_risk": 1, "qx": 1, "yearly_rate": 10, "mx": 10, "lx": math.inf, "ex": 150}
_FLAGS = r"\s[bdep]{1,3}"
_NOTES_READ = 30
# By ages. The first of these that the table has is checked.
_LIKELY_RISKS = {
    (65, 75): (0.002, 0.2),
    (76, 94): (0.005, 0.7),
    (36, 64): (2e-4, 0.06),
    (5, 35): (1e-5, 0.02),
}


def read_life_table(source: Any, columns: Mapping[str, str]) -> Table:
    columns = {"age_from" if ours == "age" else ours: x for ours, x in columns.items()}
    for ours in columns:
        check_known(ours, ALIASES, "a column of a life table")
    files = [open_source(each, {"agefrom", "age", "qx", "qy"}) for each in files_of(source)]
    if isinstance(source, pd.DataFrame):
        files = [replace(files[0], name="the life_table DataFrame")]
    layouts = [(file, layout) for file in files for layout in _layouts(file, columns)]
    tables = [_understand(layout, file, len(files) > 1) for file, layout in layouts]
    name = " + ".join(layout.grid.name for _, layout in layouts)
    sexes = [sex for frame, _ in tables for sex in set(frame["sex"])]
    if len(set(sexes)) < len(sexes):
        raise UserError(
            f"{name}: give the same sex twice, or do not say which they give. "
            'State each, as in "a.csv#male,b.csv#female", or add a column "sex".'
        )
    frame = pd.concat([frame for frame, _ in tables])
    frame = frame.astype({"sex": object}).sort_values(["sex", "age_from"])
    digest = hash_with(files[0].sha256, [file.sha256 for file in files[1:]])
    reading = joined_readings([reading for _, reading in tables])
    return Table(frame, name, digest, "life_table", reading=reading)


def _layouts(file: SourceFile, columns: Mapping[str, str]) -> list[LifeTableLayout]:
    grids = file.grids if file.frame is None else [_as_grid(file.frame, file.name)]
    if len(grids) > 1:
        wanted = {words(each) for each in columns.values() if each}
        grids = [g for g in grids if wanted <= {words(c) for row in g.top for c in row}] or grids
    layouts = [layout for grid in grids if (layout := find_layout(grid, columns))]
    if not layouts and (bare := next(filter(has_header_only, grids), None)):
        raise UserError(f"{bare.name}: has no rows below its header. Add a row for each age.")
    if not layouts:
        raise UserError(
            f'{file.name}: needs a column "age_from" or "age", with a row for each age. '
            "Rename one, or use --column life_table.age_from=HEADING."
        )
    if not (layouts := [layout for layout in layouts if layout.headings]):
        raise UserError(
            f'{file.name}: needs a column "yearly_risk" or "yearly_rate", or else qx, mx or lx. '
            "Rename one, or use --column life_table.yearly_risk=HEADING. If the columns are "
            'sexes, put "Death rates" or "Probability of dying" in a row above them.'
        )
    sexes = [sex_named_in(layout.grid.sheet) for layout in layouts]
    years = {tuple(re.findall(r"\d{4}", layout.grid.sheet)) for layout in layouts}
    one_sex_each = all(sexes) and len(set(sexes)) == len(sexes) and len(years) == 1
    if len(layouts) > 1 and not one_sex_each:
        raise several_sheets([layout.grid for layout in layouts], file.name, file.parts)
    stated = {sex_spelt(part) for part in file.parts}
    return [x for x, sex in zip(layouts, sexes, strict=True) if sex and sex in stated] or layouts


def _as_grid(frame: pd.DataFrame, name: str) -> Grid:
    columns = [
        pa.concat_arrays([pa.array([heading], pa.large_string()), as_text(cells)])
        for heading, cells in frame.items()
    ]
    return Grid(name, columns, first_row=0)


def _understand(
    layout: LifeTableLayout, file: SourceFile, one_of_several: bool
) -> tuple[pd.DataFrame, Reading]:
    grid = layout.grid
    choice = narrowed(layout, figure_rows(layout), file.parts, file.name)
    headings, rows = choice.headings, choice.rows
    _check_lined_up(layout, rows.index.to_numpy())
    says_sex = layout.sex_column is not None or rows["section"].any()
    if any(x.sex for x in headings) and not all(x.sex for x in headings) and not says_sex:
        unnamed = next(layout.name_of(x.position) for x in headings if not x.sex)
        raise UserError(
            f'{grid.name}, column "{unnamed}": only some columns name a sex, and this does not. '
            'Write "male", "female" or "all" above each.'
        )
    unstated = choice.sex or sex_of_file(file.name, one_of_several=one_of_several) or "all"
    if choice.sex and not says_sex and {x.sex for x in headings} == {"all"} != {choice.sex}:
        # A title may speak of "males and females" in each sex's file.
        warn(f"{grid.name}: seems to be of both sexes, but was read as {choice.sex}, as stated.")
        choice = replace(choice, headings=[replace(each, sex=None) for each in headings])
    with Table(pd.DataFrame(), grid.name, "").gathering() as blank:
        by_sex = _figures_by_sex(blank, layout, choice, unstated)
        if not by_sex:
            raise UserError(f"{grid.name}: has no rows of risks, rates or survivors.")
        if choice.sex:
            check_stated_sex(grid.name, choice.sex, set(by_sex))
            by_sex = {choice.sex: by_sex[choice.sex]}
        used = {sex: measures_used(grid.name, measures) for sex, measures in by_sex.items()}
        frames = [yearly_risks(grid.name, sex, measures) for sex, measures in used.items()]
    frame, reading = pd.concat(frames), reading_of(file.name, layout, choice, used)
    if not choice.sex:
        question_unknown_columns(layout, used)
    if not choice.sex and len(used) == 1:
        spare = [layout.name_of(at) for at in layout.spare_columns()]
        spare = [each for each in spare if not sex_named_in(each)]
        warn_of_other_signs(grid.name, file.name, next(iter(used)), [*spare, *_notes(grid)])
    if not all(heading.measure in OWN_MEASURES for heading in headings):
        _warn_if_unlikely(frame, grid.name)
    return frame, reading


def _notes(grid: Grid) -> list[str]:
    """The lone cells below the last row of figures."""
    last = np.flatnonzero(grid.filled > 1).max(initial=0)
    return grid.notes_below(last, _NOTES_READ)


def _figures_by_sex(
    blank: Table, layout: LifeTableLayout, choice: RowChoice, unstated: str
) -> Used:
    by_sex: Used = defaultdict(dict)
    elsewhere = "\n".join([layout.title, choice.remarks, *_notes(layout.grid)])
    for (section, spelling, label), group in choice.rows.groupby(["section", "sex", "measure"]):
        for heading in choice.headings:
            measure = heading.measure or measure_named_in(label)
            if measure not in MEASURES:
                continue
            table = _cells(blank, layout, heading, group.index.to_numpy())
            sex = section or heading.sex or unstated
            if layout.sex_column is not None:
                sex = sex_named_in(spelling) or ""
                table.report(np.full(len(table.frame), not sex), "sex", f'"{spelling}" {NOT_A_SEX}')
            labelled = replace(heading, measure=measure, own=(*heading.own, label))
            figures = _figures(table, labelled, layout.title, elsewhere)
            if measure in by_sex[sex]:
                figures = _joined(by_sex[sex][measure], figures)
            by_sex[sex][measure] = figures
    return by_sex


def _check_lined_up(layout: LifeTableLayout, rows: Array) -> None:
    grid = layout.grid
    width = max(at for row in layout.header for at, cell in enumerate(row) if cell) + 1
    for row in rows.tolist() if grid.delimiter else ():
        cells = grid.row(row)
        beyond = [cell for cell in cells[width:] if cell and not _is_a_flag(cell)]
        if beyond or (grid.delimiter == " " and not cells[width - 1]):
            raise UserError(
                f"{grid.where(row)}: does not have the header's {width} "
                f'cells. Fill in any that is missing, and quote any that holds "{grid.delimiter}".'
            )


def _is_a_flag(cell: str) -> bool:
    """Such as "e", "*" or "(p)", by which an office marks a figure as estimated or revised."""
    return bool(re.fullmatch(r"[^\d%‰]{1,3}", cell)) and sex_named_in(cell) is None


def _cells(blank: Table, layout: LifeTableLayout, heading: Heading, rows: Array) -> Table:
    grid, age = layout.grid, layout.age_column(heading.position)
    if len(layout.ages) > 1:
        # Tables side by side need not be equally long.
        used = is_filled(grid.columns[age]) | is_filled(grid.columns[heading.position])
        rows = rows[used[rows]]
    names = {"age_from": layout.label(age) or "age", "value": layout.label(heading.position)}
    if names["value"] == names["age_from"]:
        names["age_from"] = f"column {age + 1}"
    cells = {
        names[ours]: pd.arrays.ArrowExtensionArray(grid.columns[at].take(rows))
        for ours, at in (("age_from", age), ("value", heading.position))
    }
    frame = pd.DataFrame(cells, rows + grid.first_row)
    return replace(blank, frame=frame, headings=names, decimal_comma=grid.decimal_comma)


def _figures(table: Table, heading: Heading, title: str, elsewhere: str) -> PublishedColumn:
    column, text = table.heading("value"), " ".join([*heading.spanning, *heading.own])
    bands = age_bands(table, "age_from")
    ages = np.array([band.start if band else math.nan for band in bands], float)
    table.report_repeats(ages, "age_from", "this age and sex", among=~np.isnan(ages))
    frame = pd.DataFrame({"row": table.frame.index}, ages)
    frame["last"] = np.array([band and band.last for band in bands], float)
    scale = _scale(table, heading, ages, elsewhere)
    frame["value"] = _values(table, column, heading.measure, scale)
    frame = frame[~frame.index.duplicated() & frame.index.notna()].sort_index()
    if frame.empty:
        raise UserError(f"{table.name}: has no ages that can be read.")
    _check_in_years(table, heading, frame.index.to_numpy())
    is_percent = table.numerals(column, unit=_FLAGS).percent.any()
    unit = {"lx": "", "ex": "years"}.get(heading.measure, "%" if is_percent else unit_of(scale))
    return PublishedColumn(frame, table, column, span_of(text, title), unit, (heading.position,))


def _check_in_years(table: Table, heading: Heading, ages: Array) -> None:
    own = " ".join(heading.own)
    if names_a_short_time(table.heading("age_from")):
        raise UserError(f"{table.where('age_from')}: is not in years. Give each age in years.")
    if heading.measure in NOT_RISKS:
        return
    years = years_named_in(own) if heading.measure == "qx" else None
    steps = np.diff(ages)
    # An abridged table starts with ages 0, 1 and 5.
    is_over_other_band = years and (steps[ages[:-1] >= 5] != years).any()
    if names_a_short_time(own) or is_over_other_band:
        raise UserError(
            f"{table.where('value')}: is over neither a year nor the step from one age "
            'to the next. Convert it to a yearly risk, and head it "yearly_risk".'
        )


def _scale(table: Table, heading: Heading, ages: Array, elsewhere: str) -> float:
    """`elsewhere` is the title and the notes."""
    if heading.measure in NOT_RISKS:
        return 1
    # A column that names its own measure need not share the unit of the one to its left.
    certain = heading.own if measure_named_in(*heading.own) else heading.spanning
    if scale := scale_in(" ".join(certain)):
        return scale
    highest = _HIGHEST[heading.measure]
    values = table.numerals(table.heading("value"), unit=_FLAGS).values
    scales = filter(None, map(scale_in, [" ".join(heading.spanning), *elsewhere.splitlines()]))
    fitting = list(dict.fromkeys(x for x in scales if fits_scale(values, ages, x, highest)))
    if len(fitting) > 1:
        raise UserError(
            f"{table.where('value')}: could be {unit_of(fitting[0])} or "
            f"{unit_of(fitting[1])}, since the table speaks of both. End the heading with one."
        )
    return fitting[0] if fitting else 1


def _values(table: Table, column: str, measure: str, scale: float) -> Array:
    highest = _HIGHEST[measure]
    numerals = table.numerals(column, highest * scale, _FLAGS)
    if measure == "lx":
        # Only ratios matter, so this is right even if every figure has three decimals.
        values = numerals.values * np.where(numerals.ambiguous, 1000, 1)
        numerals = replace(numerals, values=values, ambiguous=np.zeros(len(values), bool))
    values = numerals.values / np.where(numerals.percent, 1, scale)
    if scale == 1 and measure not in NOT_RISKS:
        remedy = 'End the heading with its unit, such as "%", "per 1,000" or "per 100,000".'
        table.report(values > highest, column, lambda at: f"{values[at]:g} is impossible. {remedy}")
    return table.checked(column, replace(numerals, values=values), 0, highest, blank_ok=True)


def _joined(first: PublishedColumn, second: PublishedColumn) -> PublishedColumn:
    """One sex may be spelt two ways, or go on in a second pair of columns."""
    repeated = second.frame.index.isin(first.frame.index)
    second.report(repeated, "this age and sex has a figure elsewhere too. Keep one.")
    frame = pd.concat([first.frame, second.frame[~repeated]]).sort_index()
    cells = pd.concat([first.table.frame, second.table.frame])
    table, positions = replace(first.table, frame=cells), (*first.positions, *second.positions)
    return replace(first, frame=frame, table=table, positions=positions)


def _warn_if_unlikely(frame: pd.DataFrame, name: str) -> None:
    for (youngest, oldest), (least, most) in _LIKELY_RISKS.items():
        risks = frame["yearly_risk"][frame["age_from"].between(youngest, oldest)]
        if len(risks):
            if not least < risks.median() < most:
                where = f"{name}: gives a yearly risk of {risks.median():.2g}"
                warn(f"{where} near age {(youngest + oldest) // 2}. Check its units.")
            return
