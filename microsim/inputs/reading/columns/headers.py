"""Finds a grid's header and the notes below its rows, and matches its headings to our columns."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from microsim.errors import UserError, check_known, suggest, warn
from microsim.history import Array
from microsim.inputs.reading.columns.cells import (
    NOT_RECORDED,
    UNCALCULATED,
    Grid,
    as_text,
    distinct,
    is_filled,
    matches,
    squashed,
)
from microsim.inputs.reading.columns.header_rows import one_row, several_rows
from microsim.inputs.reading.columns.table import NO_RESULT, Table, tidy_name
from microsim.inputs.reading.columns.wording import counted, listed

Aliases = Mapping[str, str]
"""For each of our columns, other headings for it. Those after a "|" are second best."""

_NOTE = re.compile(r"(data )?(sources?|(foot)?notes?|nb|quelle|bron)\b *\d*[:.]|notes?$|©", re.I)
_MARKED_NOTE = re.compile(
    r"[*#†]|[(\[]\w[)\]] |total\b|\S+( \S+){6}|.* .* .*\.$|units? ?[:=]|.* are "
    r"|(all )?(figures|values|times|costs|rates) in ",
    re.I,
)
TOTAL = r"((grand|sub|overall)[ -]?)?totals?( ?[:(].*)?|total (for|of|all) .*|sum|all areas"


def landmarks_of(aliases: Aliases, columns: Mapping[str, str]) -> set[str]:
    others = " ".join(aliases.values()).replace("|", " ").split()
    return {squashed(each) for each in (*aliases, *others, *columns.values())} - {""}


class _Score(NamedTuple):
    """How like a header a row is."""

    landmarks: int
    cells: int


def marked_header(grid: Grid, landmarks: Collection[str]) -> int | None:
    """Of the rows near the top, the first with most landmarks."""
    if not landmarks:
        return None
    fewest, nothing = min(2, int(grid.filled.max())), _Score(0, 0)
    scores = []
    for row, cells in zip(grid.top, grid.filled.tolist(), strict=False):
        names = {squashed(cell) for cell in row if cell[:1].isalpha()}
        scores.append(_Score(len(names.intersection(landmarks)), cells))
    scores = [nothing if _is_split_title(grid, scores, at) else x for at, x in enumerate(scores)]
    best = max((score for score in scores if score.cells >= fewest), default=nothing)
    if not best.landmarks:
        return None
    # Titles can name a column too, but are narrower than the header.
    return next(
        at
        for at, score in enumerate(scores)
        if score.landmarks == best.landmarks and score.cells >= max(best.cells - 1, fewest)
    )


def _is_split_title(grid: Grid, scores: list[_Score], at: int) -> bool:
    """Such as "Drive time, seconds", over a wider row that names a column and holds no figure."""
    below = next((n for n in range(at + 1, len(scores)) if scores[n].landmarks), None)
    if not scores[at].landmarks or below is None:
        return False
    if any(score.cells > scores[at].cells for score in scores[at:below]):
        return False
    own, wider = (np.flatnonzero([bool(x) for x in grid.top[n]])[-1] for n in (at, below))
    has_figure = any(re.fullmatch(r"-?[\d.,]+|-", cell) for cell in grid.top[below])
    return bool(own < wider) and all(grid.top[below][: wider + 1]) and not has_figure


def _unmarked_header(grid: Grid) -> int:
    used = [at for at, row in enumerate(grid.top) if any(row)] or [int(grid.filled.argmax())]
    if used[0] >= len(grid.top):
        return used[0]
    reach = {at: max(n for n, cell in enumerate(grid.top[at]) if cell) for at in used}
    usual = sorted(reach.values())[len(reach) // 2]
    header = next(at for at in used if reach[at] >= usual)
    has_numbers = any(re.fullmatch(r"[-\d.,]+", cell) for cell in grid.top[header])
    return used[0] if has_numbers and grid.filled[header - 1] > 1 else header


def below_header(
    grid: Grid, digest: str, landmarks: Collection[str], *, heeds_units: bool = False
) -> Table:
    """A row of units is handed on only to a caller that heeds it."""
    if not np.any(grid.filled):
        raise UserError(f"{grid.name}: is empty.")
    marked = marked_header(grid, landmarks)
    at = _unmarked_header(grid) if marked is None else marked
    found = several_rows(grid, at, landmarks) if heeds_units else one_row(grid, at)
    header = found.headings
    if UNCALCULATED in header:
        raise UserError(f"{grid.where(at)}: a heading {NO_RESULT}")
    rows = np.flatnonzero(grid.filled)
    below = rows[rows > found.last_row]
    rows = _without_notes(grid, below, cautious=marked is None)
    notes = [cell for row in below[len(rows) :].tolist() for cell in grid.row(row) if cell]
    if marked is not None and len(rows) and _is_units(grid.row(int(rows[0]))):
        warn(f"{grid.where(rows[0])}: left out a row of units.")
        rows = rows[1:]
    unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
    columns = [c[rows[0] : rows[-1] + 1] if unbroken else c.take(rows) for c in grid.columns]
    index = pd.Index(rows + grid.first_row)
    headed = [n for n, heading in enumerate(header) if heading]
    _check_rows_fit(grid, columns, index, headed)
    cells = {n: pd.arrays.ArrowExtensionArray(columns[n]) for n in headed}
    frame = pd.DataFrame(cells, index, copy=False).set_axis([header[n] for n in headed], axis=1)
    margin = columns[headed[0] - 1] if headed[0] else None
    margin = margin if margin is not None and is_filled(margin).any() else None
    return Table(
        frame,
        grid.name,
        digest,
        decimal_comma=grid.decimal_comma,
        title="; ".join(found.above) if heeds_units else " ".join(found.above),
        sheet=grid.sheet,
        notes="; ".join(notes),
        units=found.units,
        counts_from_1904=grid.counts_from_1904,
        margin=None if margin is None else pd.Series(pd.arrays.ArrowExtensionArray(margin), index),
    )


def _is_units(row: list[str]) -> bool:
    """Only units that change nothing: "(hours)" or "(thousands)" must not be passed over."""
    unit = r"[(\[]?(years?|min(ute)?s?|degrees|n|no\.|number|count|people|per year|[-£$€])[)\]]?"
    return row[0] in ("", "-") and all(re.fullmatch(unit, cell, re.I) for cell in row if cell)


def _without_notes(grid: Grid, rows: Array, *, cautious: bool) -> Array:
    """Notes run from a row that reads as one to the end, with no row of data among them."""
    end = len(rows)
    for position in range(len(rows) - 1, max(len(rows) - 50, 0), -1):
        cells = [cell for cell in grid.row(int(rows[position])) if cell]
        alone = len(cells) == 1 and len(grid.columns) > 1
        if _NOTE.match(cells[0]) or (alone and not cautious and _MARKED_NOTE.match(cells[0])):
            end = position
        elif not alone:
            break
    if end < len(rows):
        where = grid.where(rows[end])
        warn(f"{where}: left out {counted(len(rows) - end, 'row')} of notes below the table.")
    return rows[:end]


def _check_rows_fit(grid: Grid, columns: list[Array], index: pd.Index, headed: list[int]) -> None:
    width = headed[-1] + 1
    for n in sorted(set(range(headed[0], width)) - set(headed)):
        if is_filled(columns[n]).any():
            warn(f"{grid.name}: column {n + 1} has no heading, so is not used.")
    beyond = np.zeros(len(index), bool)
    for column in columns[width:]:
        beyond |= is_filled(column)
    if not grid.delimiter:
        if beyond.any():
            warn(f"{grid.name}, row {index[beyond][0]}: cells with no heading are not used.")
        return
    remedy = f'Put quotes round any cell that holds "{grid.delimiter}".'
    causes = dict.fromkeys(
        index[beyond][:10], f"has more cells than the header's {width}. {remedy}"
    )
    if grid.delimiter == " ":
        cause = f"has fewer cells than the header's {width}. Write NA in each empty one."
        causes |= dict.fromkeys(index[~is_filled(columns[width - 1])][:10], cause)
    if causes:
        raise UserError("\n".join(f"{grid.name}, row {row}: {x}" for row, x in causes.items()))


def without_totals(table: Table, column: str) -> Table:
    if not table.has(column):
        return table
    return without_rows(table, table.cells(column), TOTAL, "totals")


def without_rows(table: Table, labels: pd.Series, pattern: str, what: str) -> Table:
    cells = as_text(labels).dictionary_encode()
    found = matches(cells.dictionary, pattern)[cells.indices.to_numpy()]
    if not found.any() or found.all():
        return table
    where = f"{table.name}, row {table.frame.index[found][0]}"
    warn(f"{where}: left out {counted(int(found.sum()), 'row')} of {what}.")
    return table.leaving_out(found)


def with_our_names(table: Table, aliases: Aliases, columns: Mapping[str, str]) -> Table:
    """Our own name wins over an alias, and `columns` over both. An empty heading means none."""
    present = list(table.frame.columns)
    headings = {}
    for ours, theirs in columns.items():
        check_known(ours, aliases, "a column that this kind of table has", table.name)
        headings[ours] = theirs and their_heading(table.name, theirs, present)
    tiers = {ours: [ours, *others.split("|")] for ours, others in aliases.items()}
    for tier in range(max(map(len, tiers.values()), default=0)):
        free = [(each, squashed(each)) for each in present if each not in headings.values()]
        for ours, names in tiers.items():
            wanted = {squashed(each) for each in "".join(names[tier : tier + 1]).split()}
            found = [each for each, key in free if key in wanted and each not in headings.values()]
            if found and ours not in headings:
                headings[ours] = ours if ours in found else only_one(table, ours, found)
    return replace(table, headings=headings, mapped=tuple(headings[ours] for ours in columns))


def their_heading(name: str, theirs: str, present: list[str]) -> str:
    found = [each for each in present if each == theirs]
    found = found or [each for each in present if tidy_name(each) == tidy_name(theirs)]
    if not found:
        raise UserError(f'{name}: has no column "{theirs}". {suggest(theirs, present)}')
    return found[0]


def only_one(table: Table, ours: str, found: list[str]) -> str:
    if len(found) > 1:
        raise UserError(
            f'{table.name}: {listed(found)} could each be "{ours}". '
            f'Pick one, as in --column "{table.kind}.{ours}={found[0]}".'
        )
    return found[0]


def also_named(table: Table, ours: str, found: list[str]) -> Table:
    if ours in table.headings or not found:
        return table
    return replace(table, headings={**table.headings, ours: only_one(table, ours, found)})


def also_named_by(table: Table, ours: str, is_named: Callable[[str], object]) -> Table:
    return also_named(table, ours, [each for each in unused_headings(table) if is_named(each)])


def unrecorded_as_blank(table: Table, columns: Iterable[str]) -> Table:
    """Registries write "U" or "not recorded" in any column."""
    frame = table.frame.copy(deep=False)
    for cells in (table.cells(column) for column in columns if table.has(column)):
        if cells.dtype.kind in "OU":
            texts = as_text(cells)
            blank = distinct(texts).map(_is_unrecorded, bool)
            if blank.any():
                frame[cells.name] = pd.arrays.ArrowExtensionArray(pc.if_else(blank, "", texts))
    return replace(table, frame=frame)


def _is_unrecorded(text: str) -> bool:
    return re.sub("[_-]", " ", text.casefold()) in NOT_RECORDED


def unused_headings(table: Table) -> list[str]:
    used = set(table.headings.values())
    return [heading for heading in table.frame.columns if heading not in used]
