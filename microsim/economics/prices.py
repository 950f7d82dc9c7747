"""What things cost, and what time in each state is worth."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from microsim.errors import UserError, check_known, check_number
from microsim.history import DEAD, Array
from microsim.inputs.quantities import OneOffCost, OngoingCost, check_kind
from microsim.lifetime.model import as_names
from microsim.population.people import People, every_case

_USUAL_PAYER = "health_system"


@dataclass(frozen=True)
class OnEvent:
    """A one-off cost each time that an event happens. It may be `By` a patient's column.

    In the ledger, `item` defaults to the event's name, and `category` to the item.
    """

    event: str
    amount: Any
    _: KW_ONLY
    category: str = ""
    item: str = ""
    payer: str = _USUAL_PAYER

    def __post_init__(self) -> None:
        for amount in every_case(self.amount):
            check_kind(amount, f'the price of "{self.event}"', OneOffCost)


@dataclass(frozen=True)
class InState:
    """An ongoing cost while in any of these health states or places of care.

    The places are "ambulance_drive", "general_ward" and "stroke_unit". With `after_discharge`,
    nothing is charged until the patient has left hospital. `item` defaults to the state's name.
    """

    states: str | Sequence[str]
    amount: Any
    _: KW_ONLY
    category: str = ""
    item: str = ""
    payer: str = _USUAL_PAYER
    after_discharge: bool = False

    def __post_init__(self) -> None:
        for amount in every_case(self.amount):
            check_kind(amount, f'the price of "{"/".join(as_names(self.states))}"', OngoingCost)


@dataclass(frozen=True)
class Fixed:
    """A programme's running cost, shared equally by a year's patients and charged at entry."""

    item: str
    amount: OngoingCost
    _: KW_ONLY
    category: str = "programme"
    payer: str = _USUAL_PAYER

    def __post_init__(self) -> None:
        check_kind(self.amount, f'the fixed cost "{self.item}"', OngoingCost)


Price = OnEvent | InState | Fixed


@dataclass(frozen=True, kw_only=True)
class AgeAdjustment:
    """The general population's utility: constant + male + age * years + age_squared * years ** 2.

    A state's utility holds at the patient's age at entry, and then moves in proportion to this.
    """

    constant: float
    male: float = 0.0
    age: float = 0.0
    age_squared: float = 0.0

    def polynomial(self, people: People) -> list[Array]:
        """The factor's coefficients of 1, t and t squared, with t in years since entry."""
        age = people["age"]
        at_entry = self.constant + self.age * age + self.age_squared * age**2
        if self.male:
            for sex in set(people["sex"]):
                check_known(sex, ["male", "female"], "a sex that the age adjustment knows")
            at_entry = at_entry + self.male * (people["sex"] == "male")
        if (at_entry <= 0).any():
            raise UserError(f"The age adjustment is 0 or less at age {age[at_entry <= 0][0]:.0f}.")
        slope = self.age + 2 * self.age_squared * age
        return [at_entry / at_entry, slope / at_entry, self.age_squared / at_entry]


@dataclass(frozen=True, kw_only=True)
class Prices:
    """The costs, and a utility for every living state. A utility may be negative, or `By`."""

    costs: Sequence[Price] = ()
    utilities: Mapping[str, Any] | None = None
    age_adjustment: AgeAdjustment | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "costs", tuple(self.costs))
        for price in self.costs:
            check_kind(price, "each of the costs", OnEvent, InState, Fixed)
        for state, setting in (self.utilities or {}).items():
            for utility in every_case(setting):
                check_number(utility, f'the utility of "{state}"', high=1)
                if state == DEAD and utility:
                    raise UserError(f'The utility of "{DEAD}" is always 0.')

    def adding(self, *costs: Price) -> "Prices":
        """The same prices with more costs."""
        return replace(self, costs=(*self.costs, *costs))


def check_names(
    prices: Prices, events: Collection[str], states: Collection[str], places: Collection[str]
) -> None:
    """A price on a misspelt name would never be charged."""
    for price in prices.costs:
        if isinstance(price, OnEvent):
            check_known(price.event, events, "an event", "a price")
        elif isinstance(price, InState):
            for state in as_names(price.states):
                check_known(state, [*states, *places], "a living state or a place", "a price")
    if prices.utilities is not None:
        for state in prices.utilities:
            check_known(state, [*states, DEAD], "a state", "a utility")
        for state in states:
            if state not in prices.utilities:
                raise UserError(f'The state "{state}" has no utility. Add it to utilities.')
