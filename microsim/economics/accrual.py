"""Adds up one-off sums and flows: row by row, and year by year."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from microsim.economics.discount import integrals, present_value
from microsim.history import Array
from microsim.lifetime.cycles import Rows
from microsim.lifetime.settings import ROUNDING


@dataclass(frozen=True)
class Accrued:
    by_row: Array
    by_year: Array
    """The total of all rows in each year since entry."""

    def __add__(self, other: "Accrued") -> "Accrued":
        return Accrued(self.by_row + other.by_row, self.by_year + other.by_year)


def accrue_once(years: Array, amount: Array, rate: float, last_year: int) -> Accrued:
    worth = amount * present_value(years, rate) if rate else amount
    # What happens at the very end of a year, as at the end of a cycle, falls in that year.
    year = np.clip(np.ceil(years - ROUNDING).astype(np.int64) - 1, 0, last_year - 1)
    return Accrued(worth, np.bincount(year, worth, last_year))


def rows_by_year(rows: Rows, amounts: Array, last_year: int) -> Array:
    """Spreads each row's amount over the cycles beside it that it stands for."""
    ahead = amounts * rows.ahead / np.where(rows.weights, rows.weights, 1)
    return spread_by_year(rows.times, ahead[:-1] + (amounts - ahead)[1:], last_year)


def spread_by_year(times: Array, amounts: Array, last_year: int) -> Array:
    """Each amount falls evenly between two of the times."""
    year_ends = np.append(np.arange(last_year), np.inf)
    return np.diff(np.interp(year_ends, times, np.append(0, np.cumsum(amounts))))


def accrue_flow(
    start: Array, end: Array, per_year: Sequence[Array], rate: float, last_year: int
) -> Accrued:
    """The flow at t years since entry is the polynomial per_year[0] + per_year[1] * t + ..."""
    terms = len(per_year)
    year_ends = integrals(np.arange(last_year + 1.0), rate, terms)

    def from_zero_to(limit: Array) -> tuple[Array, Array]:
        worth = sum(c * f for c, f in zip(per_year, integrals(limit, rate, terms), strict=True))
        year = np.minimum(np.ceil(limit).astype(np.int64), last_year)

        def of_rows_ended(values: Array) -> Array:
            return np.cumsum(np.bincount(year, values, last_year + 1))[: last_year + 1]

        # By each year's end a row has given either all it has, or the integral up to then.
        so_far = of_rows_ended(np.asarray(worth))
        for coefficient, integral in zip(per_year, year_ends, strict=True):
            ended = of_rows_ended(coefficient)
            so_far = so_far + (ended[-1] - ended) * integral
        return np.asarray(worth), np.diff(so_far)

    (early, early_years), (late, late_years) = from_zero_to(start), from_zero_to(end)
    return Accrued(late - early, late_years - early_years)
