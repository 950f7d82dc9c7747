"""How many patients are simulated, and whether that is within limits and covers the calendar."""

from collections.abc import Iterator
from typing import NamedTuple

import microsim.limits as limits
from microsim.acute.pathway import Pathway
from microsim.acute.service.resources import WEEKDAYS, at_place
from microsim.inputs.quantities import DAYS_IN_YEAR
from microsim.population.arrivals import calendar_of
from microsim.population.calendar import FEWER
from microsim.population.population import Population
from microsim.scenario.scenario import Plan
from microsim.scenario.strategy import Strategy

_UNEVEN = 0.03
_DAYS_THAT_EVEN_OUT_A_WEEK = 70


class Sizes(NamedTuple):
    replications: int
    patients: int
    """In each replication."""


def sizes_of(plan: Plan, replications: int, patients: int | None) -> Sizes:
    patients = patients or plan.reference.population.default_size
    limits.check_limit(replications, limits.REPLICATIONS, "replications")
    limits.check_limit(patients, limits.PATIENTS, "patients in a replication")
    limits.check_limit(
        replications * patients, limits.PATIENTS_IN_ALL, "patients over all replications"
    )
    for strategy in plan.strategies.values():
        _check_arrivals(strategy.population, patients)
    return Sizes(replications, patients)


def _check_arrivals(population: Population, patients: int) -> None:
    if arrivals := population.arrivals:
        years = patients / arrivals.per_year + arrivals.warm_up.days / DAYS_IN_YEAR
        everyone = years * arrivals.per_year * (1 + sum(k.per_stroke for k in population.others))
        limits.check_limit(everyone, limits.ARRIVALS, "arrivals in a replication", FEWER)
        limits.check_limit(
            years, limits.YEARS_OF_ARRIVALS, "years of arrivals in a replication", FEWER
        )


def calendar_cautions(strategy: Strategy, sizes: Sizes) -> Iterator[str]:
    """Where a short run sees some times of the week or year more than others."""
    arrivals, registry = strategy.population.arrivals, strategy.population.registry
    if arrivals is None or strategy.acute is None:
        return
    if registry and registry.has_dates:
        if sizes.patients < (1 - _UNEVEN) * len(registry.rows):
            yield (
                f"Every replication replays only the first {sizes.patients:,} of the "
                f"{len(registry.rows):,} patients in {registry.table.name}, and so only their "
                "time of year. Leave out --patients to replay them all."
            )
        return
    calendar = calendar_of(arrivals)
    if abs(excess := calendar.unevenness(sizes.patients, sizes.replications)) > _UNEVEN:
        yield (
            "This run is too short to cover the peaks and troughs of demand evenly: its patients "
            f"come at times about {abs(excess):.0%} {'busier' if excess > 0 else 'quieter'} than "
            "is usual, so bed use and delays are not those of a whole year. Leave out --patients, "
            "or add --replications, which start at different times."
        )
    days = calendar.period(sizes.patients, 0).days
    if days < _DAYS_THAT_EVEN_OUT_A_WEEK and days % 7 and _closes_on_some_days(strategy):
        yield (
            f"Each replication covers only {days:g} days, which is not a whole number of weeks, "
            "so it misjudges how often a service is closed. Add --patients."
        )


def _closes_on_some_days(strategy: Strategy) -> bool:
    pathway = strategy.acute
    if not isinstance(pathway, Pathway):
        return False
    places = (*pathway.network.ids, *pathway.fleets)
    opening = (at_place(each.hours, k) for each in pathway.services.values() for k in places)
    return any(hours and set(hours.days) != set(WEEKDAYS) for hours in opening)
