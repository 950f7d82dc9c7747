"""Reads costs and effects from another tool: a row for each strategy, or draws, long or wide."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from microsim.analyses.uncertainty.imported.columns import (
    NO_STRATEGY,
    long_choice,
    role_of_file,
    summaries_among,
    wide_choice,
)
from microsim.analyses.uncertainty.imported.figures import (
    ImportedAmounts,
    figures_of,
    numbers_in,
    on_one_footing,
)
from microsim.analyses.uncertainty.imported.headings import (
    column_of_one_role,
    derived_from_others,
    long_column,
)
from microsim.analyses.uncertainty.summary import Draws
from microsim.errors import UserError, check_known, collecting_warnings, warn
from microsim.history import Array
from microsim.inputs.reading.columns.account import ColumnUse, Reading
from microsim.inputs.reading.columns.cells import words
from microsim.inputs.reading.columns.headers import without_rows
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.columns.wording import listed
from microsim.inputs.reading.formats.file_lists import files_of
from microsim.inputs.reading.formats.files import hash_with, open_unchecked, read_cells

_LABELS = {
    "strategy": (
        *("strategy", "strategy name", "strategy names", "intervention", "treatment", "option"),
        *("arm", "name", "strategies", "comparator", "strategy id"),
    ),
    "draw": (
        *("draw", "iteration", "sample", "simulation", "sim", "run", "trial", "iter", "index"),
        *("draw id", "sample id", "sim id", "run id", "psa run", "replication"),
    ),
}
_LANDMARKS = (
    "strategy",
    "strategy_name",
    "cost",
    "costs",
    "effect",
    "effects",
    "draw",
    "iteration",
)
# Unlike a draw, a strategy may well be named "SD" or "max".
_NO_DRAW = (
    rf"{NO_STRATEGY}|(median|sd|se|st(d|andard)?[. ]*(dev(iation)?|err(or)?)|variance|min(imum)?"
    r"|max(imum)?)\.?( ?[:(].*)?|(lower|upper)( .*)? (ci|limit|bound)|.*(percentile|quantile)"
)
_ROW_NAMES = "row names"
_NOTES_READ = 50


@dataclass(frozen=True)
class ImportedResults:
    draws: Draws
    in_qalys: bool
    name: str
    sha256: str
    readings: list[Reading]
    """One for each file."""


@dataclass(frozen=True, eq=False)
class _File:
    table: Table
    strategy: str | None
    draw: str | None
    """The headings of the columns that label the rows."""
    reading: Reading
    """With no columns yet."""


@dataclass(frozen=True, eq=False)
class _Contents:
    file: _File
    draws: list[str] | None
    """Their labels, if they have any."""
    count: int
    figures: dict[str, ImportedAmounts] = field(default_factory=dict)
    inputs: dict[str, Array] = field(default_factory=dict)


def read_results(source: Any, own: Mapping[str, str]) -> ImportedResults:
    """`source` is one table or several. `own` maps our columns to theirs."""
    for name in own:
        check_known(
            name, ("strategy", "cost", "effect", "draw"), "a column that cea reads", "--column"
        )
    sources = files_of(source)
    files = [_opened(each, own, alone=len(sources) == 1) for each in sources]
    roles = ["both"] if len(files) == 1 else _roles(files)
    contents = [_contents(file, role, own) for file, role in zip(files, roles, strict=True)]
    figures: dict[str, ImportedAmounts] = {}
    inputs: dict[str, Array] = {}
    for each in contents:
        order = _order_of_draws(each, contents)
        figures |= {role: replace(x, values=x.values[order]) for role, x in each.figures.items()}
        inputs |= {name: values[order] for name, values in each.inputs.items()}
    cost, effect = on_one_footing(figures["cost"], figures["effect"])
    metrics = {"cost": cost.values, "effect": effect.values[:, _order_of_strategies(cost, effect)]}
    return ImportedResults(
        Draws(cost.strategies, metrics, inputs),
        effect.kind == "qalys",
        " + ".join(each.table.name for each in files),
        hash_with(files[0].table.sha256, [each.table.sha256 for each in files[1:]]),
        [_reading(each) for each in contents],
    )


def _opened(source: Any, own: Mapping[str, str], *, alone: bool) -> _File:
    table = _with_units_in_headings(read_cells(source, _LANDMARKS, heeds_units=True))
    table, reading = _with_surroundings(table, source)
    measures = {each.role for each in map(long_column, table.frame.columns) if each}
    measures |= {role for role in ("cost", "effect") if own.get(role) in table.frame}
    strategy, draw = (_label(table, ours, own, alone) for ours in _LABELS)
    if strategy is None and len(measures) == 2 and _has_row_names(table):
        table = replace(table, frame=table.frame.assign(**{_ROW_NAMES: table.margin}))
        strategy = _ROW_NAMES
    # Among wide draws, "treatment" or "comparator" may be an input or a strategy's own column.
    if strategy and not measures and "strategy" not in own and "strateg" not in words(strategy):
        strategy = None if not table.numerals(strategy).unreadable.any() else strategy
    # Beside a row for each strategy, an "index" or "run" only counts the rows.
    if strategy and draw and table.cells(strategy).is_unique and table.cells(draw).is_unique:
        draw = None if len(table.frame) > 1 else draw
    return _File(_without_summaries(table, strategy, draw), strategy, draw, reading)


def _with_units_in_headings(table: Table) -> Table:
    if table.statements:
        raise UserError(
            f'{table.name}: has no sheet or year "{table.statements[0]}". '
            'Put any unit in its heading, as in "Cost (£000)".'
        )
    return replace(table, frame=table.frame.rename(columns=table.label), units={})


def _has_row_names(table: Table) -> bool:
    return table.margin is not None and bool(table.margin.str.contains("[A-Za-z]").all())


def _with_surroundings(table: Table, source: Any) -> tuple[Table, Reading]:
    """A scale may be in the sheet's name or a note below, so they join the title."""
    with collecting_warnings():
        opened = open_unchecked(source, _LANDMARKS)
    reading = Reading(opened.name, 0, (), year=", ".join(opened.parts))
    for grid in (each for each in opened.grids if each.name == table.name):
        notes = grid.notes_below(table.frame.index.max() - grid.first_row, _NOTES_READ)
        title = "; ".join(filter(None, [grid.sheet, table.title, *notes]))
        return replace(table, title=title), replace(reading, sheet=grid.sheet)
    return table, reading


