"""Life tables as statistics offices publish them, in one file or with one sex to a file."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from microsim.errors import UserError, check_known, warn
from microsim.history import Array
from microsim.inputs.reading.age_and_sex import NOT_A_SEX, age_bands, sex_named_in
from microsim.inputs.reading.cells import Grid, as_text, is_filled, words
from microsim.inputs.reading.files import Source, hash_with, is_file, open_source, split_parts
from microsim.inputs.reading.life_headings import MEASURES, Heading, measure_named_in
from microsim.inputs.reading.life_layout import Layout, figure_rows, find_layout, narrowed
from microsim.inputs.reading.life_risks import Figures, yearly_risks
from microsim.inputs.reading.numerals import stated_scale
from microsim.inputs.reading.workbooks import several_sheets
from microsim.inputs.tables import Table

ALIASES = {"age_from": "age", "sex": "", **dict.fromkeys(MEASURES, "")}

# No population dies faster than 10 a year; a higher rate is per 1,000 or per 100,000.
_HIGHEST = {"yearly_risk": 1, "qx": 1, "yearly_rate": 10, "mx": 10, "lx": math.inf, "ex": 150}
_FLAGS = r"\s[bdep]{1,3}"


def read_life_table(source: Any, columns: Mapping[str, str]) -> Table:
    columns = {"age_from" if ours == "age" else ours: x for ours, x in columns.items() if x}
    for ours in columns:
        check_known(ours, ALIASES, "a column of a life table")
    files = [open_source(each, {"agefrom", "age"}) for each in _files_of(source)]
    if isinstance(source, pd.DataFrame):
        files = [replace(files[0], name="the life_table DataFrame")]
    layouts = [(file, layout) for file in files for layout in _layouts(file, columns)]
    frames = [_understand(layout, file, len(files) > 1) for file, layout in layouts]
    name = " + ".join(layout.grid.name for _, layout in layouts)
    sexes = [sex for frame in frames for sex in set(frame["sex"])]
    if len(set(sexes)) < len(sexes):
        raise UserError(
            f"{name}: give the same sex twice, or do not say which they give. "
            'Put "Males" or "Females" in a title, or add a column "sex".'
        )
    frame = pd.concat(frames).astype({"sex": object}).sort_values(["sex", "age_from"])
    digest = hash_with(files[0].sha256, [file.sha256 for file in files[1:]])
    return Table(frame, name, digest, "life_table")


def _files_of(source: Any) -> list[Any]:
    if isinstance(source, list | tuple) and source:
        return list(source)
    if isinstance(source, str | Path):
        path, parts = split_parts(source)
        for mark in ",+" if parts or not is_file(path) else "":
            pieces = [each.strip() for each in str(source).split(mark)]
            # A scenario's folder is put before the first path only.
            folder = Path(pieces[0]).parent
            found = [x if is_file(split_parts(x)[0]) else str(folder / x) for x in pieces]
            if len(found) > 1 and all(is_file(split_parts(each)[0]) for each in found):
                return list(found)
    return [source]


def _layouts(file: Source, columns: Mapping[str, str]) -> list[Layout]:
    grids = file.grids if file.frame is None else [_as_grid(file.frame, file.name)]
    if len(grids) > 1:
        wanted = {words(each) for each in columns.values()}
        grids = [g for g in grids if wanted <= {words(c) for row in g.top for c in row}] or grids
    layouts = [layout for grid in grids if (layout := find_layout(grid, columns))]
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
    return layouts


def _as_grid(frame: pd.DataFrame, name: str) -> Grid:
    columns = [
        pa.concat_arrays([pa.array([heading], pa.large_string()), as_text(cells)])
        for heading, cells in frame.items()
    ]
    return Grid(name, columns, first_row=0)


def _understand(layout: Layout, file: Source, one_of_several: bool) -> pd.DataFrame:
    grid = layout.grid
    headings, rows = narrowed(layout, figure_rows(layout), file.parts, file.name)
    _check_lined_up(layout, rows.index.to_numpy())
    says_sex = layout.sex_column is not None or rows["section"].any()
    if any(x.sex for x in headings) and not all(x.sex for x in headings) and not says_sex:
        raise UserError(f"{grid.name}: only some columns name a sex. Name it above each.")
    is_own = all(heading.measure.startswith("yearly") for heading in headings)
    unstated = sex_named_in(Path(file.name).stem) if one_of_several or not is_own else None
    by_sex: dict[str, dict[str, Figures]] = defaultdict(dict)
    with Table(pd.DataFrame(), grid.name, "").gathering() as blank:
        for (section, spelling, label), group in rows.groupby(["section", "sex", "measure"]):
            for heading in headings:
                measure = heading.measure or measure_named_in(label)
                if measure not in MEASURES:
                    continue
                table = _cells(blank, layout, heading, group.index.to_numpy())
                sex = section or heading.sex or unstated or "all"
                if layout.sex_column is not None:
                    sex = sex_named_in(spelling) or ""
                    table.report(np.full(len(group), not sex), "sex", f'"{spelling}" {NOT_A_SEX}')
                figures = _figures(table, measure, " ".join([*heading.spanning, label]), layout)
                if measure in by_sex[sex]:
                    figures = _joined(by_sex[sex][measure], figures)
                by_sex[sex][measure] = figures
        frames = [yearly_risks(grid.name, sex, measures) for sex, measures in by_sex.items()]
        if not frames:
            raise UserError(f"{grid.name}: has no rows of risks, rates or survivors.")
    frame = pd.concat(frames)
    if not is_own:
        _warn_if_unlikely(frame, grid.name)
    return frame


def _check_lined_up(layout: Layout, rows: Array) -> None:
    grid = layout.grid
    width = max(at for row in layout.header for at, cell in enumerate(row) if cell) + 1
    for row in rows.tolist() if grid.delimiter else ():
        cells = grid.row(row)
        if any(cells[width:]) or (grid.delimiter == " " and not cells[width - 1]):
            raise UserError(
                f"{grid.name}, row {row + grid.first_row}: does not have the header's {width} "
                f'cells. Fill in any that is missing, and quote any that holds "{grid.delimiter}".'
            )


def _cells(blank: Table, layout: Layout, heading: Heading, rows: Array) -> Table:
    grid, age = layout.grid, layout.age_column(heading)
    if len(layout.ages) > 1:
        # Tables side by side need not be equally long.
        used = is_filled(grid.columns[age]) | is_filled(grid.columns[heading.position])
        rows = rows[used[rows]]
    names = {"age_from": layout.label(age), "value": layout.label(heading.position)}
    if names["value"] == names["age_from"]:
        names["age_from"] = "age"
    cells = {
        names[ours]: pd.arrays.ArrowExtensionArray(grid.columns[at].take(rows))
        for ours, at in (("age_from", age), ("value", heading.position))
    }
    frame = pd.DataFrame(cells, rows + grid.first_row)
    return replace(blank, frame=frame, headings=names, decimal_comma=grid.decimal_comma)


def _figures(table: Table, measure: str, heading: str, layout: Layout) -> Figures:
    column = table.heading("value")
    bands = age_bands(table, "age_from")
    ages = np.array([band.start if band else math.nan for band in bands], float)
    table.report_repeats(ages, "age_from", "this age and sex", among=~np.isnan(ages))
    frame = pd.DataFrame({"row": table.frame.index}, ages)
    frame["last"] = np.array([band and band.last for band in bands], float)
    frame["value"] = _values(table, column, measure, heading, layout.title)
    frame = frame[~frame.index.duplicated() & frame.index.notna()].sort_index()
    if frame.empty:
        raise UserError(f"{table.name}: has no ages that can be read.")
    return Figures(frame, table, column, _span(heading, layout.title))


def _values(table: Table, column: str, measure: str, heading: str, title: str) -> Array:
    highest, scale = _HIGHEST[measure], 1.0
    if measure not in ("lx", "ex"):
        # A title's "per 100,000" may be about the survivors only.
        too_high = (table.numerals(column, unit=_FLAGS).values > 1).any()
        scale = stated_scale(heading) or (too_high and stated_scale(title)) or 1
    numerals = table.numerals(column, highest * scale, _FLAGS)
    if measure == "lx":
        # Only ratios matter, so this is right even if every figure has three decimals.
        values = np.where(numerals.ambiguous, numerals.values * 1000, numerals.values)
        numerals = replace(numerals, values=values, ambiguous=np.zeros(len(values), bool))
    values = numerals.values / np.where(numerals.percent, 1, scale)
    if scale == 1 and measure not in ("lx", "ex"):
        remedy = 'If it is per 1,000 or per 100,000, end the heading with "per 1,000" or the like.'
        table.report(values > highest, column, lambda at: f"{values[at]:g} is impossible. {remedy}")
    return table.checked(column, replace(numerals, values=values), 0, highest, blank_ok=True)


def _span(heading: str, title: str) -> str:
    if re.search(r"x ?\+ ?1\b|\b1q", heading):
        return "year"
    if re.search(r"\b[n5]_?q|x ?[+,] ?[n5]\b", heading, re.I) or "abridged" in words(title):
        return "band"
    return "either" if re.search(r"\bq|probab|wahrschein", words(heading)) else ""


def _joined(first: Figures, second: Figures) -> Figures:
    """One sex may be spelt two ways, or go on in a second pair of columns."""
    repeated = second.frame.index.isin(first.frame.index)
    second.report(repeated, "this age and sex has a figure elsewhere too. Keep one.")
    frame = pd.concat([first.frame, second.frame[~repeated]]).sort_index()
    cells = pd.concat([first.table.frame, second.table.frame])
    return replace(first, frame=frame, table=replace(first.table, frame=cells))


def _warn_if_unlikely(frame: pd.DataFrame, name: str) -> None:
    risks = frame["yearly_risk"][frame["age_from"].between(65, 75)]
    if len(risks) and not 0.002 < risks.median() < 0.2:
        warn(f"{name}: gives a yearly risk of {risks.median():.2g} near age 70. Check its units.")
