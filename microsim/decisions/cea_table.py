"""Reads costs and effects from another tool: a row for each strategy, or draws, long or wide."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from microsim.decisions.summing_up import Draws
from microsim.errors import UserError, check_known, warn
from microsim.history import Array
from microsim.inputs.reading.files import read_cells
from microsim.inputs.reading.headers import TOTAL, without_rows
from microsim.inputs.tables import Table, listed, tidy_name

_HEADINGS = {
    "strategy": ("strategy", "strategy_name", "intervention", "treatment", "option", "arm", "name"),
    "cost": ("cost", "costs", "total_cost", "total_costs", "mean_cost"),
    "effect": (
        *("effect", "effects", "effectiveness", "eff", "qalys", "qaly", "total_qalys"),
        *("mean_qalys", "life_years", "lys"),
    ),
    "draw": ("draw", "iteration", "sample", "simulation", "sim", "run", "trial"),
}
_WIDE = re.compile(r"(costs?|effects?|effectiveness|eff|qalys?)[\s_.:(\[-]+(.+?)[)\]]?", re.I)
_WIDE_REVERSED = re.compile(r"(.+?)[\s_.:-]+(costs?|effects?|qalys?)", re.I)
# What a spreadsheet works out from its strategies or draws, and would pass for one more of them.
# The two differ because "SD" or "max" may well name a strategy.
_NO_STRATEGY = rf"{TOTAL}|(mean|average|incr?|increment(al)?|diff(erence)?|delta|Δ)\.?( ?[:(].*)?"
_NO_DRAW = (
    rf"{_NO_STRATEGY}|(median|sd|se|st(d|andard)?[. ]*(dev(iation)?|err(or)?)|variance|min(imum)?"
    r"|max(imum)?)\.?( ?[:(].*)?|(lower|upper)( .*)? (ci|limit|bound)|.*(percentile|quantile)"
)


def read_results(
    file: str | Path | pd.DataFrame, own: Mapping[str, str]
) -> tuple[Table, Draws, str]:
    """The cells, what they hold, and the effect's heading. `own` maps our columns to theirs."""
    for name in own:
        check_known(name, _HEADINGS, "a column that cea reads", "--column")
    table = read_cells(file, [name for names in _HEADINGS.values() for name in names[:2]])
    return table, *_read(table, own)


def _heading(table: Table, ours: str, own: Mapping[str, str]) -> str | None:
    if ours in own:
        check_known(own[ours], table.frame.columns, "a column", table.name)
        return own[ours]
    # A unit may follow in brackets, as in "Cost (GBP)".
    tidied = {tidy_name(re.sub(r"\s*[(\[].*", "", h)): h for h in reversed(table.frame.columns)}
    return next((tidied[name] for name in _HEADINGS[ours] if name in tidied), None)


def _read(table: Table, own: Mapping[str, str]) -> tuple[Draws, str]:
    """With the heading of the effect."""
    strategy, cost, effect, draw = (_heading(table, ours, own) for ours in _HEADINGS)
    table = _without_summaries(table, strategy, draw)
    if strategy is None:
        return _wide(table, draw)
    if cost is None or effect is None:
        missing = "cost" if cost is None else "effect"
        raise UserError(
            f'{table.name}: needs a column "{missing}". It has: {", ".join(table.frame.columns)}. '
            f"Name yours with --column {missing}=HEADER."
        )
    names = table.texts(strategy)
    rows = _rows_by_draw(table, names, strategy, draw)
    metrics = {"cost": _numbers(table, cost)[rows], "effect": _numbers(table, effect)[rows]}
    inputs = _inputs(table, {strategy, cost, effect, draw}) if len(rows) > 1 else {}
    # A column that differs between the strategies of one draw is a result, not an input.
    shared = {k: v[rows[:, 0]] for k, v in inputs.items() if (v[rows] == v[rows[:, :1]]).all()}
    return Draws(list(names.unique()), metrics, shared), effect


def _without_summaries(table: Table, strategy: str | None, draw: str | None) -> Table:
    if table.margin is not None:
        pattern = _NO_STRATEGY if strategy else _NO_DRAW
        table = without_rows(table, table.margin, pattern, "summary figures")
    if draw or not strategy:
        labels = table.cells(draw or table.frame.columns[0])
        table = without_rows(table, labels, _NO_DRAW, "summary figures")
    if strategy:
        table = without_rows(table, table.cells(strategy), _NO_STRATEGY, "summary figures")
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
        raise table.error(twice.idxmax(), strategy, "this draw and strategy are in an earlier row.")
    rows = np.full((len(draw_names), len(strategies)), -1)
    rows[by_draw, by_strategy] = np.arange(len(names))
    for missing_draw, missing in np.argwhere(rows < 0):
        cause = f'draw {draw_names[missing_draw]} has no row for "{strategies[missing]}". Add it.'
        raise table.error(names.index[rows[missing_draw].max()], str(draw), cause)
    return rows


def _wide(table: Table, draw: str | None) -> tuple[Draws, str]:
    headings = list(table.frame.columns)
    parts = {h: found.groups() for h in headings if (found := _WIDE.fullmatch(h))}
    parts = parts or {h: m.groups()[::-1] for h in headings if (m := _WIDE_REVERSED.fullmatch(h))}
    summaries = [h for h, (_, name) in parts.items() if re.fullmatch(_NO_STRATEGY, name, re.I)]
    if summaries:
        warn(f"{table.name}: left out {listed(summaries)} as summary figures.")
    parts = {h: part for h, part in parts.items() if h not in summaries}
    costs = {name: h for h, (kind, name) in parts.items() if kind.lower().startswith("c")}
    effects = {name: h for h, (kind, name) in parts.items() if not kind.lower().startswith("c")}
    names = [name for name in costs if name in effects]
    if not names:
        raise UserError(
            f'{table.name}: needs columns "strategy", "cost" and "effect", or a pair "cost_NAME" '
            f'and "effect_NAME" for each strategy. It has: {", ".join(headings[:30])}.'
        )
    for name, heading in (costs | effects).items():
        if name not in names:
            warn(f'{table.name}: "{heading}" has no partner, so it is an input and no strategy.')
    metrics = {
        metric: np.column_stack([_numbers(table, found[name]) for name in names])
        for metric, found in (("cost", costs), ("effect", effects))
    }
    used = {draw, *summaries, *(found[name] for found in (costs, effects) for name in names)}
    return Draws(names, metrics, _inputs(table, used)), parts[effects[names[0]]][0]


def _numbers(table: Table, heading: str) -> Array:
    return table.numbers(heading, -math.inf)


def _inputs(table: Table, used: set[Any]) -> dict[str, Array]:
    found = {}
    for heading in (each for each in table.frame.columns if each not in used):
        try:
            found[heading] = _numbers(table, heading)
        except UserError as error:
            warn(f"{str(error).splitlines()[0]} That column is not used as an input.")
    return found
