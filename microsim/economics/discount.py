"""Discounting, exactly: a sum at t years after entry is worth (1 + r) ** -t."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import gammainc

from microsim.errors import check_share
from microsim.history import Array


@dataclass(frozen=True, kw_only=True)
class Discount:
    """Yearly rates, as in 0.035, for costs and for health. Time runs from each patient's entry."""

    costs: float
    health: float
    source: str = "set by the scenario"

    def __post_init__(self) -> None:
        check_share(self.costs, "the discount rate for costs")
        check_share(self.health, "the discount rate for health")


def rate_for(discount: Discount, measure: str) -> float:
    return discount.costs if measure == "cost" else discount.health


def present_value(years: Array, rate: float) -> Array:
    return np.exp(-math.log1p(rate) * years)


def integrals(years: Array, rate: float, terms: int) -> Sequence[Array]:
    """For each k below `terms`, the integral of t ** k * (1 + rate) ** -t from 0 to `years`."""
    force = math.log1p(rate)
    if not force:
        return [years ** (k + 1) / (k + 1) for k in range(terms)]
    found = [-np.expm1(-force * years) / force]
    if terms > 1 and force < 0.005:
        # Integration by parts, below, loses digits as the rate nears 0. This is slower.
        scales = [math.factorial(k) / force ** (k + 1) for k in range(1, terms)]
        return found + [scale * gammainc(k, force * years) for k, scale in enumerate(scales, 2)]
    for k in range(1, terms):
        found.append((k * found[-1] - years**k * (1 - force * found[0])) / force)
    return found
