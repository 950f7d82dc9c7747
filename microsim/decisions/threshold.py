"""The value of an input at which a decision, or the sign of a difference, flips."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from microsim.analysis.estimates import Estimates
from microsim.decisions.bench import Bench
from microsim.decisions.evaluator import Point
from microsim.errors import UserError
from microsim.history import Array
from microsim.inputs.levers import Lever
from microsim.runner.options import Options
from microsim.runner.scenario import Scenario
from microsim.runner.stored import Analysis

_TIMES_THE_BASE = 10
_EXACT = {"steps": 41, "rounds": 60}
_SAMPLED = {"steps": 7, "rounds": 4}


def threshold(
    scenario: str | Path | Scenario,
    input: str,
    *,
    between: Any = None,
    on: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Find where each strategy crosses the reference, as `microsim threshold` does.

    `on` is "net_benefit", "cost" or any metric; by default, the first of those that there is.
    `between` is the (low, high) to search. By default it is the input's declared range, or else
    from 0 to ten times its value, within its limits. A strategy that never crosses gets a null.
    """
    bench = Bench(scenario, options)
    if "=" in input:
        input, _, between = input.partition("=")
    lever = bench.levers.one(input)
    if len(bench.strategies) < 2:
        raise UserError("A threshold is where two strategies cross, and there is only one.")
    low, high = _search_range(lever) if between is None else lever.ends(between)
    own = {"between": f"{low:g}:{high:g}", "on": on}
    with bench.working(["threshold", input], own) as writer:
        search = _Search(bench, lever, on)
        grid = np.linspace(low, high, (_SAMPLED if bench.sizes else _EXACT)["steps"])
        crossings = search.run(np.union1d(grid, [lever.base] if low < lever.base < high else []))
        about = {"input": input, "unit": lever.unit, "between": [low, high], "on": search.on}
        writer.record.update(about, base=lever.base if math.isfinite(lever.base) else None)
        writer.write_table("threshold", search.thresholds(crossings))
        writer.write_table("curve", search.curve())
        if len(bench.strategies) > 2 and search.on in ("net_benefit", "cost"):
            writer.write_table("switches", search.switches(crossings))
        if search.invalid:
            values = ", ".join(f"{value:g}" for value in sorted(search.invalid)[:8])
            writer.record["cautions"].append(
                f"The model is invalid at {input} = {values}{', ...' * (len(search.invalid) > 8)}, "
                f"so the search left that part out. {next(iter(search.invalid.values()))}"
            )
    return bench.finished()


def _search_range(lever: Lever) -> tuple[float, float]:
    if lever.range:
        return lever.range
    low, high = lever.limits
    if high - low <= 2:
        return low, high
    if not lever.base or math.isinf(lever.base):
        raise UserError(f'"{lever.label}" gives no scale to search on. Add --between LOW:HIGH.')
    ends = sorted([0, _TIMES_THE_BASE * lever.base])
    return max(low, ends[0]), min(high, ends[1])


@dataclass
class _Crossing:
    """Of two strategies' results, closed in on by false position."""

    first: int
    second: int
    ends: list[float]
    gaps: list[float]
    slope: float
    margin: float = 0.0
    """Of the gap."""
    is_settled: bool = False
    moved_last: int = -1

    @property
    def value(self) -> float:
        (low, high), (below, above) = self.ends, self.gaps
        return low if below == above else low + (high - low) * below / (below - above)

    def narrow(self, value: float, gap: float, margin: float) -> None:
        width = self.ends[1] - self.ends[0]
        is_close = abs(gap) <= max(margin / 20, abs(self.slope * value) * 1e-12)
        if math.isnan(gap) or is_close or width <= abs(value) * 1e-12:
            self.margin = self.margin if math.isnan(gap) else margin
            self.ends, self.is_settled = [value - (gap / self.slope if is_close else 0)] * 2, True
            return
        side = int((gap > 0) == (self.gaps[1] > 0))
        # The Illinois rule, without which one end may never move.
        self.gaps[1 - side] /= 2 if side == self.moved_last else 1
        self.ends[side], self.gaps[side], self.moved_last, self.margin = value, gap, side, margin


