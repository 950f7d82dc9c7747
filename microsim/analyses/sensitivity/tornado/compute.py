"""One input at a time, at each end of its range."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from microsim.analyses.context import AnalysisContext, check_base
from microsim.analyses.stored import Analysis
from microsim.engine.evaluator import Point
from microsim.engine.many_points import WATCHED
from microsim.errors import UserError, check_number, warn_of_no_effect
from microsim.inputs.parameters import Parameter
from microsim.lifetime.model import as_names
from microsim.results.estimates import Estimates
from microsim.results.verdict import CHEAPER, DEARER
from microsim.scenario.option_list import Options
from microsim.scenario.options import typed
from microsim.scenario.scenario import STANDARD, Scenario

_USUAL_PERCENT = 20


@dataclass(frozen=True)
class InputRange:
    parameter: Parameter
    low: float
    high: float
    basis: str
    """Where it came from."""

    @property
    def points(self) -> list[Point]:
        return [Point({self.parameter.label: end}) for end in (self.low, self.high)]


@dataclass(frozen=True)
class Result:
    """For one strategy at one point."""

    value: float
    margin: float
    """Of its move from the base case."""
    note: str


def tornado(
    scenario: str | Path | Scenario,
    *,
    vary: str | Sequence[str] = (),
    ranges: Mapping[str, Any] | None = None,
    percent: float | None = None,
    on: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Move each input to each end of its range, as `microsim tornado` does.

    A range is the (low, high) in `ranges`; or else `percent` either way, if that is given; or else
    the input's declared range, its 95% interval, or 20% either way. `vary` names the inputs. By
    default they are those with a range or a distribution or, with `percent`, all. `on` is
    "net_benefit", "icer" or any metric; the result is each strategy's gain over the reference.
    """
    context, vary, ranges = AnalysisContext(scenario, options), as_names(vary), ranges or {}
    if percent is not None:
        check_number(percent, "percent, written as in 20,", 1e-6, 1000)
    tried = _ranges(context, vary, ranges, percent)
    given = [each for each in tried if each.basis == "given"]
    if percent and given == tried:
        warn_of_no_effect("--percent", "every input that is varied has its own --range")
    written = {each.parameter.label: f"{typed(each.low)}:{typed(each.high)}" for each in given}
    own = {"vary": vary, "range": written, "percent": percent, "on": on}
    with context.working(["tornado"], own) as writer:
        points = [Point(), *(point for each in tried for point in each.points)]
        found = context.evaluate(points, None if on else (*WATCHED, *context.first_metrics))
        check_base(found)
        on = writer.record["on"] = context.outcome(on, found.metrics, "net_benefit", "icer", "cost")
        # A lone strategy is shown for itself.
        compared = range(1, len(found.strategies)) or [0]
        bars = [_bars(tried, _results(found, k, on), found.strategies[k]) for k in compared]
        writer.write_table("tornado", pd.concat(bars, ignore_index=True))
        writer.record.update(_noise_in_base(found, on) if context.sizes else {})
        if found.errors:
            writer.record["cautions"].append(
                f"The model is invalid at {len(found.errors)} of the ends, which are left blank. "
                f"The first: {next(iter(found.errors.values()))}"
            )
    return context.finished()


def _ranges(
    context: AnalysisContext, vary: Sequence[str], ranges: Mapping[str, Any], percent: float | None
) -> list[InputRange]:
    chosen = {each.label: each for each in _chosen(context, [*vary, *ranges], percent)}
    # A range for a whole input holds for each of its parts, unless the part has its own.
    wholes_first = sorted(ranges, key=len)
    given = {each.label: ranges[k] for k in wholes_first for each in context.parameters.under(k)}
    found = [_range_of(each, given.get(label), percent) for label, each in chosen.items()]
    if all(each.low >= each.high for each in found):
        raise UserError("No input has room to move. Give a range: --range INPUT=LOW:HIGH.")
    for label in (each.parameter.label for each in found if vary and each.low >= each.high):
        warn_of_no_effect(f"--vary {label}", "it has no room to move. Give it a --range")
    return [each for each in found if each.low < each.high]