def _label(table: Table, ours: str, own: Mapping[str, str], alone: bool) -> str | None:
    if own.get(ours) == "":
        return None
    if ours in own and (alone or own[ours] in table.frame):
        check_known(own[ours], table.frame.columns, "a column", table.name)
        return own[ours]
    tidied = {words(re.sub(r"[(\[].*", "", h)): h for h in reversed(table.frame.columns)}
    return next((tidied[name] for name in _LABELS[ours] if name in tidied), None)


def _roles(files: Sequence[_File]) -> list[str]:
    headings = [[h for h in each.table.frame.columns if h != each.draw] for each in files]
    roles = [role_of_file(x.table, own) for x, own in zip(files, headings, strict=True)]
    for known, other in (("cost", "effect"), ("effect", "cost")):
        if known in roles and other not in roles:
            twin = headings[roles.index(known)]
            roles = [
                x or (other if h == twin else None) for x, h in zip(roles, headings, strict=True)
            ]
    found = [each or "inputs" for each in roles]
    if sorted(each for each in found if each != "inputs") not in (["both"], ["cost", "effect"]):
        raise UserError(
            f"{' + '.join(each.table.name for each in files)}: it is not clear which holds what. "
            'Give one file of costs and one of effects, with "costs" and "effects" in their names, '
            'and "parameters" in the name of any other.'
        )
    return found


def _contents(file: _File, role: str, own: Mapping[str, str]) -> _Contents:
    table, strategy, draw = file.table, file.strategy, file.draw
    if strategy and role != "inputs":
        return _long(file, strategy, ("cost", "effect") if role == "both" else (role,), own)
    figures, results = {}, set[str]()
    if role == "both":
        costs, effects, results = wide_choice(table, own)
        names = [each.strategy for each in costs]
        figures = {x[0].role: figures_of(table, x, names) for x in (costs, effects)}
    elif role != "inputs":
        figures, results = {role: _matrix(file, role)}, set(table.frame.columns)
    draws = list(table.texts(draw, blank_ok=True)) if draw else None
    return _Contents(file, draws, len(table.frame), figures, _inputs(table, {draw, *results}))


def _long(file: _File, strategy: str, roles: Sequence[str], own: Mapping[str, str]) -> _Contents:
    table, draw = file.table, file.draw
    names = table.texts(strategy)
    rows = _rows_by_draw(table, names, strategy, draw)
    strategies = list(names.unique())
    columns = {role: long_choice(table, role, own, rows) for role in roles}
    figures = {role: figures_of(table, [x], strategies, rows) for role, x in columns.items()}
    used = {strategy, draw, *(each.heading for each in columns.values())}
    inputs = _inputs(table, used) if len(rows) > 1 else {}
    # A column that differs between the strategies of one draw is a result, not an input.
    shared = {k: v[rows[:, 0]] for k, v in inputs.items() if (v[rows] == v[rows[:, :1]]).all()}
    draws = list(table.texts(draw).iloc[rows[:, 0]]) if draw else None
    return _Contents(file, draws, len(rows), figures, shared)


def _matrix(file: _File, role: str) -> ImportedAmounts:
    """A file of costs alone or effects alone, with a column for each strategy."""
    table = file.table
    headings = [each for each in table.frame.columns if each != file.draw]
    columns = [column_of_one_role(heading, role) for heading in headings]
    derived = summaries_among([each.strategy for each in columns])
    if summaries := [each.heading for each in columns if each.strategy in derived]:
        warn(f"{table.name}: left out {listed(summaries)} as summary figures.")
    columns = [each for each in columns if each.strategy not in derived]
    names = [each.strategy for each in columns]
    if not names or len(set(names)) < len(names):
        raise UserError(
            f"{table.name}: needs one column for each strategy. It has: {listed(headings)}."
        )
    if all(re.fullmatch(r"-?[\d.,]+", x) for x in headings) and not all(map(str.isdigit, headings)):
        raise UserError(f"{table.name}: starts with figures. Put the strategies' names above them.")
    # The file's name stands in for a heading, as in dalys.csv or costs_thousands.csv.
    label = file.reading.sheet or words(file.reading.file.rpartition(".")[0])
    table = replace(table, title=f"{label}; {table.title}")
    return figures_of(table, columns, names, label=table.title)


