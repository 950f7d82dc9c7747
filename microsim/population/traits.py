"""Turns the description of a trait, and one uniform number per patient, into a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from microsim.errors import UserError, check_number, check_share, check_shares_sum_to_one
from microsim.history import Array
from microsim.inputs.distributions import Distribution
from microsim.inputs.quantities import Duration, Quantity
from microsim.population.people import People, cases, every_case, select

RECORD = "record"


@dataclass(frozen=True)
class Choice:
    """One of several values, each with its share. The shares must sum to 1.

    >>> Choice({"male": 0.52, "female": 0.48}).pick(np.array([0.1, 0.9])).tolist()
    ['male', 'female']
    """

    shares: Mapping[Any, float]

    def __post_init__(self) -> None:
        names = ", ".join(map(str, list(self.shares)[:24]))
        check_shares_sum_to_one(list(self.shares.values()), f"the shares of {names}")

    def pick(self, u: Array) -> Array:
        return _as_column(list(self.shares))[pick_weighted(list(self.shares.values()), u)]


def pick_weighted(weights: Any, u: Array) -> Array:
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, u * cumulative[-1])


def Chance(share: float) -> Choice:
    """True for this share of patients."""
    check_share(share, "a chance")
    return Choice({True: share, False: 1 - share})


@dataclass(frozen=True, eq=False)
class Lookup:
    """A column of a table, read at each patient's `record`."""

    values: Array

    def __call__(self, people: People, u: Array) -> Array:
        return self.values[people[RECORD]]


@dataclass(frozen=True)
class LinkedQuantile:
    """A number from 0 to 1, tied to the column `to` by a Gaussian copula.

    It stays uniform within each value of the column `within`, so a distribution that is read at
    this quantile holds for each of those groups.
    """

    to: str
    correlation: float
    within: str | None = None

    def __post_init__(self) -> None:
        check_number(self.correlation, f'the correlation with "{self.to}"', -1, 1)

    def draw(self, people: People, reference: People, u: Array, tie_break: Array) -> Array:
        rank = tie_break.copy()
        groups = people[self.within] if self.within else np.zeros(len(people))
        reference_groups = reference[self.within] if self.within else np.zeros(len(reference))
        for group in pd.unique(reference_groups):
            known = np.sort(reference[self.to][reference_groups == group])
            rows = np.flatnonzero(groups == group)
            values = people[self.to][rows]
            below, through = (np.searchsorted(known, values, side) for side in ("left", "right"))
            rank[rows] = (below + tie_break[rows] * (through - below + 1)) / (len(known) + 1)
        return link(rank, u, self.correlation)


def link(leader: Array, own: Array, correlation: float) -> Array:
    """A uniform number whose normal score has this correlation with that of `leader`."""
    score = correlation * special.ndtri(leader) + np.sqrt(1 - correlation**2) * special.ndtri(own)
    return np.clip(special.ndtr(score), 1e-16, 1 - 1e-16)


def draw(trait: Any, people: People, u: Array) -> Array:
    """Times come out in days."""
    groups = [
        (rows, _draw_one(case, select(people, rows), u[rows]))
        for rows, case in cases(trait, people)
    ]
    if len(groups) == 1:
        return groups[0][1]
    if not groups:
        return np.empty(0)
    column = np.empty(len(people), np.result_type(*(values for _, values in groups)))
    for rows, values in groups:
        column[rows] = values
    return column


def _draw_one(trait: Any, people: People, u: Array) -> Array:
    if isinstance(trait, Distribution):
        return trait.quantile(u)
    if isinstance(trait, Choice):
        return trait.pick(u)
    if callable(trait):
        values = np.asarray(trait(people, u))
        if values.shape != u.shape:
            raise UserError("A trait's function must return an array with one value per patient.")
        return values.astype(object) if values.dtype.kind == "U" else values
    if isinstance(trait, Quantity) and not isinstance(trait, Duration):
        raise UserError(f"{trait} cannot be a patient's trait.")
    if isinstance(trait, Mapping | list | tuple):
        raise UserError(f"{trait} cannot be a patient's trait. Use ms.Choice(...) or ms.By(...).")
    return np.repeat(_as_column([trait.days if isinstance(trait, Duration) else trait]), len(u))


def _as_column(values: list[Any]) -> Array:
    return np.array(values, object if any(isinstance(each, str) for each in values) else None)


def is_time(case: Any) -> bool:
    return isinstance(case, Duration) or (isinstance(case, Distribution) and case.of_times)


def check_time(setting: Any, what: str) -> None:
    for case in every_case(setting):
        if not is_time(case):
            raise UserError(
                f"{what} is {case}, but must be a time, such as ms.minutes(30) or "
                "ms.LogNormal(mean=ms.minutes(30), sd=ms.minutes(10))."
            )


def draw_days(setting: Any, people: People, u: Array, what: str) -> Array:
    days = draw(setting, people, u)
    impossible = ~(np.isfinite(days) & (days >= 0))
    if impossible.any():
        raise UserError(
            f"{what} came out as {days[impossible][0]:.3g} days for a patient. "
            "A time must be finite and cannot be negative."
        )
    return days
