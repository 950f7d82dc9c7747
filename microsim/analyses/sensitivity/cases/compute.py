"""Named sets of changes, side by side."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from microsim.analyses.context import AnalysisContext
from microsim.analyses.stored import Analysis
from microsim.analyses.uncertainty.measures import chance_of_being_best
from microsim.analyses.uncertainty.psa import drawn, invalid_draw
from microsim.engine.evaluator import Point
from microsim.engine.replication import events_of
from microsim.errors import UserError
from microsim.scenario.option_list import Options
from microsim.scenario.options import counted
from microsim.scenario.scenario import Scenario

BASE = "base"


def cases(
    scenario: str | Path | Scenario,
    changes: Mapping[str, Mapping[str, Any]] | None = None,
    *,
    draws: int | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Run the base case and each named set of `changes`, as `microsim cases` does.

    A case sets inputs as `set` does, and may name a "perspective". By default the cases are the
    scenario's own or, if it has none, no discounting and each other perspective. With `draws`,
    each gets 95% intervals from a PSA, in which the inputs that it sets are held fixed.
    """
    context = AnalysisContext(scenario, options, replications=1 if draws else None)
    named = dict(changes or context.loaded.scenario.cases or _usual(context))
    named = named if {} in map(dict, named.values()) or BASE in named else {BASE: {}} | named
    for name, settings in named.items():
        try:
            context.evaluator.plan(Point(settings=settings))
        except UserError as error:
            raise UserError(f'case "{name}": {error}') from None
    with context.working(["cases"], {"draws": draws and counted(draws, "draws", 2)}) as writer:
        found = context.evaluate([Point(settings=settings) for settings in named.values()], None)
        for point, problem in found.errors.items():
            raise UserError(f'case "{list(named)[point]}": {problem}')
        table = found.compared().drop(columns="problem")
        table.insert(0, "case", np.repeat(list(named), len(found.strategies)))
        if draws is not None:
            spreads = [_spread(context, name, settings, draws) for name, settings in named.items()]
            table = table.join(pd.concat(spreads, ignore_index=True))
        writer.record.update(draws=draws, counted_events=list(events_of(context.plan)))
        writer.record["cohort_size"] = context.reference.population.size
        writer.write_table("cases", table)
    return context.finished()


def _usual(context: AnalysisContext) -> dict[str, dict[str, Any]]:
    others = [
        name for name in context.loaded.scenario.perspectives if name != context.plan.perspective
    ]
    found: dict[str, dict[str, Any]] = {"undiscounted": {"discount_costs": 0, "discount_health": 0}}
    return found | {f"{name}_perspective": {"perspective": name} for name in others}


def _spread(
    context: AnalysisContext, name: str, settings: Mapping[str, Any], draws: int
) -> pd.DataFrame:
    points = drawn(context, draws, settings)
    found = context.evaluate_draws(points, stop_at_error=True)
    if found.errors:
        raise UserError(f'case "{name}": {invalid_draw(points, found)}')
    columns: dict[str, Any] = {}
    for metric in found.metrics:
        low, high = np.percentile(found.extra(metric), [2.5, 97.5], axis=0)
        columns |= {f"extra_{metric}_low": low, f"extra_{metric}_high": high}
    if "net_benefit" in found.means:
        columns["probability_best"] = chance_of_being_best(found.means["net_benefit"])
    return pd.DataFrame(columns)
