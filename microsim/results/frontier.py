"""Which strategies are worth choosing at some willingness to pay."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from microsim.errors import UserError
from microsim.results.differences import ROUNDING
from microsim.results.verdict import NOT_COMPARABLE


def frontier(
    strategies: Sequence[str],
    costs: Sequence[float],
    effects: Sequence[float],
    wtp: float | None = None,
) -> pd.DataFrame:
    """In order of cost. An ICER is against the strategy before it on the frontier.

    Strategies with the same cost and effect share their status and ICER.
    """
    points = list(zip(_tied(costs), _tied(effects), strict=True))
    status = dict.fromkeys(points, "dominated")
    hull: list[tuple[float, float]] = []
    for point in sorted(status, key=lambda point: (point[0], -point[1])):
        if hull and point[1] <= hull[-1][1]:
            continue
        while len(hull) > 1 and _icer(hull[-2], hull[-1]) > _icer(hull[-1], point) * (1 + ROUNDING):
            status[hull.pop()] = "extendedly dominated"
        status[point] = "frontier"
        hull.append(point)
    icers = {point: _icer(before, point) for before, point in pairwise(hull)}
    found = pd.DataFrame(
        {"strategy": list(strategies), "cost": list(costs), "effect": list(effects)}
    )
    found["icer"] = [icers.get(point, np.nan) for point in points]
    found["status"] = [status[point] for point in points]
    if wtp is not None:
        found["net_benefit"] = wtp * found["effect"] - found["cost"]
        found["net_health_benefit"] = found["net_benefit"] / wtp if wtp else np.nan
    return found.sort_values("cost", kind="stable", ignore_index=True)


def frontier_of(summary: pd.DataFrame, wtp: float | None = None) -> pd.DataFrame:
    cost, effect = (summary[summary["metric"] == metric] for metric in ("cost", "effect"))
    if effect.empty:
        raise UserError(
            "A frontier needs costs and an effect. This run has no prices, or no utilities for "
            "QALYs, or no end of a first year for lives saved."
        )
    means = cost[["strategy"]].assign(cost=cost["value"], effect=effect["value"].to_numpy())
    is_apart = effect["difference"].isna().to_numpy()
    names, costs, effects = (list(column) for _, column in means[~is_apart].items())
    found = frontier(names, costs, effects, wtp)
    apart = [means[is_apart].assign(status=NOT_COMPARABLE)] if is_apart.any() else []
    return pd.concat([found, *apart], ignore_index=True)


def _icer(first: tuple[float, float], second: tuple[float, float]) -> float:
    return (second[0] - first[0]) / (second[1] - first[1])


def _tied(numbers: Sequence[float]) -> list[float]:
    """Numbers that differ only by rounding become one, so that no ICER divides by it."""
    same: dict[float, float] = {}
    first = np.nan
    for number in sorted(numbers):
        if not number - first <= ROUNDING * abs(number):
            first = number
        same[number] = first
    return [same[number] for number in numbers]
