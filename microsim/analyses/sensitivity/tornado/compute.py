"""One input at a time, at each end of its range."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from microsim.analyses.context import WATCHED, AnalysisContext, check_base
from microsim.analyses.stored import Analysis
from microsim.engine.evaluator import Point
from microsim.errors import UserError, check_number, warn_of_no_effect
from microsim.history import Array
from microsim.inputs.parameters import Parameter
from microsim.lifetime.model import as_names
from microsim.results.estimates import Estimates
from microsim.results.verdict import CHEAPER, DEARER
from microsim.scenario.options import Options, typed
from microsim.scenario.scenario import STANDARD, Scenario

_USUAL_PERCENT = 20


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
    chosen = _chosen(context, [*vary, *ranges], percent)
    # A range for a whole input holds for each of its parts, unless the part has its own.
    given = {
        each.label: ranges[k]
        for k in sorted(ranges, key=len)
        for each in context.parameters.under(k)
    }
    ends = {each.label: _ends(each, given.get(each.label), percent) for each in chosen}
    ends = {label: each for label, each in ends.items() if each[0] < each[1]}
    if not ends:
        raise UserError("No input has room to move. Give a range: --range INPUT=LOW:HIGH.")
    for label in (each.label for each in chosen if vary and each.label not in ends):
        warn_of_no_effect(f"--vary {label}", "it has no room to move. Give it a --range")
    if percent and set(ends) <= set(given):
        warn_of_no_effect("--percent", "every input that is varied has its own --range")
    written = {k: f"{typed(ends[k][0])}:{typed(ends[k][1])}" for k in given}
    own = {"vary": vary, "range": written, "percent": percent, "on": on}
    with context.working(["tornado"], own) as writer:
        points = [Point({label: end}) for label, (*pair, _) in ends.items() for end in pair]
        found = context.evaluate(
            [Point(), *points], None if on else (*WATCHED, *context.first_metrics)
        )
        check_base(found)
        on = writer.record["on"] = context.outcome(on, found.metrics, "net_benefit", "icer", "cost")
        writer.write_table("tornado", _table(context, ends, found, on))
        if found.errors:
            writer.record["cautions"].append(
                f"The model is invalid at {len(found.errors)} of the ends, which are left blank. "
                f"The first: {next(iter(found.errors.values()))}"
            )
    return context.finished()


def _chosen(context: AnalysisContext, names: list[str], percent: float | None) -> list[Parameter]:
    if names:
        return [parameter for name in names for parameter in context.parameters.under(name)]
    parameters = [each for each in context.parameters.values() if math.isfinite(each.base)]
    stated = [each for each in parameters if each.range or (each.distribution and not percent)]
    if stated and not percent:
        return stated
    return [each for each in parameters if each.name not in STANDARD or each.range]


def _ends(parameter: Parameter, given: Any, percent: float | None) -> tuple[float, float, str]:
    """With where they came from."""
    if given is not None:
        return *parameter.ends(given), "given"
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
    return low, high, basis + ("" if [low, high] == sorted(wanted) else ", cut at its limit")


def _table(
    context: AnalysisContext, ends: dict[str, Any], found: Estimates, on: str
) -> pd.DataFrame:
    frames, parameters = [], [context.parameters[label] for label in ends]
    for k in range(min(1, len(found.strategies) - 1), len(found.strategies)):
        results, margins, notes = _results(found, k, on)
        frame = pd.DataFrame(
            {"input": list(ends)}
            | {"low": [e[0] for e in ends.values()], "high": [e[1] for e in ends.values()]}
            | {"result_low": results[1::2], "result_high": results[2::2], "result_base": results[0]}
            | {
                "strategy": found.strategies[k],
                "base": [parameter.base for parameter in parameters],
            }
            | {
                "unit": [parameter.unit for parameter in parameters],
                "basis": [e[2] for e in ends.values()],
            }
            | {"rescales_others": [bool(parameter.shares) for parameter in parameters]}
            | {"margin_low": margins[1::2], "margin_high": margins[2::2]}
            | {"note_low": notes[1::2], "note_high": notes[2::2], "note_base": notes[0]}
        )
        spanned = frame[["result_low", "result_high", "result_base"]]
        swing = spanned.max(axis=1) - spanned.min(axis=1)
        # An end at which the verdict changes matters more than any bar.
        changes = frame[["note_low", "note_high"]].ne(frame["note_base"], axis=0).any(axis=1)
        frames.append(
            frame.loc[swing.mask(changes, np.inf).sort_values(ascending=False, kind="stable").index]
        )
        if k and context.sizes and on != "icer":
            context.writer.record.setdefault("base_margins", {})[found.strategies[k]] = _or_none(
                found.margin(on)[0, k]
            )
        elif k and context.sizes and not math.isnan(results[0]):
            intervals = context.writer.record.setdefault("base_intervals", {})
            intervals[found.strategies[k]] = list(map(float, found.judged(0, k)[2:]))
    return pd.concat(frames, ignore_index=True)


def _or_none(number: float) -> float | None:
    return None if math.isnan(number) else float(number)


def _results(found: Estimates, strategy: int, on: str) -> tuple[Array, Array, list[str]]:
    """For each point: the result, the margin of its move from the base case, and any remark."""
    points = range(len(found.means["patients_per_year"]))
    notes = ["invalid" if point in found.errors else "" for point in points]
    if on == "icer":
        icers, verdicts, *_ = zip(*(found.judged(point, strategy) for point in points), strict=True)
        said = {DEARER: "", CHEAPER: "saved for each unit lost"}
        notes = [note or said.get(each, each) for note, each in zip(notes, verdicts, strict=True)]
        return np.array(icers), np.full(len(points), np.nan if found.batches else 0.0), notes
    results = (found.extra(on) if strategy else found.means[on])[:, strategy]
    return results, found.margin_of_move(on, strategy), notes
