"""Uncertainty from the patients of a trial, carried through the lifetime model.

Each patient's expected results are worked out once. A draw then only weighs them.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

import microsim.limits as limits
from microsim.analyses.context import AnalysisContext
from microsim.analyses.stored import Analysis
from microsim.analyses.uncertainty.psa import write_draws
from microsim.analyses.uncertainty.summary import DecisionOptions, Draws
from microsim.engine.cohort.strategies import metrics_of, solve_strategy
from microsim.engine.replication import events_of
from microsim.engine.stages import simulate_stages, value
from microsim.errors import UserError, check_known
from microsim.history import Array
from microsim.luck import KeyedLuck
from microsim.population.traits import RECORD, Choice, pick_weighted
from microsim.population.trial import Records, Trial
from microsim.results.effects import effect_of
from microsim.scenario.option_list import Options
from microsim.scenario.options import counted
from microsim.scenario.scenario import Plan, Scenario

_LIVES_FOR_EACH_PATIENT = 1000
_BIAS_THAT_MATTERS = 0.25
"""In standard errors."""


def bootstrap(
    scenario: str | Path | Scenario,
    *,
    draws: int = 1000,
    resample: str = "arms",
    wtp: float | Sequence[float] | None = None,
    population: float | None = None,
    **options: Unpack[Options],
) -> Analysis:
    """Resample the patients of a scenario's `Trial`, as `microsim bootstrap` does.

    With `resample="arms"` a draw resamples both arms whole and matches them afresh, which gives
    the uncertainty of the means. With "pairs" it is one treated patient and one of their matches,
    which gives the spread between patients. The rest is as for `psa`.
    """
    check_known(resample, ("arms", "pairs"), "a way to resample")
    context, asked = (
        AnalysisContext(scenario, options, replications=1),
        DecisionOptions.of(wtp, (), population),
    )
    draws, trial = counted(draws, "draws", 2), _trial_of(context.plan)
    own = {"draws": draws, "resample": resample}
    with context.working(
        ["bootstrap"], own, asked.flags, unwritten=("evppi", "invalid", "noise")
    ) as writer:
        patients = context.request.patients or _LIVES_FOR_EACH_PATIENT * len(trial.arms)
        lives = context.sizes.replications * patients if context.sizes else 0
        limits.check_limit(lives, limits.ARRIVALS, "lives in a bootstrap", "Use fewer --patients.")
        work = partial(_expected, context.plan, context.request.seed, lives)
        expected = list(context.pool.map(work, context.strategies))
        results = {name: np.column_stack([each[name] for each in expected]) for name in expected[0]}
        weigh = partial(
            _arms if resample == "arms" else _pair, trial, KeyedLuck(context.request.seed, 0)
        )
        table, rows = np.concatenate(list(results.values()), axis=1), []
        context.bar.total = draws
        for draw in range(draws):
            rows.append(weigh(draw) @ table)
            context.bar.update()
        means = np.array(rows).reshape(draws, len(results), -1)
        if np.isnan(means).all(axis=(1, 2)).any():
            raise UserError(
                "Some resamples leave nobody with a match. Match on fewer columns exactly."
            )
        metrics = {name: means[:, k] for k, name in enumerate(results)}
        writer.record["resample"] = resample
        write_draws(context, np.arange(draws), Draws(context.strategies, metrics), asked)
        if resample == "pairs":
            writer.record["cautions"].append(
                "Each draw is one pair of patients, so the intervals show how patients differ, not "
                "how sure the means are. The chances and EVPI are no guide to the decision."
            )
        else:
            whole = trial.weights(np.ones(len(trial.arms)))
            for name in (name for name in ("cost", "qalys") if name in metrics):
                as_it_stands = whole @ results[name]
                writer.record["cautions"] += _off_centre(name, as_it_stands, metrics[name], context)
    return context.finished()


def _off_centre(
    metric: str, as_it_stands: Array, drawn: Array, context: AnalysisContext
) -> list[str]:
    """A resample lacks a third of the controls, so its nearest matches are not the table's."""
    exact, gains = as_it_stands - as_it_stands[0], drawn - drawn[:, :1]
    allowed = gains.std(axis=0) * (_BIAS_THAT_MATTERS + 3 / np.sqrt(len(gains)))
    return [
        f"Matching afresh moves the centre of the draws. In {metric}, {name} differs from "
        f"{context.strategies[0]} by {exact[k]:+,.4g} in the table as it stands, and by "
        f"{gains[:, k].mean():+,.4g} over the draws. Quote the first, with the draws' spread."
        for k, name in enumerate(context.strategies)
        if abs(gains[:, k].mean() - exact[k]) > allowed[k] + 1e-9 * abs(as_it_stands[k])
    ]


def _trial_of(plan: Plan) -> Trial:
    records = [each.population.traits.get(RECORD) for each in plan.strategies.values()]
    trials = [each.trial for each in records if isinstance(each, Records)]
    if len(trials) < len(records) or any(each != trials[0] for each in trials):
        raise UserError(
            "A bootstrap needs every strategy's patients to come from one table of two arms: "
            "ms.Population(traits=ms.Trial(...).traits(arm)). netherlands_edisse is an example."
        )
    return trials[0]


def _expected(plan: Plan, seed: int, lives: int, name: str) -> dict[str, Array]:
    """Each metric for each row of the table; 0 for those of the other arm."""
    strategy = plan.strategies[name]
    records = strategy.population.traits[RECORD]
    rows, size = np.array(sorted(records.shares)), len(records.trial.arms)
    evenly = Choice(dict.fromkeys(rows.tolist(), 1 / len(rows)))
    population = replace(strategy.population, traits={**strategy.population.traits, RECORD: evenly})
    strategy = replace(strategy, population=population)
    if lives:
        if strategy.acute:
            raise UserError(
                "A bootstrap carries patients through a lifetime model, with no hospital."
            )
        luck = KeyedLuck(seed, 0)
        lived = simulate_stages(strategy, population.draw(lives, luck), None, luck, plan.horizon)
        each = value(strategy, lived, {}, plan.discount).metrics(events_of(plan), None)
        counts = np.bincount(lived.people[RECORD], minlength=size)[rows]
        if not counts.all():
            raise UserError("Too few --patients to simulate every row of the table. Leave it out.")
        found = {
            k: np.bincount(lived.people[RECORD], v, size)[rows] / counts for k, v in each.items()
        }
    else:
        found = metrics_of(solve_strategy(strategy, plan, RECORD), name, plan, None)
    if (health := effect_of(found, plan.effect)) is not None:
        found["effect"] = health
    whole = {metric: np.zeros(size) for metric in found}
    for metric, values in found.items():
        whole[metric][rows] = values
    return whole


def _arms(trial: Trial, luck: KeyedLuck, draw: int) -> Array:
    u, counts = (
        luck.uniform("bootstrap", np.arange(len(trial.arms)), draw),
        np.zeros(len(trial.arms)),
    )
    for rows in map(np.flatnonzero, (trial.is_treated, ~trial.is_treated)):
        counts[rows] = np.bincount((u[rows] * len(rows)).astype(int), minlength=len(rows))
    return trial.weights(counts)


def _pair(trial: Trial, luck: KeyedLuck, draw: int) -> Array:
    first, second = luck.uniform("bootstrap/pair", np.arange(2), draw)
    treated = pick_weighted(trial.is_treated, first)
    counts = (~trial.is_treated).astype(float)
    counts[treated] = 1
    control = pick_weighted(trial.weights(counts) * ~trial.is_treated, second)
    return np.bincount([treated, control], minlength=len(counts)).astype(float)
