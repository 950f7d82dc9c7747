"""A solved cohort's totals, weighed and discounted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from microsim.economics.accrual import accrue_once, rows_by_year, spread_by_year
from microsim.economics.discount import Discount, present_value, rate_for
from microsim.engine.cohort.rewards import COLUMNS, Rewards
from microsim.history import Array
from microsim.lifetime.cycles import TraceRows
from microsim.lifetime.settings import ROUNDING


@dataclass(frozen=True)
class Solution:
    """Means per patient."""

    states: tuple[str, ...]
    times: Array
    present: Array
    """The share of the cohort, by time, state and group."""
    rewards: Rewards
    rows: TraceRows | None
    """None in continuous time."""
    discount: Discount
    measures: tuple[str, ...]
    last_year: int

    def _amounts(self, measure: str, rate: float) -> tuple[Array, Array, float]:
        """Ongoing by row or step, one-off by step, and one-off at entry."""
        rewards, column, steps = self.rewards, COLUMNS[measure], len(self.times) - 1
        ongoing, once = rewards.ongoing[:, column, 0], rewards.once[:steps, column, 0]
        at_entry = rewards.at_entry[column, 0]
        if self.rows is None:
            worth = present_value((self.times[:-1] + self.times[1:]) / 2, rate)
            return ongoing[:steps] * worth, once * worth, at_entry
        ongoing = ongoing[: steps + 1] * self.rows.weights[: steps + 1]
        if rate:
            worth = present_value(self.rows.discounted_from(self.times), rate)
            ongoing, once = ongoing * worth, once * worth[1:]
        return ongoing, once, at_entry

    def _valuations(self) -> list[tuple[str, str, float]]:
        return [
            *((name, name, rate_for(self.discount, name)) for name in self.measures),
            *((f"{name}_undiscounted", name, 0.0) for name in self.measures),
        ]

    def _shares_at(self, years: Array | float) -> Array:
        return self.present[np.searchsorted(self.times, years + ROUNDING, "right") - 1]

    @cached_property
    def metrics(self) -> dict[str, Array]:
        """Each has a number for each group."""
        rewards, steps = self.rewards, len(self.times) - 1
        rates = np.array([self.discount.health, self.discount.costs, self.discount.health])
        if self.rows is None:
            times = (self.times[:-1] + self.times[1:]) / 2
            amounts = rewards.ongoing[:steps] + rewards.once[:steps]
        else:
            times = self.rows.discounted_from(self.times)
            amounts = rewards.ongoing[: steps + 1] * self.rows.weights[: steps + 1, None, None]
            amounts[1:] += rewards.once[:steps]
        worth = amounts * ((1 + rates) ** -times[:, None])[:, :, None]
        discounted, plain = (each.sum(axis=0) + rewards.at_entry for each in (worth, amounts))
        return {
            **{name: discounted[COLUMNS[name]] for name in self.measures},
            **{f"{name}_undiscounted": plain[COLUMNS[name]] for name in self.measures},
            "life_years": plain[COLUMNS["life_years"]],
            "life_years_discounted": discounted[COLUMNS["life_years"]],
            "dead_at_1_year": self._shares_at(1.0)[-1],
        }

    @property
    def events(self) -> dict[str, Array]:
        return self.rewards.events

    def yearly(self, last_year: int) -> dict[str, Array]:
        """For the first group."""
        shares = self._shares_at(np.arange(1.0, last_year + 1))[..., 0]
        found = {f"share_{state}": shares[:, k] for k, state in enumerate(self.states)}
        for name, measure, rate in self._valuations():
            ongoing, once, at_entry = self._amounts(measure, rate)
            if self.rows is None:
                found[name] = spread_by_year(self.times, ongoing + once, last_year)
            else:
                ongoing = np.pad(ongoing, (0, len(self.rows.times) - len(ongoing)))
                found[name] = rows_by_year(self.rows, ongoing, last_year)
                found[name] += accrue_once(self.times[1:], once, 0.0, last_year).by_year
            found[name][0] += at_entry
        return found


@dataclass(frozen=True)
class Extrapolated:
    """Richardson's estimate for steps of no length, from one solution and one twice as fine."""

    coarse: Solution
    fine: Solution

    @property
    def last_year(self) -> int:
        return self.fine.last_year

    @property
    def metrics(self) -> dict[str, Array]:
        return _beyond(self.coarse.metrics, self.fine.metrics)

    @property
    def events(self) -> dict[str, Array]:
        return _beyond(self.coarse.events, self.fine.events)

    def yearly(self, last_year: int) -> dict[str, Array]:
        fine = self.fine.yearly(last_year)
        found = _beyond(self.coarse.yearly(last_year), fine)
        shares = [name for name in found if name.startswith("share_")]
        # An all but empty state can overshoot to just below 0.
        overshot = np.min([found[name] for name in shares], axis=0) < 0
        return found | {name: np.where(overshot, fine[name], found[name]) for name in shares}

    @property
    def gap(self) -> float:
        """The largest relative difference between the two."""
        coarse, fine = (
            self.coarse.metrics | self.coarse.events,
            self.fine.metrics | self.fine.events,
        )
        return max((abs(coarse[k] - fine[k]) / np.maximum(abs(fine[k]), 1e-6)).max() for k in fine)


def _beyond(coarse: dict[str, Array], fine: dict[str, Array]) -> dict[str, Array]:
    return {name: fine[name] + (fine[name] - coarse[name]) / 3 for name in fine}
