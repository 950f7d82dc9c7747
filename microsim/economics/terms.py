"""The terms on which a scenario counts money: whose, and in which year's prices."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from microsim.economics.prices import Prices, amount_of, repriced
from microsim.errors import UserError, check_positive
from microsim.inputs.quantities import Money
from microsim.lifetime.settings import inputs_of, parts_of


def paid_by(prices: Prices, payers: Collection[str]) -> Prices:
    return replace(prices, costs=[price for price in prices.costs if price.payer in payers])


def in_prices_of(prices: Prices, year: int | None, index: Mapping[int, float]) -> Prices:
    """A cost with no year is taken to be in the scenario's prices already."""

    def level(wanted: int, amount: Money) -> float:
        if wanted not in index:
            source = inputs_of(amount)
            raise UserError(
                f"To bring {amount}{source and f' ({source})'} to {year} prices, the scenario's "
                f"price_index needs {wanted}. It has: {', '.join(map(str, index)) or 'no years'}."
            )
        check_positive(index[wanted], f"the price index for {wanted}")
        return index[wanted]

    def bring(amount: Any) -> Any:
        if not isinstance(amount, Money) or amount.year in (None, year):
            return amount
        if year is None or amount.year is None:
            raise UserError(f"{amount} needs ms.Scenario(..., price_year=..., price_index=...).")
        return replace(amount * (level(year, amount) / level(amount.year, amount)), year=year)

    parts = (part for price in prices.costs for part in parts_of(amount_of(price)))
    if any(callable(part) or getattr(part, "year", None) for part in parts):
        return repriced(prices, bring)
    return prices
