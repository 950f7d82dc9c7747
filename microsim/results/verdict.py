"""Whether a strategy is worth its cost against the reference, as far as the noise allows."""

import math
from dataclasses import dataclass

import pandas as pd

from microsim.results.differences import ROUNDING

DEARER, CHEAPER = "more health at more cost", "less health at less cost"
NOT_COMPARABLE = "not comparable"


@dataclass(frozen=True)
class Difference:
    amount: float
    margin: float

    @property
    def sign(self) -> int | None:
        """None where the 95% interval does not settle it."""
        if self.amount == 0 == self.margin:
            return 0
        return (1 if self.amount > 0 else -1) if abs(self.amount) > self.margin else None


def difference(summary: pd.DataFrame, strategy: str, metric: str) -> Difference:
    row = summary[(summary["strategy"] == strategy) & (summary["metric"] == metric)].iloc[0]
    return Difference(row["difference"], row["difference_margin"])


def verdicts(summary: pd.DataFrame) -> pd.DataFrame:
    """A row for each strategy but the reference."""
    rows = []
    has_effect = (summary["metric"] == "effect").any()
    for strategy in summary["strategy"].unique()[1:] if has_effect else ():
        cost, effect = (difference(summary, strategy, metric) for metric in ("cost", "effect"))
        rows.append((strategy, cost.amount, effect.amount, *judge(cost, effect)))
    return pd.DataFrame(rows, columns=["strategy", "extra_cost", "extra_effect", "icer", "verdict"])


def judge(cost: Difference, effect: Difference) -> tuple[float, str]:
    """The ICER and the verdict. Only a trade-off has an ICER."""
    if math.isnan(effect.amount) and not math.isnan(cost.amount):
        return math.nan, NOT_COMPARABLE
    if cost.sign is None or effect.sign is None:
        return math.nan, "unclear"
    if cost.sign != effect.sign:
        return math.nan, "dominant" if effect.sign > cost.sign else "dominated"
    if not cost.sign:
        return math.nan, "no difference"
    return cost.amount / effect.amount, DEARER if cost.sign > 0 else CHEAPER


def icer_interval(cost: Difference, effect: Difference, correlation: float) -> tuple[float, float]:
    """Fieller's 95% interval, for differences that are both clear of 0. If the correlation of their
    errors is not known, it is the widest that any would give.
    """
    if not math.isfinite(correlation):
        return icer_interval(cost, effect, -1.0)
    both = max(-1, min(correlation, 1)) * cost.margin * effect.margin
    a, b = effect.amount**2 - effect.margin**2, cost.amount * effect.amount - both
    half = math.sqrt(max(b**2 - a * (cost.amount**2 - cost.margin**2), 0))
    return (b - half) / a, (b + half) / a


def icer_interval_in(
    summary: pd.DataFrame, strategy: str, wtp: float | None
) -> tuple[float, float]:
    """The margin of net benefit tells how the errors in cost and effect go together."""
    cost, effect = (difference(summary, strategy, metric) for metric in ("cost", "effect"))
    correlation = math.nan
    if wtp and cost.margin and effect.margin:
        net, health = difference(summary, strategy, "net_benefit").margin, wtp * effect.margin
        correlation = (health**2 + cost.margin**2 - net**2) / (2 * health * cost.margin)
    return icer_interval(cost, effect, correlation)


def all_told_apart(summary: pd.DataFrame) -> bool:
    """Whether noise leaves no doubt about the strategies' order, in cost and in effect."""
    for metric in ("cost", "effect"):
        rows = summary[summary["metric"] == metric].sort_values("difference")
        low, high = (rows["difference"] + way * rows["difference_margin"] for way in (-1, 1))
        if not (low.to_numpy()[1:] >= high.to_numpy()[:-1]).all():
            return False
    return True


def clear_best(summary: pd.DataFrame) -> str | None:
    """The strategy with the highest net benefit, unless its interval overlaps another's."""
    rows = summary[summary["metric"] == "net_benefit"].sort_values("difference", ascending=False)
    if rows["difference"].isna().any():
        return None
    best, rest = rows.iloc[0], rows.iloc[1:]
    floor = best["difference"] - best["difference_margin"] - ROUNDING * abs(best["value"])
    return (
        best["strategy"] if (floor > rest["difference"] + rest["difference_margin"]).all() else None
    )
