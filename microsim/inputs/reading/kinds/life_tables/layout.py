"""Finds the columns of figures in a published life table, and the rows that are meant."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.age_and_sex import (
    age_band,
    is_all_ages,
    sex_named_in,
)
from microsim.inputs.reading.columns.cells import (
    Grid,
    distinct,
    is_filled,
    matches,
    words,
)
from microsim.inputs.reading.columns.headers import their_heading
from microsim.inputs.reading.columns.wording import counted
from microsim.inputs.reading.kinds.life_tables.headings import (
    MEASURES,
    YEAR,
    Heading,
    headings_of,
    is_age_heading,
    measure_named_in,
    sex_above,
    sex_by_symbol,
)

_SEX_HEADINGS = {"sex", "gender", "sexe", "sexo", "geschlecht", "geslacht"}
# In these, F may mean a forecast and M monthly.
_CODE_HEADINGS = r"\b(flags?|status|freq|frequency|units?|symbol)\b"
_FIGURE = r"-?[.,]?\d[\d.,' ]*(e[-+]?\d+)? ?%?( [a-z]{1,3})?"


@dataclass(frozen=True, eq=False)
class LifeTableLayout:
    grid: Grid
    title: str
    header: list[list[str]]
    first: int
    """The position of the first row of figures."""
    ages: list[int]
    """The positions of the columns of ages: one for each table side by side."""
    headings: list[Heading]
    sex_column: int | None
    measure_column: int | None

    def age_column(self, position: int) -> int:
        return max((at for at in self.ages if at < position), default=self.ages[0])

    def label(self, position: int) -> str:
        cells = [row[position] for row in reversed(self.header) if words(row[position])]
        telling = (cell for cell in cells if is_age_heading(cell) or "x" in cell)
        return next(telling, cells[0] if cells else "")

    def name_of(self, position: int) -> str:
        """Enough of what stands over a column to tell it from the others."""
        cells = [row[position] for row in self.header if words(row[position])]
        for heading in self.headings:
            if heading.position == position and measure_named_in(*heading.own) is None:
                cells = list(reversed(heading.spanning))
        return " / ".join(" ".join(x.split()) for x in cells) or f"column {position + 1}"

    def spare_columns(self) -> list[int]:
        taken = {*self.ages, self.sex_column, self.measure_column}
        taken |= {heading.position for heading in self.headings}
        return [at for at in range(len(self.grid.columns)) if at not in taken]


def find_layout(grid: Grid, columns: Mapping[str, str]) -> LifeTableLayout | None:
    """None if nothing in the grid is a column of ages. A column mapped to "" is left out."""
    left_out = {ours for ours, theirs in columns.items() if not theirs}
    columns = {ours: theirs for ours, theirs in columns.items() if theirs}
    grid = _unpacked(grid)
    cells = [cell for row in grid.top for cell in row if cell]
    theirs = {ours: their_heading(grid.name, each, cells) for ours, each in columns.items()}
    start = _find_ages(grid, theirs.get("age_from")) or _find_unheaded_ages(grid)
    if start is None:
        return None
    age_row, age_column, first = start
    width = int(grid.filled[first : first + 20].max())
    titles, header = [], []
    for at, row in enumerate(grid.top[:first]):
        if at < age_row and _is_title(row, grid.delimiter, width, age_column):
            titles.append((grid.delimiter or " ").join(filter(None, row)))
        elif at > age_row and grid.filled[at] == 1 and row[age_column]:
            titles.append(row[age_column])
        elif any(row):
            header.append(row)
            if at < age_row and _may_be_a_split_title(row, grid.delimiter, age_column):
                titles.append(row[age_column])
    if not header:
        return None
    label = grid.top[age_row][age_column]
    alike = {label, "y"} if label == "x" else {label}
    ages = [at for at, x in enumerate(grid.top[age_row]) if x and x in alike] or [age_column]
    ages = [at for at in ages if grid.top[age_row][at] == label or age_band(grid.top[first][at])]
    placed = {at: x for x in theirs for row in header for at, c in enumerate(row) if c == theirs[x]}
    sex_column, measure_column = _label_columns(grid, header, first, placed)
    sex_column = None if "sex" in left_out else sex_column
    # The Human Mortality Database's Mx_1x1.txt may come without its title.
    titles = titles or ["Death rates"] * bool(re.search(r"\bMx_[15]x\d", grid.name))
    title = "\n".join([grid.sheet, *titles])
    mapped = {at: ours for at, ours in placed.items() if ours in MEASURES}
    found = headings_of(header, title, mapped, measure_column is not None)
    found = [x for x in found if x.position not in (*ages, sex_column, measure_column)]
    found = [x for x in found if is_filled(grid.columns[x.position][first:]).any()]
    # A qy that is not asked for still shows whose the qx is.
    beside = headings_of(header, title, {}, by_row=False)
    found = [replace(x, sex=sex_above(x, found, header) or sex_by_symbol(x, beside)) for x in found]
    found = [each for each in found if each.measure not in left_out]
    if not any(each.sex for each in found):
        loose = [" ".join(row) for row in header if not any(row[x.position] for x in found)]
        sex = next(filter(None, map(sex_named_in, reversed([*loose, *titles]))), None)
        sex = sex if sex in ("male", "female") else sex_named_in(grid.sheet) or sex
        found = [replace(each, sex=sex) for each in found]
    return LifeTableLayout(grid, title, header, first, ages, found, sex_column, measure_column)


def _is_title(row: list[str], delimiter: str, width: int, age_column: int) -> bool:
    cells = [cell for cell in row if cell]
    if delimiter == " ":
        # Only a row as wide as the figures lines up with them.
        return len(cells) != width
    if len(cells) == 1:
        return any(row[: age_column + 1])
    is_sentence = delimiter == "," and " " in row[0] and all(row[: len(cells)])
    is_cut_short = len(cells) != width or bool(re.search(r"\d,000\b", ",".join(cells)))
    return is_sentence and is_cut_short and sum(bool(sex_named_in(x)) for x in cells) < 2


def _may_be_a_split_title(row: list[str], delimiter: str, age_column: int) -> bool:
    """Its commas may cut "Life table for women, 2020" into just as many cells as a header."""
    cells = [cell for cell in row if cell]
    is_unbroken = delimiter == "," and all(row[: len(cells)])
    return is_unbroken and bool(row[age_column]) and not YEAR.fullmatch(row[age_column])


def _unpacked(grid: Grid) -> Grid:
    """Eurostat's TSV packs its labels, with commas between, into the first column."""
    if not grid.top or "\\TIME" not in grid.top[0][0].upper() or "," not in grid.top[0][0]:
        return grid
    count = grid.top[0][0].count(",") + 1
    padded = pc.binary_join_element_wise(grid.columns[0].cast(pa.string()), "," * count, "")
    labels = pc.split_pattern(padded, ",")
    unpacked = [pc.list_element(labels, at) for at in range(count)]
    return replace(grid, columns=[*unpacked, *grid.columns[1:]])


