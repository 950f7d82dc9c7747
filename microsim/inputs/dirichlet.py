"""Uncertainty about shares that must keep their total."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import special

from microsim.errors import UserError, check_number, check_positive
from microsim.history import Array
from microsim.inputs.distributions import Beta, Distribution, show


@dataclass(frozen=True, repr=False, kw_only=True)
class Dirichlet:
    """For an input that is a dict or tuple of shares, or of counts. Draws keep the input's total.

    Give `alpha`, a number for each part. Or centre it on the input's own value, and give the `size`
    of the sample behind it, or the `sd` or `ci95` of its first share. A part of 0 stays 0.

    >>> Dirichlet(size=100).alphas({"home": 0.75, "care": 0.25}).tolist()
    [75.0, 25.0]
    """

    alpha: Mapping[Any, float] | Sequence[float] | None = None
    size: float | None = None
    sd: float | None = None
    ci95: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if len(self._given) != 1:
            raise UserError(f"{self}: give one of alpha, size, sd and ci95.")

    @property
    def _given(self) -> dict[str, Any]:
        found = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: value for name, value in found.items() if value is not None}

    def __repr__(self) -> str:
        given = (f"{name}={show(value)}" for name, value in self._given.items())
        return f"Dirichlet({', '.join(given)})"

    def alphas(self, members: Mapping[Any, Any]) -> Array:
        for member in members.values():
            check_number(member, f"each value under {self}", low=0)
        check_positive(sum(members.values()), f"the total of the values under {self}")
        if self.alpha is None:
            shares = np.array(list(members.values()), float) / sum(members.values())
            return shares * self._size(float(shares[0]))
        given = self.alpha
        if not isinstance(given, Mapping):
            given = dict(zip(members, given, strict=True)) if len(given) == len(members) else {}
        if set(given) != set(members):
            raise UserError(f"{self} needs one alpha for each of {', '.join(map(str, members))}.")
        for each in given.values():
            check_number(each, f"{self}: each alpha", low=0)
        check_positive(sum(given.values()), f"{self}: the sum of the alphas")
        return np.array([given[key] for key in members], float)

    def _size(self, first: float) -> float:
        if self.size is not None:
            check_positive(self.size, f"{self}: size")
            return self.size
        spread = self.sd
        if self.ci95 is not None:
            points = Beta(ci95=self.ci95).quantile((np.arange(2000) + 0.5) / 2000)
            spread = float(np.std(points))
        check_positive(spread, f"{self}: sd")
        widest = (first * (1 - first)) ** 0.5
        if spread is None or spread >= widest:
            raise UserError(f"{self}: with that first share, sd must be below {widest:.4g}.")
        return (widest / spread) ** 2 - 1

    def marginals(self, members: Mapping[Any, Any]) -> dict[Any, Distribution]:
        """Each part's own distribution, on the scale of the input's values."""
        alphas, total = self.alphas(members), sum(members.values())

        def scaled(share: Distribution) -> Distribution:
            return replace(
                share, quantile=lambda u: total * share.quantile(u), mean=total * share.mean
            )

        return {
            key: scaled(Beta(alpha=alpha, beta=alphas.sum() - alpha))
            for key, alpha in zip(members, alphas.tolist(), strict=True)
            if 0 < alpha < alphas.sum()
        }

    def draw(self, members: Mapping[Any, Any], u: Array) -> Array:
        """`u` and the result have a row for each part and a column for each draw."""
        alphas = self.alphas(members)[:, None]
        gammas = np.maximum(special.gammaincinv(np.where(alphas, alphas, 1), u), 1e-300)
        gammas *= alphas > 0
        return gammas / gammas.sum(axis=0) * sum(members.values())
