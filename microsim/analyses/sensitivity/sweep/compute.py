"""The scenario over a grid of one input or two."""

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from microsim.analyses.context import AnalysisContext, beside
from microsim.analyses.stored import Analysis
from microsim.engine.evaluator import Point
from microsim.engine.many_points import WATCHED
from microsim.errors import UserError
from microsim.scenario.option_list import Options
from microsim.scenario.options import typed
from microsim.scenario.scenario import Scenario

_MOST_POINTS = 100_000


def sweep(
    scenario: str | Path | Scenario,
    grid: Mapping[str, Any],
    *,
    on: str | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Run every combination of values, as `microsim sweep` does.

    `grid` gives one input or two a list of values, or the text "LOW:HIGH:STEPS". `on` is the metric
    that is shown; the table has them all.
    """
    context = AnalysisContext(scenario, options)
    if len(grid) not in (1, 2):
        raise UserError("A sweep takes one input or two, each as INPUT=LOW:HIGH:STEPS.")
    axes = {label: _values(context, label, given) for label, given in grid.items()}
    if np.prod([len(values) for values in axes.values()]) > _MOST_POINTS:
        raise UserError(f"That grid has over {_MOST_POINTS:,} points. Take fewer steps.")
    context.warn_if_set(axes, "the sweep gives that input its values")
    combinations = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    points = [
        Point(
            {label: value for label, value in each.items() if label in context.parameters},
            {label: value for label, value in each.items() if label not in context.parameters},
        )
        for each in combinations
    ]
    words = ["sweep", *(f"{label}={typed(given)}" for label, given in grid.items())]
    with context.working(words, {"on": on}) as writer:
        found = context.evaluate(points, None if on else (*WATCHED, *context.first_metrics))
        if len(found.errors) == len(points):
            raise UserError(f"The model is invalid all over this grid. {found.errors[0]}")
        table = found.compared()
        inputs = beside(
            {k: [each[k] for each in combinations] for k in axes}, table, len(found.strategies)
        )
        texts = [
            column
            for column, label in zip(inputs, axes, strict=True)
            if label not in context.parameters
        ]
        writer.write_table("sweep", inputs.join(table), own=texts)
        writer.record["axes"] = list(inputs)
        writer.record["on"] = context.outcome(
            on, found.metrics, "net_benefit", "cost", keeps_others=True
        )
        if found.errors:
            point, error = next(iter(found.errors.items()))
            where = ", ".join(f"{k}={typed(v)}" for k, v in combinations[point].items())
            writer.record["cautions"].append(
                f"The model is invalid at {len(found.errors)} of the points, which are left blank. "
                f"At {where}: {error}"
            )
    return context.finished()


def _values(context: AnalysisContext, label: str, given: Any) -> list[Any]:
    if isinstance(given, str) and given.count(":") == 2:
        ends, _, steps = given.rpartition(":")
        if not steps.strip().isdigit() or not 2 <= int(steps) <= _MOST_POINTS:
            raise UserError(
                f"{label}={given}: STEPS must be a whole number, 2 to {_MOST_POINTS:,}."
            )
        values = np.linspace(*context.parameters.one(label).ends(ends), int(steps))
        return [float(f"{value:.14g}") for value in values]
    listed = given.split(",") if isinstance(given, str) else list(given) if np.ndim(given) else []
    if len(listed) < 2:
        raise UserError(f"Give {label} as LOW:HIGH:STEPS, or as two or more values with commas.")
    if isinstance(context.plan.inputs.values.get(label), bool | str):
        return list(dict.fromkeys(str(each).strip() for each in listed))
    return list(dict.fromkeys(map(context.parameters.one(label).read, listed)))