def _find_ages(grid: Grid, theirs: str | None) -> tuple[int, int, int] | None:
    """The row and column of the heading over the ages, and the first row of figures."""
    places = [
        (words(cell) != "age from", position, grid.filled[at] == 1, at)
        for at, row in enumerate(grid.top)
        for position, cell in enumerate(row)
        if cell and (cell == theirs if theirs else is_age_heading(cell))
    ]
    for _, position, _, above in sorted(places):
        below = list(enumerate(grid.top))[above + 1 : above + 9]
        if any(age_band(row[position]) and sum(map(bool, row)) > 1 for _, row in below):
            for at, row in below:
                has_decimal = any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in row)
                if age_band(row[position]) or has_decimal:
                    return above, position, at
    return None


def _find_unheaded_ages(grid: Grid) -> tuple[int, int, int] | None:
    """Ages such as "1 Jahr" or "70-74" need no heading. Bare numbers may only count the rows."""
    for first, row in enumerate(grid.top):
        if sum(map(bool, row)) < 2:
            continue
        position = next(at for at, cell in enumerate(row) if cell)
        below = [each[position] for each in grid.top[first : first + 3]]
        if age_band(row[position]) and any(age_band(x) and not x.isdigit() for x in below):
            above = [at for at in range(first) if any(grid.top[at][position + 1 :])]
            above = [at for at in above if not grid.top[at][position]]
            is_figure = re.fullmatch(r"\d+[.,]\d+", row[position])
            return (above[0], position, first) if above and not is_figure else None
    return None


def has_header_only(grid: Grid) -> bool:
    rows = [row for row in grid.top if any(row)]
    # With no figures to line up, spaced text is not cut into columns.
    if len(grid.columns) == 1 and rows and len(last := rows[-1][0].split()) > 1:
        return any(map(is_age_heading, last)) and any(measure_named_in(x) in MEASURES for x in last)
    headed = [at for at, row in enumerate(rows) if any(is_age_heading(x) for x in row if x)]
    below = [cell for row in rows[headed[-1] + 1 :] for cell in row] if headed else []
    return bool(headed) and not any(re.fullmatch(_FIGURE, cell) for cell in below)


