"""Small scenarios whose answers can be worked out by hand."""

from pathlib import Path

import pandas as pd
import pytest
from microsim.populations import england
from microsim.scenarios import england as england_scenario
from scipy import stats

import microsim as ms
from microsim.engine.cohort.strategies import cohort_metrics, solve_plan
from microsim.lifetime.model import as_names
from microsim.scenario.options import RunOptions
from microsim.scenario.scenario import inputs_for, make_plan

YEAR = ms.years(1)


def county(strokes=(300, 200, 100), **hospital_columns):
    """Three areas, and a hospital of each level."""
    ids = ["centre", "district", "cottage"]
    areas = ["city", "town", "moor"]
    return {
        "hospitals": pd.DataFrame({"hospital": ids, "level": [3, 2, 1], **hospital_columns}),
        "areas": pd.DataFrame({"area": areas, "strokes_per_year": strokes}),
        "travel": pd.DataFrame(
            {
                "area": areas,
                "centre": [10, 40, 90],
                "district": [35, 12, 30],
                "cottage": [80, 25, 5],
            }
        ),
        "transfers": pd.DataFrame(
            {
                "hospital": ids,
                "centre": [0, 33, 85],
                "district": [33, 0, 27],
                "cottage": [85, 27, 0],
            }
        ),
    }


def plan_for(scenario, settings=None, tables=None):
    request = RunOptions(set=settings or {}, tables=tables or {})
    return make_plan(scenario, inputs_for(scenario, Path(), request))


def england_strategies(tables=None, **settings):
    return plan_for(england_scenario.scenario, settings, tables or county()).strategies


def variants_of_today(make):
    """England's inputs, with the strategies that `make` builds from today's."""
    discount = ms.Discount(costs=0.035, health=0.035)
    return ms.Scenario(
        england.Inputs, lambda p: make(england.today(p)), wtp=20_000, discount=discount
    )


def cohort(model, prices=None, traits=None, **options):
    population = ms.Population(traits=traits or {"age": 60})
    strategy = ms.Strategy(population=population, lifetime=model, prices=prices)
    return ms.Scenario(ms.Inputs, lambda p: {"only": strategy}, **options)


def study(*wards, traits=None, prices=None, **options):
    """A bed study with one patient a day."""
    timing = {
        k: options.pop(k) for k in ("warm_up", "by_weekday", "by_month", "growth") if k in options
    }
    arrivals = ms.Arrivals(rate=ms.rate(1, per=ms.days(1)), **timing)
    strategy = ms.Strategy(
        population=ms.Population(arrivals=arrivals, traits=traits or {}),
        acute=ms.BedStudy(wards=wards, **options),
        prices=prices,
    )
    return ms.Scenario(ms.Inputs, lambda p: {"only": strategy})


def erlang_b(beds, load):
    return stats.poisson(load).pmf(beds) / stats.poisson(load).cdf(beds)


def erlang_c(beds, load):
    """From the stationary distribution of M/M/c."""
    queueing = stats.poisson(load).pmf(beds) / (1 - load / beds)
    return queueing / (stats.poisson(load).cdf(beds - 1) + queueing)


def solved(scenario, strategy=None, **settings):
    """A strategy's metrics from the cohort engine."""
    plan = plan_for(scenario, settings)
    return cohort_metrics(plan, solve_plan(plan))[strategy or next(iter(plan.strategies))]


def model_of(*transitions, **options):
    """A model whose states are those that the transitions name, starting in the first."""
    names = [name for each in transitions for name in (*as_names(each.origin), *each.branches)]
    return ms.StateModel(states=list(dict.fromkeys(names)), transitions=transitions, **options)


def assert_both_engines_give(run, scenario, rel=1e-9, patients=40_000, **expected):
    exact = solved(scenario)
    sampled = run(scenario, patients=patients, detail="summary")
    for metric, wanted in expected.items():
        assert exact[metric] == pytest.approx(wanted, rel=rel), metric
        assert_within_error(sampled, metric, wanted, also=rel * abs(wanted))


def figure(results, metric, strategy=None):
    rows = results.summary[results.summary.metric == metric]
    return (rows if strategy is None else rows[rows.strategy == strategy]).iloc[0]


def assert_within_error(results, metric, expected, strategy=None, also=0.0):
    """Within four standard errors, and those small enough for that to mean something."""
    found = figure(results, metric, strategy)
    assert found.se < 0.02 * abs(expected)
    assert abs(found.value - expected) < 4 * (found.se**2 + also**2) ** 0.5 + 1e-9, found


class DrugInputs(ms.Inputs):
    death = ms.param(ms.rate(0.2), source="a test")
    effect = ms.param(ms.hazard_ratio(0.5), source="a test")
    price = ms.param(ms.cost(1000, per=YEAR), source="a test")
    start_up = ms.param(ms.cost(0), source="a test")
    utility = ms.param(0.8, source="a test", within=(0, 1))


def drug_strategies(p):
    usual = ms.Strategy(
        population=ms.Population(size=1000),
        lifetime=model_of(ms.Transition("alive", "dead", p.death)),
        prices=ms.Prices(utilities={"alive": p.utility}),
    )
    costs = ms.InState("alive", p.price, payer="pharmacy"), ms.UpFront("start", p.start_up)
    return {"usual": usual, "drug": usual.adding(ms.Effect(p.effect, to="dead"), *costs)}


def drug(**options):
    """Lives of 5 years, or of 10 on a drug at 1,000 a year: 4 QALYs for 10,000."""
    inputs = {k: options.pop(k) for k in list(options) if hasattr(DrugInputs, k)}
    defaults = {"wtp": 5000, "horizon": ms.years(200)}
    return ms.Scenario(type("Inputs", (DrugInputs,), inputs), drug_strategies, **defaults | options)


def at_once(make, **options):
    """A scenario whose strategies give the (cost, QALYs) that `make` says, by name."""
    inputs = {k: options.pop(k) for k in list(options) if k not in ms.Scenario.__annotations__}
    model = model_of(ms.Transition("alive", "dead", ms.rate(0)), cycles=ms.Cycles(YEAR))

    def strategies(p):
        return {
            name: ms.Strategy(
                population=ms.Population(),
                lifetime=model,
                prices=ms.Prices(
                    costs=[ms.UpFront("all", ms.cost(cost))],
                    utilities={"alive": 0},
                    health=[ms.UpFront("all", ms.qalys(qalys))],
                ),
            )
            for name, (cost, qalys) in make(p).items()
        }

    return ms.Scenario(type("Inputs", (ms.Inputs,), inputs), strategies, horizon=YEAR, **options)