class _Search:
    def __init__(self, bench: Bench, lever: Lever, on: str | None) -> None:
        self._bench, self._lever, self._asked = bench, lever, on
        self.invalid: dict[float, str] = {}

    def _at(self, values: Any) -> Estimates:
        found = self._bench.evaluate([Point({self._lever.label: float(v)}) for v in values], None)
        self.invalid |= {values[point]: error for point, error in found.errors.items()}
        return found

    def run(self, grid: Array) -> list[_Crossing]:
        found = self._at(grid)
        valid = [point for point in range(len(grid)) if point not in found.errors]
        if len(valid) < 2:
            raise UserError(
                f"The model is invalid across this range. {found.errors[max(found.errors)]}"
            )
        self.on = self._bench.outcome(self._asked, found.metrics, "net_benefit", "cost")
        self._grid, self._found = grid[valid], found.at(valid)
        pairs = combinations(range(len(found.strategies)), 2)
        crossings = [crossing for pair in pairs for crossing in self._brackets(*pair)]
        for _ in range((_SAMPLED if self._bench.sizes else _EXACT)["rounds"]):
            if not (open_ := [each for each in crossings if not each.is_settled]):
                break
            values = [each.value for each in open_]
            found = self._at(values)
            for point, (each, value) in enumerate(zip(open_, values, strict=True)):
                gap = (
                    found.means[self.on][point, each.second]
                    - found.means[self.on][point, each.first]
                )
                each.narrow(value, gap, found.margin(self.on, each.first)[point, each.second])
        return crossings

    def _brackets(self, first: int, second: int) -> list[_Crossing]:
        extra = self._found.extra(self.on)
        gaps = extra[:, second] - extra[:, first]
        if first:
            # Only a change in the best of all is reported between two that are not the reference.
            best = (extra if self.on == "net_benefit" else -extra).argmax(axis=1)
            if self.on not in ("net_benefit", "cost") or len(set(best)) < 2:
                return []
        steps = [(a, b) for a, b in pairwise(np.flatnonzero(gaps)) if gaps[a] * gaps[b] < 0]
        return [
            _Crossing(
                *(first, second, [self._grid[a], self._grid[b]], [gaps[a], gaps[b]]),
                (gaps[b] - gaps[a]) / (self._grid[b] - self._grid[a]),
            )
            for a, b in steps
        ]

    def thresholds(self, crossings: list[_Crossing]) -> pd.DataFrame:
        rows, extra, margin = [], self._found.extra(self.on), self._found.margin(self.on)
        for k, name in list(enumerate(self._found.strategies))[1:]:
            own = [each for each in crossings if (each.first, each.second) == (0, k)]
            for each in own:
                signs = ("lower", "higher") if each.slope > 0 else ("higher", "lower")
                rows.append((name, each.value, each.margin / abs(each.slope), *signs))
            if not own:
                sign = (
                    "higher" if extra[:, k].max() > 0 else "lower" if extra[:, k].any() else "same"
                )
                if margin[:, k].any() and (abs(extra[:, k]) < margin[:, k]).any():
                    sign = "unclear"
                rows.append((name, math.nan, math.nan, sign, sign))
        table = pd.DataFrame(rows, columns=["strategy", "value", "margin", "below", "above"])
        table.insert(0, "input", self._lever.label)
        return table

    def switches(self, crossings: list[_Crossing]) -> pd.DataFrame:
        """Where the best of all the strategies changes."""
        rows, names, sign = [], self._found.strategies, 1 if self.on == "net_benefit" else -1
        crossings = sorted(crossings, key=lambda each: each.value)
        results: Any = (
            sign * self._at([each.value for each in crossings]).means[self.on] if crossings else []
        )
        for each, result in zip(crossings, results, strict=True):
            pair = [each.first, each.second][:: 1 if sign * each.slope > 0 else -1]
            if result[pair].max() >= result.max():
                margin = each.margin / abs(each.slope)
                rows.append((self._lever.label, each.value, margin, *(names[k] for k in pair)))
        return pd.DataFrame(rows, columns=["input", "value", "margin", "best_below", "best_above"])

    def curve(self) -> pd.DataFrame:
        found, others = self._found, self._found.strategies[1:]
        return pd.DataFrame(
            {"value": np.repeat(self._grid, len(others)), "strategy": others * len(self._grid)}
            | {"difference": found.extra(self.on)[:, 1:].ravel()}
            | {"difference_margin": found.margin(self.on)[:, 1:].ravel()}
        )
