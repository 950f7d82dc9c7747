"""What draws of cost and effect say about a decision. Arrays run by draw and then by strategy."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from microsim.history import Array
from microsim.results.differences import ROUNDING, gap, weight_of

QUADRANTS = (
    "more health, less cost",
    "more health, more cost",
    "less health, less cost",
    "less health, more cost",
    "no difference",
)


def intervals(
    strategies: Sequence[str], draws: Mapping[str, Array], volumes: Array
) -> pd.DataFrame:
    """Means, and the 2.5th and 97.5th percentiles."""
    frames = []
    for metric, values in draws.items():
        columns = {"strategy": list(strategies), "metric": metric}
        for name, prefix, own in (
            ("mean", "", values),
            ("difference", "difference_", gap(values * weight_of(metric, volumes), values[:, :1])),
        ):
            low, high = np.percentile(own, [2.5, 97.5], axis=0)
            columns |= {name: own.mean(axis=0), f"{prefix}low": low, f"{prefix}high": high}
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def quadrants(strategies: Sequence[str], cost: Array, effect: Array) -> pd.DataFrame:
    """Against the reference. A tie on one axis goes with dominance, as in a verdict."""
    dearer, healthier = (np.sign(gap(each, each[:, :1])) for each in (cost, effect))
    tests = [healthier > dearer, (healthier == dearer) & (dearer > 0)]
    tests += [(healthier == dearer) & (dearer < 0), healthier < dearer]
    tests += [(healthier == 0) & (dearer == 0)]
    rows = [
        (strategy, quadrant, test[:, k].mean())
        for k, strategy in enumerate(strategies)
        for quadrant, test in zip(QUADRANTS, tests, strict=True)
        if k and (quadrant != QUADRANTS[-1] or test[:, k].any())
    ]
    return pd.DataFrame(rows, columns=["strategy", "quadrant", "share"])


def _is_best(net: Array) -> Array:
    return np.isclose(net, net.max(axis=-1, keepdims=True), rtol=ROUNDING, atol=0)


def chance_of_being_best(net: Array) -> Array:
    """Strategies that tie share the draw."""
    best = _is_best(net)
    return (best / best.sum(axis=1, keepdims=True)).mean(axis=0)


def acceptability(
    strategies: Sequence[str], cost: Array, effect: Array, prices: Sequence[float]
) -> pd.DataFrame:
    """`optimal` marks the highest mean net benefit, which need not be the likeliest best."""
    frames = []
    for wtp in prices:
        net = wtp * effect - cost
        columns = {"probability": chance_of_being_best(net), "optimal": _is_best(net.mean(axis=0))}
        frames.append(pd.DataFrame({"wtp": float(wtp), "strategy": list(strategies)} | columns))
    return pd.concat(frames, ignore_index=True)


def value_of_knowing(net: Array) -> float:
    """What choosing afresh in each draw gains over one choice for all: the EVPI."""
    return float(gap(net.max(axis=1), net[:, net.mean(axis=0).argmax()]).mean())


def price_grid(cost: Array, effect: Array, marked: Sequence[float]) -> list[float]:
    """Round numbers, from 0 to well past the marked prices or, with none, the typical ICER."""
    if not any(marked):
        extra_cost, extra_effect = (
            np.abs(gap(each, each[:, :1])).mean() for each in (cost, effect)
        )
        typical = extra_cost / extra_effect if extra_cost and extra_effect else 1.0
    top = 2.5 * (max(marked) if any(marked) else typical)
    power = 10.0 ** math.floor(math.log10(top / 50))
    step = next(size * power for size in (1, 2, 2.5, 5, 10) if size * power * 50 >= top * 0.999)
    return sorted({*(step * k for k in range(51)), *map(float, marked)})
