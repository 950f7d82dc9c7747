"""Headers of more than one row: a row of units, or headings grouped under wider ones."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field

from microsim.inputs.reading.columns.age_and_sex import age_band
from microsim.inputs.reading.columns.cells import Grid, is_given, squashed
from microsim.inputs.reading.columns.units import is_unit

_FIGURE = re.compile(r"[-+]?[\d.,: '\xa0\u202f/-]*\d%?")
_ROWS_JUDGED = 20


@dataclass(frozen=True)
class Header:
    headings: list[str]
    last_row: int
    above: list[str]
    """The cells over it, which are its title."""
    units: dict[str, str] = field(default_factory=dict)


def one_row(grid: Grid, at: int) -> Header:
    return Header(grid.row(at), at, [cell for row in grid.top[:at] for cell in row if cell])


def several_rows(grid: Grid, at: int, landmarks: Collection[str]) -> Header:
    """The header of which row `at` is a part."""
    if at + 1 >= len(grid.top):
        return one_row(grid, at)
    if at and _are_units_of(grid.top[at], grid.top[at - 1]):
        at -= 1
    headings, wider, top = grid.top[at], grid.top[at - 1] if at else [], at
    above = one_row(grid, at).above
    if _subdivides(grid, at + 1):
        at, wider = at + 1, headings
        pairs = list(zip(wider, grid.top[at], strict=True))
        headings = [lower or upper for upper, lower in pairs]
        above += [upper for upper, lower in pairs[1:] if upper and lower]
    if wider and _repeats(headings):
        grouped = _grouped(headings, wider)
        if not _repeats(grouped):
            headings, above = grouped, one_row(grid, top if top < at else at - 1).above
    if not _holds_units(grid, at + 1, headings):
        return Header(headings, at, above)
    headings, units = list(headings), {}
    for n, cell in enumerate(grid.top[at + 1]):
        if is_unit(cell) and headings[n]:
            units[headings[n]] = cell
        elif cell and not headings[n]:
            headings[n] = cell
        elif n == 0 and _names_rows(cell) and squashed(headings[n]) not in landmarks:
            above.append(headings[n])
            headings[n] = cell
    return Header(headings, at + 1, above, units)


def _names_rows(cell: str) -> bool:
    """Such as "LGA code", at the start of a row of units."""
    return bool(re.search("[A-Za-z]", cell)) and not re.match(r"\W*unit", cell, re.I)


def _repeats(headings: list[str]) -> set[str]:
    return {each for each, count in Counter(headings).items() if each and count > 1}


def _are_units_of(row: list[str], upper: list[str]) -> bool:
    repeated = _repeats(row)
    over = [upper[n] for n, cell in enumerate(row) if cell in repeated]
    return bool(over) and all(map(is_unit, repeated)) and all(over) and not _repeats(over)


def _over_figures(grid: Grid, at: int, column: int) -> bool:
    below = [row[column] for row in grid.top[at + 1 : at + 1 + _ROWS_JUDGED]]
    given = [cell for cell in below if is_given(cell) and not is_unit(cell)]
    return 2 * sum(bool(_FIGURE.fullmatch(cell[:40])) for cell in given) > len(given)


def _subdivides(grid: Grid, at: int) -> bool:
    """Whether row `at` heads columns that the row over it heads only as a group."""
    upper, lower = grid.top[at - 1], grid.top[at]
    first = next((n for n, cell in enumerate(upper) if cell), len(upper))
    if first == len(upper) or (lower[0] not in ("", upper[0]) and upper[0]):
        return False
    filled = [n for n, cell in enumerate(lower) if cell and cell != upper[n] and n >= first]
    if not filled or not (_repeats(upper) or any(not upper[n] for n in filled)):
        return False
    figures = [lower[n] for n in filled if _FIGURE.fullmatch(lower[n][:40])]
    are_ages = all(map(age_band, figures)) and len(figures) != 1
    are_ages = are_ages or all(re.fullmatch(r"\d+ ?- ?\d+", each) for each in figures)
    return are_ages and all(_over_figures(grid, at, n) for n in filled)


def _grouped(headings: list[str], wider: list[str]) -> list[str]:
    """A merged cell is stored in its first column, so a wider heading goes on to the right."""
    repeated, group = _repeats(headings), ""
    grouped: list[str] = []
    for heading, upper in zip(headings, wider, strict=True):
        group = upper if upper and upper != heading else "" if upper else group
        if heading and group and (heading in repeated or grouped):
            grouped.append(f"{group} ({heading})" if is_unit(heading) else f"{heading} ({group})")
        elif grouped:
            grouped.append(heading)
    return headings[: len(headings) - len(grouped)] + grouped


def _holds_units(grid: Grid, at: int, headings: list[str]) -> bool:
    if at >= len(grid.top) or not any(row := grid.top[at]):
        return False
    cells = {n: cell for n, cell in enumerate(row) if cell not in ("", "-")}
    # "M", "F" and "N" are answers as well as units, so prove nothing unless they are over figures.
    units = [n for n, cell in cells.items() if is_unit(cell)]
    if not re.match(r"\W*unit", row[0], re.I):
        # Unless the row says otherwise, 1000 is a figure and no scale.
        units = [n for n in units if not re.fullmatch(r"1[\d\W]+", cells[n])]
    if 0 not in cells and len(units) == len(cells) and any(len(cells[n]) > 1 for n in units):
        return True
    if not any(_over_figures(grid, at, n) and cells[n].casefold() != "n" for n in units):
        return False
    return not any(
        _FIGURE.fullmatch(cell[:40]) or (n and headings[n] and _over_figures(grid, at, n))
        for n, cell in cells.items()
        if n not in units
    )
