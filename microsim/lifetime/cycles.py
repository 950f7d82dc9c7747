"""Time in cycles, and how the rows of a trace are counted."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from microsim.errors import UserError, check_known, check_number
from microsim.history import Array
from microsim.inputs.quantities import Duration, check_period
from microsim.lifetime.settings import ROUNDING

_SHARE_AT_START = {"start": 1.0, "end": 0.0, "half_cycle": 0.5}
_COMPETING = ("as_rates", "as_given", "death_first")
_DISCOUNTED_FROM = ("row", "cycle_start")


@dataclass(frozen=True)
class Cycles:
    """A model's time in steps of `length`, with at most one transition at the end of each.

    Row t of a trace is the cohort after t cycles. `count` says which rows earn ongoing rewards:
    "start" (all but the last), "end" (all but the first) or "half_cycle" (half of those two). It
    may instead be a weight for each row, or a function from the number of cycles to the weights.
    It never touches one-off amounts.

    `competing` says how a state's transitions share a cycle. "as_rates": their hazards compete.
    "as_given": each has the chance that it would have alone, as in a printed matrix.
    "death_first": deaths are as given, and the rest are as given among the survivors.

    Amounts are discounted from their own row. With count="end", `discount_from="cycle_start"`
    discounts them, one-offs too, from the row before, so that the first cycle is undiscounted.

    >>> from microsim import months
    >>> Cycles(months(6), count="end").count
    'end'
    """

    length: Duration
    _: KW_ONLY
    count: str | Sequence[float] | Callable[[int], Sequence[float]] = "half_cycle"
    competing: str = "as_rates"
    discount_from: str = "row"

    def __post_init__(self) -> None:
        check_period(self.length, "a cycle's length")
        check_known(self.competing, _COMPETING, "a way for transitions to compete")
        if isinstance(self.count, str):
            check_known(self.count, _SHARE_AT_START, "a way to count cycles")
        check_known(self.discount_from, _DISCOUNTED_FROM, "a time to discount from")
        at_the_end = isinstance(self.count, str) and self.count == "end"
        if self.discount_from == "cycle_start" and not at_the_end:
            raise UserError(
                'discount_from="cycle_start" needs count="end". Under any other count, a row does '
                "not stand for the cycle before it."
            )


@dataclass(frozen=True)
class TraceRows:
    """The rows of a trace, from the model's start to the horizon."""

    times: Array
    """Years since entry. A last cycle that the horizon cuts is shorter."""
    weights: Array
    """The years that each row counts for."""
    ahead: Array
    """The part of each weight that stands for the cycle after the row, not the one before."""
    length: float
    from_cycle_start: bool = False

    def discounted_from(self, years: Array) -> Array:
        """The times from which amounts that fall at these times are discounted."""
        if not self.from_cycle_start:
            return years
        before = np.searchsorted(self.times, years - ROUNDING) - 1
        return np.where(before < 0, years, self.times[before])

    @property
    def edges(self) -> Array:
        """A row stands for the time up to the next row; the last, for one more cycle."""
        return np.append(self.times, self.times[-1] + self.length)


def cycles_within(years: float, length: float) -> int:
    return max(1, math.ceil(years / length - ROUNDING))


def trace_rows(cycles: Cycles, start: float, horizon: float, enough: float = math.inf) -> TraceRows:
    """With no horizon, the rows run to beyond `enough`, by when all is over."""
    length = cycles.length.years
    last = horizon if math.isfinite(horizon) else enough + 2 * length
    number = cycles_within(last - start, length)
    times = np.minimum(start + length * np.arange(number + 1), horizon)
    if not isinstance(cycles.count, str):
        weights = _own_weights(cycles, horizon - start) * length
        ahead = weights / 2
        ahead[0], ahead[-1] = weights[0], 0
        return TraceRows(times, weights, ahead, length)
    share, spans = _SHARE_AT_START[cycles.count], times[1:] - times[:-1]
    ahead = np.append(share * spans, 0)
    weights = ahead + np.append(0, (1 - share) * spans)
    return TraceRows(times, weights, ahead, length, cycles.discount_from == "cycle_start")


def _own_weights(cycles: Cycles, years: float) -> Array:
    number = years / cycles.length.years
    if math.isinf(number) or abs(number - round(number)) > 1e-6:
        raise UserError(
            "Explicit cycle weights need a horizon that leaves a whole number of cycles. "
            f"This one leaves {number:.6g}."
        )
    number = round(number)
    weights = np.asarray(cycles.count(number) if callable(cycles.count) else cycles.count, float)
    if weights.shape != (number + 1,):
        raise UserError(
            f"{number} cycles need {number + 1} weights, for rows 0 to {number}, not "
            f"{weights.size}. To let the horizon change, give count a function of the cycles."
        )
    check_number(weights, "each cycle weight", low=0)
    return weights
