"""Keeps patients coming until none who came later could still get ahead of a counted one."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from microsim.acute.pathway import Pathway
from microsim.acute.service.layout import WardLayout
from microsim.acute.simulation.visits import Visits
from microsim.errors import warn
from microsim.luck import KeyedLuck
from microsim.population.calendar import COOL_DOWN_DAYS
from microsim.population.population import Sample
from microsim.scenario.strategy import Strategy

Result = TypeVar("Result")
_FIRST_TRY_DAYS = 90
_LONGEST_IN_RUNS, _LONGEST_AT_LEAST_DAYS = 3, 1000


def cooled_down(
    strategy: Strategy,
    sample: Sample,
    layout: WardLayout,
    luck: KeyedLuck,
    simulate: Callable[[Sample], tuple[Visits, Result]],
) -> tuple[Sample, Visits, Result]:
    """Gives the sample that proved long enough, and what `simulate` made of it."""
    population, counted, cool_down = strategy.population, len(sample.counted), float(COOL_DOWN_DAYS)
    assert population.arrivals is not None
    run = population.arrivals.warm_up.days + sample.period.days
    longest, in_turn = max(_LONGEST_IN_RUNS * run, _LONGEST_AT_LEAST_DAYS), _in_turn(strategy)
    if not in_turn and np.isfinite(layout.own[: len(layout.wards)]).any():
        # The shortest would nearly always have to be run again.
        cool_down = _FIRST_TRY_DAYS
        sample = population.draw(counted, luck, cool_down)
    while True:
        visits, result = simulate(sample)
        overrun = _last_settled(visits, sample, layout, in_turn) - sample.arrivals_end
        if overrun <= 0:
            return sample, visits, result
        if cool_down >= longest:
            warn(
                f"Some patients were still waiting {longest:,.0f} days after the measured period, "
                "when arrivals were stopped. Their true waits are longer, and may be endless."
            )
            return sample, visits, result
        cool_down = min(2 * (cool_down + overrun), longest)
        sample = population.draw(counted, luck, cool_down)


def _in_turn(strategy: Strategy) -> bool:
    """Whether nobody who has asked for a bed can be overtaken or held up by a later patient."""
    acute = strategy.acute
    assert acute is not None
    returns = isinstance(acute, Pathway) and acute.return_after is not None
    return len(acute.wards) == 1 and not acute.wards[0].priority and not returns


def _last_settled(visits: Visits, sample: Sample, layout: WardLayout, in_turn: bool) -> float:
    """The last day on which a later patient could change a request that is measured."""
    measured = (sample.positions(sample.counted)[visits.row] >= 0) | sample.period.holds(
        visits.asked
    )
    limited = np.isfinite(layout.own[visits.ward, visits.place])
    keeps_place = in_turn & (visits.ward < len(layout.wards))
    settled = np.where(keeps_place, visits.asked, visits.waited_until)
    return float(settled[measured & limited].max(initial=-np.inf))
