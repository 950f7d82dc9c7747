"""The thesis moves each input by 20% in its tornado, and gives most an SD of 20% in its PSA."""

from collections.abc import Callable
from typing import Any

import microsim as ms

THESIS = "Danish thesis of 2020"
GOYAL = f"Goyal et al. 2016, in the {THESIS}"
SPREAD = 0.2


def _each(value: Any, make: Callable[[float], Any]) -> Any:
    if isinstance(value, dict):
        return {key: _each(part, make) for key, part in value.items()}
    return make(getattr(value, "amount", value))


def uncertain(value: Any, family: Any = None, *, distribution: Any = None, **terms: Any) -> Any:
    """An input with the tornado's range, and a `distribution` or else one of this `family`."""

    def ends(number: float) -> list[float]:
        return sorted([number * (1 - SPREAD), number * (1 + SPREAD)])

    if family is not None:
        distribution = _each(value, lambda number: family(mean=number, sd=SPREAD * number))
    terms.setdefault("source", THESIS)
    return ms.param(value, distribution, range=_each(value, ends), **terms)


def dirichlet(shares: dict[str, float]) -> ms.Dirichlet:
    """As wide as gives the first share an SD of 20%."""
    return ms.Dirichlet(sd=SPREAD * next(iter(shares.values())))
