"""Runs a scenario's strategies in memory, as they are and as the checks alter them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from microsim.acute.service.layout import WardLayout
from microsim.acute.sizing import lay_out
from microsim.economics.discount import Discount
from microsim.economics.prices import Prices
from microsim.engine.stages import Simulated, simulate_stages, value
from microsim.history import Array, Labels
from microsim.inputs.quantities import Duration
from microsim.luck import KeyedLuck
from microsim.results.outcome import Outcome
from microsim.scenario.scenario import Plan
from microsim.scenario.strategy import Strategy, stages_of


class Fault(Exception):
    """What a check found wrong."""


class NotApplicable(Exception):
    """Why a check has nothing to look at."""


@dataclass
class AuditRuns:
    make_plan: Callable[[], Plan]
    patients: int | None
    seed: int
    _beds: dict[str, WardLayout] = field(default_factory=dict)

    @cached_property
    def plan(self) -> Plan:
        return self.make_plan()

    @property
    def reference(self) -> Strategy:
        return self.plan.reference

    def unread(self) -> list[str]:
        """Asked after the patients have run, since a hazard's function may read an input."""
        _ = self.outcomes
        return self.plan.unread()

    def needs(self, stage: str) -> None:
        if stage not in stages_of(self.reference):
            missing = {"lifetime": "lifetime model", "ledger": "prices"}.get(stage, stage)
            raise NotApplicable(f"The scenario has no {missing}.")

    @property
    def size(self) -> int:
        usual = self.reference.population.default_size
        return self.patients or (min(usual, 10_000) if self.reference.acute else 20_000)

    def simulate(self, name: str, strategy: Strategy, horizon: Duration) -> Simulated:
        if strategy.acute and name not in self._beds:
            self._beds[name] = lay_out(strategy.acute, strategy.population)
        luck = KeyedLuck(self.seed, 0)
        sample = strategy.population.draw(self.size, luck)
        return simulate_stages(strategy, sample, self._beds.get(name), luck, horizon)

    @cached_property
    def simulated(self) -> dict[str, Simulated]:
        strategies = self.plan.strategies.items()
        return {name: self.simulate(name, each, self.plan.horizon) for name, each in strategies}

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        return dict(self.revalued())

    def revalued(
        self, prices: Callable[[Prices], Prices] | None = None, discount: Discount | None = None
    ) -> Iterator[tuple[str, Outcome]]:
        """The same lives, under other prices or discount rates."""
        for name, strategy in self.plan.strategies.items():
            if prices and strategy.prices:
                strategy = strategy.replace(prices=prices(strategy.prices))
            yield name, value(strategy, self.simulated[name], {}, discount or self.plan.discount)

    def afresh(self, name: str, strategy: Strategy, horizon: Duration) -> Outcome:
        return value(strategy, self.simulate(name, strategy, horizon), {}, self.plan.discount)


def column(outcome: Outcome, name: str) -> Array:
    found = outcome.results[name]
    assert not isinstance(found, Labels)
    return found


def expect_equal(found: Array, wanted: Array | float, what: str) -> None:
    """`what` names the two sides, as in 'Under "a", QALYs and life-years'."""
    found, wanted = np.broadcast_arrays(np.atleast_1d(found), wanted)
    wrong = ~np.isclose(found, wanted, rtol=1e-8, atol=1e-8, equal_nan=True)
    if wrong.any():
        raise Fault(f"{what} differ: {found[wrong][0]:.10g} against {wanted[wrong][0]:.10g}.")
