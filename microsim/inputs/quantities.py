"""Numbers that say what they are, and the one place where their units are converted."""

import math
from dataclasses import dataclass, field, replace
from functools import total_ordering
from typing import Any, NoReturn, Self

import numpy as np

from microsim.errors import UserError, check_number, check_positive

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


HOW_TO_CAP = (
    "To hold a scaled risk at 1, as published models do, give the ratio as times= or an effect, "
    "and add cap_risk=True to its ms.Transition."
)


def format_number(number: Any) -> str:
    return "(one for each patient)" if np.ndim(number) else f"{number:.10g}"


@dataclass(frozen=True)
class Quantity:
    amount: Any
    """A number or, inside a function of the patients, an array with one for each."""
    input: str = field(default="", compare=False, repr=False, kw_only=True)
    """The input that it came from, for errors to name."""

    # Makes NumPy leave `array * quantity` to __rmul__.
    __array_ufunc__ = None

    @property
    def unit(self) -> str:
        raise NotImplementedError

    @property
    def limits(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _check(self, what: str) -> None:
        # An array is checked when it is read, where the patient's state and age are known.
        if not isinstance(self.amount, np.ndarray):
            source = self.input and f' from input "{self.input}"'
            check_number(self.amount, what + source, *self.limits)

    def __mul__(self, factor: Any) -> Self:
        if isinstance(factor, Quantity):
            return _product(self, factor)
        if not isinstance(factor, np.ndarray | float | int):
            check_number(factor, f"what multiplies {self}")
        return replace(self, amount=self.amount * factor)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> Self:
        check_positive(divisor, f"what divides {self}")
        return replace(self, amount=self.amount / divisor)

    def __add__(self, other: Any) -> Self:
        return replace(self, amount=self.amount + self._in_own_unit(other, "added"))

    def __radd__(self, other: Any) -> Self:
        """`sum` starts from a bare 0."""
        return self if isinstance(other, int) and other == 0 else self + other

    def __sub__(self, other: Any) -> Self:
        return replace(self, amount=self.amount - self._in_own_unit(other, "subtracted"))

    def __rsub__(self, other: Any) -> NoReturn:
        raise UserError(
            f"{self} cannot be taken from {other}, which has no unit. Its number is its .amount."
        )

    def __neg__(self) -> Self:
        return replace(self, amount=0 - self.amount)

    def _in_own_unit(self, other: Any, done: str) -> Any:
        if type(other) is type(self):
            if other.unit == self.unit:
                return other.amount
            if isinstance(self, Duration) and isinstance(other, Duration):
                return other.to(self.unit)
            is_same_money = getattr(self, "year", None) == getattr(other, "year", None)
            if isinstance(self, Rate | Flow) and isinstance(other, Rate | Flow) and is_same_money:
                return other.per_year * self.per.years
        raise UserError(f"{self} and {other} cannot be {done}: their units differ.")

    def __str__(self) -> str:
        return f"{format_number(self.amount)} {self.unit}"


@total_ordering
@dataclass(frozen=True)
class Duration(Quantity):
    """A length of time. Read it in any unit: `.minutes`, `.days` or `.years`."""

    measured_in: str

    def __post_init__(self) -> None:
        if isinstance(self.amount, np.ndarray) or self.amount != math.inf:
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

    def __lt__(self, other: Any) -> NoReturn:
        raise UserError(f"To compare {self}, take its .years, .days or .minutes first.")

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
    limits = 0, math.inf

    def __post_init__(self) -> None:
        self._check("a rate")
        check_period(self.per, "the period of a rate")

    @property
    def unit(self) -> str:
        return f"rate per {self.per.as_period()}"

    @property
    def per_year(self) -> float:
        return self.amount / self.per.years


def rate(amount: Any, *, per: Duration = YEAR) -> Rate:
    """Events per unit of time at risk: a constant hazard. It may pass 1.

    >>> rate(0.25, per=months(1)).per_year
    3.0
    """
    return Rate(amount, per)


@dataclass(frozen=True)
class Risk(Quantity):
    over: Duration
    limits = 0, 1

    def __post_init__(self) -> None:
        try:
            self._check("a risk")
        except UserError as error:
            if isinstance(self.amount, float) and self.amount > 1:
                raise UserError(f"{error} {HOW_TO_CAP}") from None
            raise
        check_period(self.over, "the period of a risk")

    @property
    def unit(self) -> str:
        return f"risk per {self.over.as_period()}"

    @property
    def per_year(self) -> Any:
        """The constant yearly rate that gives this risk."""
        if isinstance(self.amount, np.ndarray):
            with np.errstate(divide="ignore"):
                return -np.log1p(-self.amount) / self.over.years
        return math.inf if self.amount == 1 else -math.log1p(-self.amount) / self.over.years


def risk(amount: Any, *, over: Duration) -> Risk:
    """The chance of an event within a period, if nothing else can happen first.

    >>> round(risk(0.5, over=years(2)).per_year, 4)
    0.3466
    """
    return Risk(amount, over)


@dataclass(frozen=True)
class Ratio(Quantity):
    limits = 0, math.inf

    def __post_init__(self) -> None:
        self._check(f"the {self.unit}")

    def for_change(self, change: Any, *, per: float) -> Self:
        """The ratio for this change in a risk factor, where it was stated `per` another change.

        It scales log-linearly. Here pressure falls by 20, and each fall of 10 gives 0.8:

        >>> round(relative_risk(0.8).for_change(-20, per=-10).amount, 2)
        0.64
        """
        check_number(change, "a risk factor's change")
        check_positive(abs(per), "the size of the change that a ratio is stated for")
        return replace(self, amount=self.amount ** (change / per))


@dataclass(frozen=True)
class HazardRatio(Ratio):
    unit = "hazard ratio"


def hazard_ratio(amount: Any) -> HazardRatio:
    """A ratio that multiplies a rate."""
    return HazardRatio(amount)


@dataclass(frozen=True)
class RelativeRisk(Ratio):
    unit = "relative risk"


def relative_risk(amount: Any) -> RelativeRisk:
    """A ratio that multiplies the risk over a period."""
    return RelativeRisk(amount)


@dataclass(frozen=True)
class OddsRatio(Ratio):
    unit = "odds ratio"

    def __post_init__(self) -> None:
        check_positive(self.amount, "an odds ratio")


def odds_ratio(amount: Any) -> OddsRatio:
    """A ratio that multiplies odds, p / (1 - p)."""
    return OddsRatio(amount)


@dataclass(frozen=True)
class Flow(Quantity):
    """What accrues for as long as something lasts."""

    per: Duration

    def __post_init__(self) -> None:
        self._check("an amount")
        check_period(self.per, "the period of an amount")

    @property
    def per_year(self) -> Any:
        return self.amount / self.per.years


@dataclass(frozen=True)
class Money(Quantity):
    year: int | None = field(default=None, kw_only=True)

    @property
    def _dated(self) -> str:
        return "" if self.year is None else f" at {self.year} prices"


@dataclass(frozen=True)
class OneOffCost(Money):
    def __post_init__(self) -> None:
        self._check("a cost")

    @property
    def unit(self) -> str:
        return f"cost{self._dated}"


@dataclass(frozen=True)
class OngoingCost(Flow, Money):
    @property
    def unit(self) -> str:
        return f"cost per {self.per.as_period()}{self._dated}"


def cost(
    amount: Any, *, per: Duration | None = None, year: int | None = None
) -> OneOffCost | OngoingCost:
    """Money in the scenario's currency: paid once or, with `per`, for as long as something lasts.

    With the `year` of its prices, it is brought to the scenario's by the scenario's index.

    >>> cost(100, per=months(1)).per_year
    1200.0
    """
    return OneOffCost(amount, year=year) if per is None else OngoingCost(amount, per, year=year)


@dataclass(frozen=True)
class OneOffQalys(Quantity):
    unit = "QALYs"

    def __post_init__(self) -> None:
        self._check("a number of QALYs")


@dataclass(frozen=True)
class OngoingQalys(Flow):
    @property
    def unit(self) -> str:
        return f"QALYs per {self.per.as_period()}"


def qalys(amount: Any, *, per: Duration | None = None) -> OneOffQalys | OngoingQalys:
    """Health gained or, if negative, lost. A fall in utility of 0.1 is -0.1 QALYs per year.

    >>> qalys(-0.1, per=years(1)).per_year
    -0.1
    """
    return OneOffQalys(amount) if per is None else OngoingQalys(amount, per)


def _product(first: Any, second: Any) -> Any:
    """A ratio times its own kind, or times the kind that it is a ratio of."""
    scaled, ratio = (first, second) if isinstance(second, Ratio) else (second, first)
    acts_on = {HazardRatio: Rate, RelativeRisk: Risk}.get(type(ratio))
    if isinstance(ratio, Ratio) and type(scaled) in (type(ratio), acts_on):
        return scaled * ratio.amount
    advice = "Multiply by a bare number, such as a time's .days or .years."
    if isinstance(ratio, Ratio):
        advice = "To put this ratio on a transition, give it as times=."
    raise UserError(f"{first} cannot be multiplied by {second}. {advice}")


_EXAMPLES: dict[type, str] = {
    Duration: "a time, such as ms.minutes(45) or ms.days(3)",
    Rate: "a rate, such as ms.rate(0.1, per=ms.years(1))",
    Risk: "a risk, such as ms.risk(0.1, over=ms.years(1))",
    HazardRatio: "a hazard ratio, such as ms.hazard_ratio(1.5)",
    OddsRatio: "an odds ratio, such as ms.odds_ratio(0.8)",
    RelativeRisk: "a relative risk, such as ms.relative_risk(0.8)",
    OneOffQalys: "a one-off change in health, such as ms.qalys(-0.01)",
    OngoingQalys: "an ongoing change in health, such as ms.qalys(-0.1, per=ms.years(1))",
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