def _label_columns(
    grid: Grid, header: list[list[str]], first: int, placed: Mapping[int, str]
) -> tuple[int | None, int | None]:
    """The columns that give each row's sex and each row's measure."""
    sexes, measures = [at for at, ours in placed.items() if ours == "sex"], []
    sexes += [at for row in header for at, cell in enumerate(row) if words(cell) in _SEX_HEADINGS]
    sexes = [at for at in sexes if not YEAR.fullmatch(grid.top[first][at])]
    sexes = [at for at in sexes if not age_band(grid.top[first][at]) or _is_last(header, at)]
    for at, column in enumerate(grid.columns):
        if grid.top[first][at][:1].isalpha():
            texts = column[first:].filter(grid.filled[first:] > 2).unique()[:50].to_pylist()
            named_sexes = {sex_named_in(text) for text in texts[:3] if text}
            is_code = any(re.search(_CODE_HEADINGS, words(row[at])) for row in header)
            if None not in named_sexes and named_sexes - {"all"} and not is_code:
                sexes.append(at)
            if not placed and any(measure_named_in(text) in MEASURES for text in texts[:12]):
                measures.append(at)
    named = any(measure_named_in(cell) in MEASURES for cell in header[-1] if cell)
    return next(iter(sexes), None), None if named else next(iter(measures), None)


def _is_last(header: list[list[str]], position: int) -> bool:
    return words(header[-1][position]) in _SEX_HEADINGS


def figure_rows(layout: LifeTableLayout) -> pd.DataFrame:
    """Each row of figures by its position, with its age, and any sex, period and measure."""
    grid, first = layout.grid, layout.first
    ages = distinct(grid.columns[layout.ages[0]])
    is_age = ages.map(lambda text: age_band(text) is not None, bool)
    is_total = ages.map(is_all_ages, bool)
    values = [grid.columns[heading.position] for heading in layout.headings]
    has_figure = np.any([matches(column, _FIGURE) for column in values], axis=0)
    # A numbered footnote starts with what looks like an age.
    is_prose = np.any([pc.binary_length(column).to_numpy() > 30 for column in values], axis=0)
    below = np.arange(len(ages.codes)) >= first
    is_header = matches(values[0], YEAR.pattern) & ~is_age
    kept = below & ~is_header & (has_figure | (is_age & ~is_prose & (grid.filled > 1)))
    last = np.flatnonzero(kept).max(initial=first)
    kept[first:last] |= (is_age & ~is_prose)[first:last]
    if totals := int((kept & is_total).sum()):
        warn(f"{grid.name}: left out {counted(totals, 'row')} for all ages together.")
    between = np.flatnonzero((below & ~kept & (grid.filled > 0))[:last])
    sections = {at: " ".join(filter(None, grid.row(at))) for at in between.tolist()}
    _check_headed_alike(layout, between)
    sexes = {at: sex for at, text in sections.items() if (sex := sex_named_in(text))}
    rows = pd.DataFrame({"age": ages.codes}, index=np.arange(len(ages.codes)))
    many_sexes = len({heading.sex for heading in layout.headings}) > 1
    rows["section"] = (
        pd.Series({} if many_sexes else sexes, dtype=object).reindex(rows.index).ffill()
    )
    above = {first - 1: layout.title.rpartition("\n")[2]}
    periods = {at: text for at, text in (above | sections).items() if YEAR.fullmatch(text)}
    rows["period"] = pd.Series(periods, dtype=object).reindex(rows.index).ffill()
    rows = rows[kept & ~is_total].fillna({"section": "", "period": ""})
    for name, at in (("sex", layout.sex_column), ("measure", layout.measure_column)):
        rows[name] = "" if at is None else labels_in(layout, at, rows.index.to_numpy())
    return rows


def _check_headed_alike(layout: LifeTableLayout, rows: Array) -> None:
    """Tables that are stacked must have their columns in the order of the first."""
    for at in rows.tolist():
        cells = layout.grid.row(at)
        if is_age_heading(cells[layout.ages[0]]) and cells not in layout.header:
            for heading in layout.headings:
                if measure_named_in(cells[heading.position]) not in (None, heading.measure):
                    raise UserError(
                        f"{layout.grid.where(at)}: starts a table "
                        "with other columns than the first. Put each in a file of its own."
                    )


def labels_in(layout: LifeTableLayout, position: int, rows: Array) -> Array:
    """A label that is written once stands for the rows below it too."""
    labels = distinct(layout.grid.columns[position].take(rows))
    written = np.where(labels.map(bool, bool), np.arange(len(rows)), 0)
    return labels.map(str)[np.maximum.accumulate(written)]
