"""Solves every strategy as a cohort, and lays the results out as a run's tables."""

import math

import pandas as pd

from microsim.cohort.cells import NeedsIndividuals
from microsim.cohort.solution import Extrapolated, Solution
from microsim.cohort.solve import solve
from microsim.results.summary import check_event_name, exact_summary
from microsim.results.years import years_table
from microsim.runner.scenario import Plan
from microsim.runner.stages import shows_first_year
from microsim.runner.strategy import Strategy

Solved = Solution | Extrapolated


def solve_strategy(strategy: Strategy, plan: Plan) -> Solved:
    if strategy.acute is not None or strategy.lifetime is None:
        raise NeedsIndividuals("it has an acute pathway, in which patients compete for beds")
    parts = strategy.population, strategy.lifetime, strategy.prices
    return solve(*parts, plan.discount, plan.horizon.years)


def solve_plan(plan: Plan) -> dict[str, Solved]:
    return {name: solve_strategy(strategy, plan) for name, strategy in plan.strategies.items()}


def cohort_metrics(plan: Plan, solved: dict[str, Solved]) -> dict[str, dict[str, float]]:
    events = dict.fromkeys((event for each in solved.values() for event in each.events), 0.0)
    found = {}
    for name, solution in solved.items():
        metrics = dict(solution.metrics)
        if "qalys" in metrics and plan.wtp is not None:
            metrics["net_benefit"] = plan.wtp * metrics["qalys"] - metrics["cost"]
        if plan.horizon.years < 1:
            del metrics["dead_at_1_year"]
        elif not shows_first_year(plan.strategies[name], plan.horizon):
            metrics["dead_at_1_year"] = math.nan
        for event in events:
            check_event_name(event, metrics)
        found[name] = metrics | events | solution.events
    return found


def cohort_tables(plan: Plan) -> dict[str, pd.DataFrame]:
    solved = solve_plan(plan)
    last_year = max(solution.last_year for solution in solved.values())
    years = years_table({name: each.yearly(last_year) for name, each in solved.items()}, 1)
    return {"summary": exact_summary(cohort_metrics(plan, solved)), "years": years}