def _order_of_draws(contents: _Contents, every: Sequence[_Contents]) -> Array:
    first, name = every[0], contents.file.table.name
    if contents.count != first.count:
        raise UserError(
            f"{name}: has {contents.count:,} draws, and {first.file.table.name} has "
            f"{first.count:,}. Give each file a header, and a row for each draw."
        )
    labelled = next((each for each in every if each.draws is not None), first)
    if contents.draws is None or labelled.draws is None or contents.draws == labelled.draws:
        return np.arange(contents.count)
    if sorted(set(contents.draws)) != sorted(labelled.draws):
        raise UserError(
            f'{name}, column "{contents.file.draw}": does not have the same draws as '
            f"{labelled.file.table.name}, each once. Number them alike."
        )
    return pd.Index(contents.draws).get_indexer(labelled.draws)


def _order_of_strategies(cost: ImportedAmounts, effect: ImportedAmounts) -> list[int]:
    ours, theirs = cost.strategies, effect.strategies
    for spelt in (str, words, _ending):
        wanted, found = list(map(spelt, ours)), list(map(spelt, theirs))
        if sorted(wanted) == sorted(set(found)) == sorted(found):
            return [found.index(each) for each in wanted]
    raise UserError(
        f"{effect.table.name}: has the strategies {listed(theirs)}, and {cost.table.name} has "
        f"{listed(ours)}. Head both files with the same names."
    )


def _ending(name: str) -> str:
    """The number or word by which "Benefit2" goes with "2", and "utility_new" with "new"."""
    return "".join(re.findall(r"\d+|[^\W\d]+", words(name))[-1:])


def _reading(contents: _Contents) -> Reading:
    file = contents.file
    labels = {"strategy": file.strategy if contents.figures else None, "draw": file.draw}
    used = [ColumnUse(heading, ours) for ours, heading in labels.items() if heading]
    used += [use for figures in contents.figures.values() for use in figures.uses]
    used += [ColumnUse(heading, "input") for heading in contents.inputs]
    taken = {each.heading for each in used}
    left = tuple(each for each in file.table.frame.columns if each not in taken)
    return replace(file.reading, rows=len(file.table.frame), used=tuple(used), left=left)


def _without_summaries(table: Table, strategy: str | None, draw: str | None) -> Table:
    if table.margin is not None:
        pattern = NO_STRATEGY if strategy else _NO_DRAW
        table = without_rows(table, table.margin, pattern, "summary figures")
    if draw or not strategy:
        labels = table.cells(draw or table.frame.columns[0])
        table = without_rows(table, labels, _NO_DRAW, "summary figures")
    if strategy:
        table = without_rows(table, table.cells(strategy), NO_STRATEGY, "summary figures")
        if derived := derived_from_others(list(table.texts(strategy, blank_ok=True).unique())):
            pattern = "|".join(re.sub(r"([!-/:-@[-`{-~])", r"\\\1", each) for each in derived)
            table = without_rows(table, table.cells(strategy), pattern, "summary figures")
    return table


def _rows_by_draw(table: Table, names: pd.Series, strategy: str, draw: str | None) -> Array:
    """Positions, by draw and strategy."""
    if draw is None and names.duplicated().any():
        row = names.duplicated().idxmax()
        cause = (
            f'"{names[row]}" is in an earlier row. Keep one or, if these are draws, number them '
            'in a column "draw".'
        )
        raise table.error(row, strategy, cause)
    draws = table.texts(draw) if draw else pd.Series("", names.index)
    (by_draw, draw_names), (by_strategy, strategies) = pd.factorize(draws), pd.factorize(names)
    twice = pd.Series(by_draw * len(strategies) + by_strategy, names.index).duplicated()
    if twice.any():
        cause = (
            "this draw and strategy are in an earlier row. Keep one row for each, with the total "
            "of any categories, and for one group and one discount rate."
        )
        raise table.error(twice.idxmax(), strategy, cause)
    rows = np.full((len(draw_names), len(strategies)), -1)
    rows[by_draw, by_strategy] = np.arange(len(names))
    for missing_draw, missing in np.argwhere(rows < 0):
        cause = f'draw {draw_names[missing_draw]} has no row for "{strategies[missing]}". Add it.'
        raise table.error(names.index[rows[missing_draw].max()], str(draw), cause)
    return rows


def _inputs(table: Table, used: set[Any]) -> dict[str, Array]:
    found = {}
    for heading in (each for each in table.frame.columns if each not in used):
        try:
            found[heading] = numbers_in(table, heading)
        except UserError as error:
            warn(f"{str(error).splitlines()[0]} That column is not used as an input.")
    return found
