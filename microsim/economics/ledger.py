"""Values a history: one ledger line for each thing that cost money or gave health."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from microsim.economics.accrual import Accrued
from microsim.economics.counting import Counting
from microsim.economics.discount import Discount, rate_for
from microsim.economics.prices import (
    HEALTH,
    AfterEvent,
    Fixed,
    InState,
    OnEntering,
    OnEvent,
    Prices,
    WorkLost,
    all_prices,
    as_number,
    describe,
    subjects,
)
from microsim.history import DEAD, DEATH, Array, History, Labels, Spells
from microsim.inputs.quantities import DAYS_IN_YEAR
from microsim.lifetime.moment import Moment, clock, patients_of
from microsim.lifetime.recorded import RecordedPast
from microsim.lifetime.settings import ROUNDING, pieces, read, read_number, varies
from microsim.population.people import People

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
    counting: Counting

    def lines(self) -> list[Lines]:
        priced = [
            self._flow(measure, price, subject)
            if price.is_ongoing
            else self._once(measure, price, subject)
            for measure, price in all_prices(self.prices)
            for subject in subjects(price)
        ]
        return priced + list(self._utilities())

    @cached_property
    def _past(self) -> RecordedPast:
        return RecordedPast(self.history)

    def _moment(self, patient: Array, day: Array) -> Moment:
        return Moment(self.people, patient, day / DAYS_IN_YEAR, self._past)

    def _rates(self, measure: str) -> dict[str, float]:
        return {measure: rate_for(self.discount, measure), f"{measure}_undiscounted": 0.0}

    def _once(self, measure: str, price: Any, subject: str) -> Lines:
        patient, day = self._occasions(price, subject)
        if isinstance(price, Fixed):
            each = price.amount.per_year / self.patients_per_year
        else:
            moment = self._moment(patient, day)
            each = read(price.amount, moment, as_number(price, measure), describe(price))
        amount, years = np.full(len(day), each, float), day / DAYS_IN_YEAR
        amounts = {
            name: self.counting.once(years, amount, rate)
            for name, rate in self._rates(measure).items()
        }
        return Lines(
            *labels_of(measure, price, subject), patient, day, day, np.ones(len(day)), amounts
        )

    def _occasions(self, price: Any, subject: str) -> tuple[Array, Array]:
        if isinstance(price, OnEvent):
            events = self.history.events.named(subject)
            return events.patient, events.day
        if not isinstance(price, OnEntering):
            return np.arange(len(self.people)), np.zeros(len(self.people))
        if subject == DEAD:
            spells = self._in_state(DEAD)
        else:
            health = self.history.health
            assert health is not None
            changed = np.diff(health.state.codes, prepend=-1) != 0
            spells = health[changed | (np.diff(health.patient, prepend=-1) != 0)].named(subject)
        kept = (spells.start > 0) | price.at_start
        return spells.patient[kept], spells.start[kept]

    def _in_state(self, state: str) -> Spells:
        if state == DEAD:
            deaths = self.history.events.named(DEATH)
            size = len(deaths.day)
            return Spells(deaths.patient, deaths.day, np.full(size, np.inf), Labels.none(size))
        assert self.history.health is not None
        return self.history.health.named(state)

    def _flow(self, measure: str, price: Any, subject: str) -> Lines:
        history, counting, share = self.history, self.counting, 1.0
        if isinstance(price, AfterEvent):
            events = history.events.named(subject)
            spells = self._past.after(events.patient, events.day, price.lasting.days)
        elif history.care and subject in history.care.state.names:
            spells = history.care.named(subject)
            counting = Counting(counting.horizon, counting.last_year)
        else:
            spells = self._in_state(subject)
        if isinstance(price, WorkLost):
            working_years = price.retirement_age - self.people["age"][spells.patient]
            spells, share = spells.between(0, working_years * DAYS_IN_YEAR), price.shares[subject]
        elif isinstance(price, InState) and price.after_discharge:
            spells = spells.between(history.left_day[spells.patient], np.inf)
        number, what = as_number(price, measure), describe(price)

        def per_year(moment: Moment) -> list[Any]:
            return [share * read(price.amount, moment, number, what)]

        def unit(moment: Moment) -> Any:
            return read(price.amount, moment, lambda amount: amount.per.years, what)

        labels = labels_of(measure, price, subject)
        in_years = None if measure == "qalys" else unit
        return self._lines(labels, measure, spells, counting, price.amount, per_year, in_years)

    def _utilities(self) -> Iterator[Lines]:
        health, utilities = self.history.health, self.prices.utilities
        if health is None or utilities is None:
            return
        adjustment = self.prices.age_adjustment
        with_age = adjustment.polynomial(self.people) if adjustment else [np.ones(len(self.people))]
        for state in health.state.names:

            def per_year(moment: Moment, state: str = state) -> list[Any]:
                what = f'the utility of "{state}"'
                utility = read_number(utilities[state], moment, -math.inf, 1, what)
                return [utility * term[patients_of(moment)] for term in with_age]

            labels, spells = (HEALTH, state, "patient"), health.named(state)
            yield self._lines(labels, "qalys", spells, self.counting, utilities[state], per_year)

    def _lines(
        self,
        labels: tuple[str, str, str],
        measure: str,
        spells: Spells,
        counting: Counting,
        setting: Any,
        per_year: Callable[[Moment], list[Any]],
        unit: Callable[[Moment], Any] | None = None,
    ) -> Lines:
        """One line for each spell, however often its amount changes on the way."""
        spells = spells.between(0.0, counting.end * DAYS_IN_YEAR)
        size, rates = len(spells.start), self._rates(measure)
        amounts = {name: Accrued(np.zeros(size), np.zeros(counting.last_year)) for name in rates}
        quantity = np.zeros(size)

        def until(moment: Moment) -> Array:
            if varies(setting):
                return counting.steady_until(setting, moment)
            return np.full(len(moment), np.inf)

        whole = self._moment(spells.patient, spells.start)
        for rows, moment, stop in pieces(whole, spells.end / DAYS_IN_YEAR, until):
            start, reading = clock(moment), counting.reading(moment, stop)
            terms = [np.full(len(rows), term, float) for term in per_year(reading)]
            quantity[rows] += counting.years(start, stop) / (unit(reading) if unit else 1)
            for name, rate in rates.items():
                accrued = counting.accrue(start, stop, terms, rate)
                amounts[name].by_row[rows] += accrued.by_row
                amounts[name].by_year[:] += accrued.by_year
        end = np.minimum(spells.end, self.history.horizon_day)
        return Lines(*labels, spells.patient, np.minimum(spells.start, end), end, quantity, amounts)


def labels_of(measure: str, price: Any, subject: str) -> tuple[str, str, str]:
    item = price.item or (f"after_{subject}" if isinstance(price, AfterEvent) else subject)
    if measure == "qalys":
        return HEALTH, item, "patient"
    # A state called "health" must not pass for QALYs.
    return price.category or (item if item != HEALTH else "cost"), item, price.payer


def years_spanned(history: History, people: People, prices: Prices | None) -> float:
    """The time from entry to the last thing that happens, or that would have but for a death."""
    last = float(history.events.day.max(initial=0))
    for spells in (history.health, history.care):
        if spells is not None:
            last = max(last, float(spells.end.max(initial=0)))
    last = max(last, working_years(people, prices) * DAYS_IN_YEAR)
    return min(last, history.horizon_day) / DAYS_IN_YEAR


def working_years(people: People, prices: Prices | None) -> float:
    costs = prices.costs if prices else ()
    ages = [price.retirement_age for price in costs if isinstance(price, WorkLost)]
    return float(max(ages) - people["age"].min()) if ages else 0.0


def whole_years(years: float) -> int:
    return max(1, math.ceil(years - ROUNDING))


def totals(lines: list[Lines], measure: str, patients: int) -> Array:
    total = np.zeros(patients)
    for each in lines:
        if measure in each.amounts:
            total += np.bincount(each.patient, each.amounts[measure].by_row, patients)
    return total
