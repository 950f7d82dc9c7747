"""Numbers that say what they are, and the one place where their units are converted."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from microsim.errors import UserError, check_number, check_positive, check_share

DAYS_IN_YEAR = 365.25
MINUTES_IN_DAY = 1440.0
MINUTES_IN = {
    "minutes": 1.0,
    "hours": 60.0,
    "days": MINUTES_IN_DAY,
    "weeks": 7 * MINUTES_IN_DAY,
    "months": DAYS_IN_YEAR * MINUTES_IN_DAY / 12,
    "years": DAYS_IN_YEAR * MINUTES_IN_DAY,
}


def format_number(number: float) -> str:
    return f"{number:.10g}"


@dataclass(frozen=True)
class Quantity:
    amount: float

    @property
    def unit(self) -> str:
        raise NotImplementedError

    def __mul__(self, factor: float) -> Self:
        check_number(factor, f"what multiplies {self}")
        return replace(self, amount=self.amount * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Self:
        check_positive(divisor, f"what divides {self}")
        return replace(self, amount=self.amount / divisor)

    def __add__(self, other: Self) -> Self:
        if type(other) is not type(self) or other.unit != self.unit:
            raise UserError(f"{self} and {other} cannot be added: their units differ.")
        return replace(self, amount=self.amount + other.amount)

    def __str__(self) -> str:
        return f"{format_number(self.amount)} {self.unit}"


@dataclass(frozen=True)
class Duration(Quantity):
    """A length of time. Read it in any unit: `.minutes`, `.days` or `.years`."""

    measured_in: str

    def __post_init__(self) -> None:
        if self.amount != math.inf:
            check_number(self.amount, f"a time in {self.measured_in}", low=0)

    @property
    def unit(self) -> str:
        return self.measured_in

    def to(self, unit: str) -> float:
        return self.amount * MINUTES_IN[self.measured_in] / MINUTES_IN[unit]

    @property
    def minutes(self) -> float:
        return self.to("minutes")

    @property
    def days(self) -> float:
        return self.to("days")

    @property
    def years(self) -> float:
        return self.to("years")

    def as_period(self) -> str:
        return self.unit.removesuffix("s") if self.amount == 1 else str(self)


def minutes(amount: float) -> Duration:
    """A time in minutes.

    >>> minutes(720).days
    0.5
    """
    return Duration(amount, "minutes")


def hours(amount: float) -> Duration:
    """A time in hours."""
    return Duration(amount, "hours")


def days(amount: float) -> Duration:
    """A time in days."""
    return Duration(amount, "days")


def weeks(amount: float) -> Duration:
    """A time in weeks."""
    return Duration(amount, "weeks")


def months(amount: float) -> Duration:
    """A time in months, each a twelfth of a year."""
    return Duration(amount, "months")


def years(amount: float) -> Duration:
    """A time in years of 365.25 days."""
    return Duration(amount, "years")


YEAR = years(1)
FOREVER = years(math.inf)


@dataclass(frozen=True)
class Rate(Quantity):
    per: Duration

    def __post_init__(self) -> None:
        check_number(self.amount, "a rate", low=0)
        check_period(self.per, "the period of a rate")

    @property
    def unit(self) -> str:
        return f"rate per {self.per.as_period()}"

    @property
    def per_year(self) -> float:
        return self.amount / self.per.years


def rate(amount: float, *, per: Duration = YEAR) -> Rate:
    """Events per unit of time at risk: a constant hazard. It may pass 1.

    >>> rate(0.01, per=months(1)).per_year
    0.12
    """
    return Rate(amount, per)


@dataclass(frozen=True)
class Risk(Quantity):
    over: Duration

    def __post_init__(self) -> None:
        check_share(self.amount, "a risk")
        check_period(self.over, "the period of a risk")

    @property
    def unit(self) -> str:
        return f"risk per {self.over.as_period()}"

    @property
    def per_year(self) -> float:
        """The constant yearly rate that gives this risk."""
        return math.inf if self.amount == 1 else -math.log1p(-self.amount) / self.over.years


def risk(amount: float, *, over: Duration) -> Risk:
    """The chance of an event within a period, if nothing else can happen first.

    >>> round(risk(0.5, over=years(2)).per_year, 4)
    0.3466
    """
    return Risk(amount, over)


@dataclass(frozen=True)
class HazardRatio(Quantity):
    unit = "hazard ratio"

    def __post_init__(self) -> None:
        check_number(self.amount, "a hazard ratio", low=0)


def hazard_ratio(amount: float) -> HazardRatio:
    """A ratio that multiplies a rate."""
    return HazardRatio(amount)


@dataclass(frozen=True)
class OddsRatio(Quantity):
    unit = "odds ratio"

    def __post_init__(self) -> None:
        check_positive(self.amount, "an odds ratio")


def odds_ratio(amount: float) -> OddsRatio:
    """A ratio that multiplies odds, p / (1 - p)."""
    return OddsRatio(amount)


@dataclass(frozen=True)
class OneOffCost(Quantity):
    unit = "cost"

    def __post_init__(self) -> None:
        check_number(self.amount, "a cost")


@dataclass(frozen=True)
class OngoingCost(Quantity):
    per: Duration

    def __post_init__(self) -> None:
        check_number(self.amount, "a cost")
        check_period(self.per, "the period of a cost")

    @property
    def unit(self) -> str:
        return f"cost per {self.per.as_period()}"

    @property
    def per_year(self) -> float:
        return self.amount / self.per.years


def cost(amount: float, *, per: Duration | None = None) -> OneOffCost | OngoingCost:
    """Money in the scenario's currency: paid once or, with `per`, for as long as something lasts.

    >>> cost(100, per=months(1)).per_year
    1200.0
    """
    return OneOffCost(amount) if per is None else OngoingCost(amount, per)


_EXAMPLES: dict[type, str] = {
    Duration: "a time, such as ms.minutes(45) or ms.days(3)",
    Rate: "a rate, such as ms.rate(0.1, per=ms.years(1))",
    Risk: "a risk, such as ms.risk(0.1, over=ms.years(1))",
    HazardRatio: "a hazard ratio, such as ms.hazard_ratio(1.5)",
    OddsRatio: "an odds ratio, such as ms.odds_ratio(0.8)",
    OneOffCost: "a one-off cost, such as ms.cost(500)",
    OngoingCost: "an ongoing cost, such as ms.cost(500, per=ms.years(1))",
}


def check_kind(value: Any, what: str, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = ", or ".join(_EXAMPLES.get(kind, f"ms.{kind.__name__}(...)") for kind in kinds)
        raise UserError(f"{what} is {str(value)[:80]}, but must be {wanted}.")


def check_period(value: Any, what: str) -> None:
    check_kind(value, what, Duration)
    check_positive(value.amount, what)
