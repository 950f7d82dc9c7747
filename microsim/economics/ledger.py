"""Values a history: one ledger line for each thing that cost money or gave health."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from microsim.economics.accrual import Accrued, accrue_flow, accrue_once
from microsim.economics.discount import Discount
from microsim.economics.prices import Fixed, InState, OnEvent, Prices
from microsim.history import Array, History, Spells
from microsim.inputs.quantities import DAYS_IN_YEAR
from microsim.lifetime.model import as_names
from microsim.population.people import People, cases, select

MEASURES = ("cost", "qalys", "cost_undiscounted", "qalys_undiscounted")


@dataclass(frozen=True)
class Lines:
    """The ledger's lines for one item. Days count from each patient's entry."""

    category: str
    item: str
    payer: str
    patient: Array
    start: Array
    end: Array
    quantity: Array
    amounts: dict[str, Accrued]
    """Two of the four measures: those of cost, or those of health."""


@dataclass(frozen=True)
class Valuation:
    prices: Prices
    discount: Discount
    history: History
    people: People
    patients_per_year: float
    last_year: int

    def lines(self) -> list[Lines]:
        found: list[Lines] = []
        for price in self.prices.costs:
            if isinstance(price, OnEvent):
                found.append(self._on_event(price))
            elif isinstance(price, InState):
                found += self._in_state(price)
            else:
                found.append(self._fixed(price))
        return found + list(self._health())

    def _each(self, setting: Any, patient: Array, number: Callable[[Any], float]) -> Array:
        values = np.empty(len(patient))
        for rows, case in cases(setting, select(self.people, patient)):
            values[rows] = number(case)
        return values

    def _both(self, measure: str, accrue: Callable[[float], Accrued]) -> dict[str, Accrued]:
        rate = self.discount.costs if measure == "cost" else self.discount.health
        return {measure: accrue(rate), f"{measure}_undiscounted": accrue(0.0)}

    def _once(
        self, price: OnEvent | Fixed, item: str, patient: Array, day: Array, cost: Array
    ) -> Lines:
        years = day / DAYS_IN_YEAR
        amounts = self._both("cost", lambda rate: accrue_once(years, cost, rate, self.last_year))
        labels = price.category or item, item, price.payer
        return Lines(*labels, patient, day, day, np.ones(len(day)), amounts)

    def _flow(self, measure: str, spells: Spells, per_year: list[Array]) -> dict[str, Accrued]:
        start, end = spells.start / DAYS_IN_YEAR, spells.end / DAYS_IN_YEAR
        return self._both(measure, lambda r: accrue_flow(start, end, per_year, r, self.last_year))

    def _on_event(self, price: OnEvent) -> Lines:
        events = self.history.events.named(price.event)
        cost = self._each(price.amount, events.patient, lambda case: case.amount)
        return self._once(price, price.item or price.event, events.patient, events.day, cost)

    def _fixed(self, price: Fixed) -> Lines:
        size = len(self.people)
        cost = np.full(size, price.amount.per_year / self.patients_per_year)
        return self._once(price, price.item, np.arange(size), np.zeros(size), cost)

    def _in_state(self, price: InState) -> Iterator[Lines]:
        history = self.history
        for state in as_names(price.states):
            track = history.care if history.care and state in history.care.state.names else None
            track = track or history.health
            assert track is not None
            spells = track.named(state)
            earliest = history.left_day[spells.patient] if price.after_discharge else 0.0
            spells = spells.between(earliest, history.horizon_day)
            per_year = self._each(price.amount, spells.patient, lambda case: case.per_year)
            unit = self._each(price.amount, spells.patient, lambda case: case.per.days)
            item = price.item or state
            yield Lines(
                *(price.category or item, item, price.payer),
                *(spells.patient, spells.start, spells.end, (spells.end - spells.start) / unit),
                self._flow("cost", spells, [per_year]),
            )

    def _health(self) -> Iterator[Lines]:
        health, utilities = self.history.health, self.prices.utilities
        if health is None or utilities is None:
            return
        adjustment = self.prices.age_adjustment
        with_age = adjustment.polynomial(self.people) if adjustment else [np.ones(len(self.people))]
        for state in health.state.names:
            spells = health.named(state).between(0.0, self.history.horizon_day)
            utility = self._each(utilities[state], spells.patient, float)
            years = (spells.end - spells.start) / DAYS_IN_YEAR
            amounts = self._flow("qalys", spells, [utility * c[spells.patient] for c in with_age])
            labels = "health", state, "patient"
            yield Lines(*labels, spells.patient, spells.start, spells.end, years, amounts)


def years_spanned(history: History) -> int:
    """The year since entry in which the last thing happens."""
    last = float(history.events.day.max(initial=0))
    if history.health is not None:
        last = max(last, float(history.health.end.max(initial=0)))
    if history.care is not None:
        last = max(last, float(history.care.end.max(initial=0)))
    return max(1, math.ceil(min(last, history.horizon_day) / DAYS_IN_YEAR))


def totals(lines: list[Lines], measure: str, patients: int) -> Array:
    total = np.zeros(patients)
    for each in lines:
        if measure in each.amounts:
            total += np.bincount(each.patient, each.amounts[measure].by_row, patients)
    return total
