"""Hazards whose running total, and its inverse, have closed forms. They work in years."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol, runtime_checkable

import numpy as np

from microsim.errors import UserError, check_known, check_number, check_positive
from microsim.history import Array
from microsim.inputs.quantities import Duration, Rate, Risk, check_kind, check_period
from microsim.inputs.table_kinds import load_table
from microsim.population.people import By

CLOCKS = ("age", "time_in_state", "time_since_entry")
# Stands in for a risk of 1: the event comes within a fraction of a second.
_AT_ONCE = 1e9


@runtime_checkable
class Curve(Protocol):
    @property
    def on(self) -> str:
        """The clock that it runs on."""

    def cumulative(self, years: Array) -> Array: ...

    def inverse(self, cumulative: Array) -> Array: ...


@dataclass(frozen=True)
class Constant:
    per_year: float
    on: str = "time_since_entry"

    def cumulative(self, years: Array) -> Array:
        return self.per_year * years

    def inverse(self, cumulative: Array) -> Array:
        return cumulative / self.per_year if self.per_year else np.full(len(cumulative), np.inf)


@dataclass(frozen=True, kw_only=True)
class Weibull:
    """Survival exp(-(t / scale) ** shape), on time in state unless `on` names another clock."""

    shape: float
    scale: Duration
    on: str = "time_in_state"

    def __post_init__(self) -> None:
        check_positive(self.shape, "a Weibull shape")
        check_period(self.scale, "a Weibull scale")
        check_known(self.on, CLOCKS, "a clock")

    def cumulative(self, years: Array) -> Array:
        return (years / self.scale.years) ** self.shape

    def inverse(self, cumulative: Array) -> Array:
        return self.scale.years * cumulative ** (1 / self.shape)


@dataclass(frozen=True, kw_only=True)
class Gompertz:
    """The hazard rate * exp(growth * t), with t in years on the clock `on`."""

    rate: Rate
    growth: float
    on: str

    def __post_init__(self) -> None:
        check_kind(self.rate, "a Gompertz rate", Rate)
        check_positive(self.rate.amount, "a Gompertz rate")
        check_number(self.growth, "a Gompertz growth")
        check_known(self.on, CLOCKS, "a clock")

    def cumulative(self, years: Array) -> Array:
        exposure = np.expm1(self.growth * years) / self.growth if self.growth else years
        return self.rate.per_year * exposure

    def inverse(self, cumulative: Array) -> Array:
        exposure = cumulative / self.rate.per_year
        if not self.growth:
            return exposure
        # A falling hazard has a finite total, beyond which the event never comes.
        with np.errstate(divide="ignore"):
            return np.log1p(np.maximum(self.growth * exposure, -1)) / self.growth


@dataclass(frozen=True)
class Bands:
    """A value for each band of "age", "time_in_state" or "time_since_entry".

    Each key starts a band: an age in years, or a time. The last band has no end unless `until`
    gives one. It is an error for a patient to need a value outside the bands.

    >>> from microsim import rate
    >>> Bands("age", {60: rate(0.01), 70: rate(0.03)}).starts.tolist()
    [60.0, 70.0]
    """

    on: str
    values: Mapping[Any, Any]
    until: float | Duration | None = None
    name: str = "its table"
    """What errors call it."""

    def __post_init__(self) -> None:
        check_known(self.on, CLOCKS, "a clock")
        if not self.values or any(a >= b for a, b in pairwise([*self.starts, self.end])):
            raise UserError(f"Bands of {self.on} must be given, each starting after the last.")

    def _years(self, edge: Any) -> float:
        if isinstance(edge, Duration):
            return edge.years
        if self.on != "age" and edge != 0:
            check_kind(edge, f"the edge of a band of {self.on}", Duration)
        check_number(edge, "the edge of a band", low=0)
        return float(edge)

    @cached_property
    def starts(self) -> Array:
        return np.array([self._years(start) for start in self.values])

    @property
    def end(self) -> float:
        return math.inf if self.until is None else self._years(self.until)

    def check_covers(self, years: Array, where: str) -> None:
        outside = (years < self.starts[0] - 1e-9) | (years > self.end + 1e-9)
        if outside.any():
            span = f"starts at {self.starts[0]:g}"
            if years[outside][0] > self.end:
                span = f"ends at {self.end:g}"
            reading = f"{self.on.replace('_', ' ')} {years[outside][0]:.4g}"
            raise UserError(f"{where}: a patient reaches {reading}, but {self.name} {span} years.")


class Stepped:
    """A hazard that is constant within each band."""

    def __init__(self, bands: Bands) -> None:
        for value in bands.values.values():
            check_kind(value, "each band of a hazard", Rate, Risk)
        self.bands = bands
        self.on = bands.on
        self._starts = bands.starts
        self._rates = np.minimum([value.per_year for value in bands.values.values()], _AT_ONCE)
        self._totals = np.concatenate([[0], np.cumsum(self._rates[:-1] * np.diff(self._starts))])

    def cumulative(self, years: Array) -> Array:
        band = np.maximum(np.searchsorted(self._starts, years, "right") - 1, 0)
        return self._totals[band] + self._rates[band] * (years - self._starts[band])

    def inverse(self, cumulative: Array) -> Array:
        band = np.maximum(np.searchsorted(self._totals, cumulative, "right") - 1, 0)
        rate, left = self._rates[band], cumulative - self._totals[band]
        never = np.full(len(band), np.inf)
        return self._starts[band] + np.divide(left, rate, out=never, where=rate > 0)


def as_curve(hazard: Any, where: str) -> Curve:
    if isinstance(hazard, Bands):
        return Stepped(hazard)
    if isinstance(hazard, Curve):
        return hazard
    check_kind(hazard, f"{where}: the hazard", Rate, Risk, Bands, Weibull, Gompertz)
    return Constant(min(hazard.per_year, _AT_ONCE))


def LifeTable(table: Any) -> By | Bands:
    """The hazard of death by age and sex, from a table of kind "life_table".

    The rate is constant within each band of age, and the top band has no end.
    """
    loaded = load_table("life_table", table)
    year = Duration(1, "years")
    by_sex = {
        sex: Bands(
            "age",
            {row.age_from: Risk(row.yearly_risk, year) for row in rows.itertuples()},
            name=loaded.name,
        )
        for sex, rows in loaded.frame.groupby("sex")
    }
    if set(by_sex) == {"all"}:
        return by_sex["all"]
    return By("sex", by_sex)