def _chosen(context: AnalysisContext, names: list[str], percent: float | None) -> list[Parameter]:
    if names:
        return [parameter for name in names for parameter in context.parameters.under(name)]
    parameters = [each for each in context.parameters.values() if math.isfinite(each.base)]
    stated = [each for each in parameters if each.range or (each.distribution and not percent)]
    if stated and not percent:
        return stated
    return [each for each in parameters if each.name not in STANDARD or each.range]


def _range_of(parameter: Parameter, given: Any, percent: float | None) -> InputRange:
    if given is not None:
        return InputRange(parameter, *parameter.ends(given), "given")
    if not math.isfinite(parameter.base):
        raise UserError(
            f'"{parameter.label}" is unlimited, so give its range: --range INPUT=LOW:HIGH.'
        )
    if parameter.range and not (percent and parameter.base):
        wanted, basis = parameter.range, "stated range"
    elif parameter.distribution and not percent:
        wanted, basis = parameter.quantile(np.array([0.025, 0.975])), "95% interval"
    else:
        percent = percent or _USUAL_PERCENT
        wanted, basis = parameter.base * (1 + np.array([-1, 1]) * percent / 100), f"±{percent:g}%"
    low, high = np.clip(sorted(wanted), *parameter.limits).tolist()
    is_cut = [low, high] != sorted(wanted)
    return InputRange(parameter, low, high, basis + ", cut at its limit" * is_cut)


def _results(found: Estimates, strategy: int, on: str) -> list[Result]:
    """At the base case, and then at each range's low and high ends."""
    points = range(len(found.volumes))
    if on == "icer":
        remarks = {DEARER: "", CHEAPER: "saved for each unit lost"}
        judged = [found.judged(point, strategy) for point in points]
        margin = math.nan if found.batches else 0.0
        results = [Result(k.icer, margin, remarks.get(k.verdict, k.verdict)) for k in judged]
    else:
        values = (found.extra(on) if strategy else found.means[on])[:, strategy]
        margins = found.margin_of_move(on, strategy)
        results = [Result(values[point], margins[point], "") for point in points]
    return [
        replace(results[k], note="invalid") if k in found.errors else results[k] for k in points
    ]


def _bars(tried: list[InputRange], results: list[Result], strategy: str) -> pd.DataFrame:
    """The widest first."""
    base, *ends = results
    bars = pd.DataFrame(
        {
            "input": each.parameter.label,
            "low": each.low,
            "high": each.high,
            "result_low": at_low.value,
            "result_high": at_high.value,
            "result_base": base.value,
            "strategy": strategy,
            "base": each.parameter.base,
            "unit": each.parameter.unit,
            "basis": each.basis,
            "rescales_others": bool(each.parameter.shares),
            "margin_low": at_low.margin,
            "margin_high": at_high.margin,
            "note_low": at_low.note,
            "note_high": at_high.note,
            "note_base": base.note,
        }
        for each, at_low, at_high in zip(tried, ends[::2], ends[1::2], strict=True)
    )
    spanned = bars[["result_low", "result_high", "result_base"]]
    swing = spanned.max(axis=1) - spanned.min(axis=1)
    # An end at which the verdict changes matters more than any bar.
    changes = bars[["note_low", "note_high"]].ne(base.note).any(axis=1)
    return bars.loc[swing.mask(changes, np.inf).sort_values(ascending=False, kind="stable").index]


def _noise_in_base(found: Estimates, on: str) -> dict[str, dict[str, Any]]:
    """For the record, by strategy."""
    others = list(enumerate(found.strategies))[1:]
    if on != "icer":
        margins = {name: float(found.margin(on)[0, k]) for k, name in others}
        return {"base_margins": {k: None if math.isnan(v) else v for k, v in margins.items()}}
    judged = {name: found.judged(0, k) for k, name in others}
    known = {name: each for name, each in judged.items() if not math.isnan(each.icer)}
    return {"base_intervals": {k: [each.icer_low, each.icer_high] for k, each in known.items()}}
