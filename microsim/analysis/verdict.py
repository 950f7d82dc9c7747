"""Whether a strategy is worth its cost against the reference, as far as the noise allows."""

import math
from dataclasses import dataclass

import pandas as pd

DEARER, CHEAPER = "more health at more cost", "less health at less cost"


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
    if cost.sign is None or effect.sign is None:
        return math.nan, "unclear"
    if cost.sign != effect.sign:
        return math.nan, "dominant" if effect.sign > cost.sign else "dominated"
    if not cost.sign:
        return math.nan, "no difference"
    return cost.amount / effect.amount, DEARER if cost.sign > 0 else CHEAPER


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
    best, rest = rows.iloc[0], rows.iloc[1:]
    floor = best["difference"] - best["difference_margin"]
    return (
        best["strategy"] if (floor > rest["difference"] + rest["difference_margin"]).all() else None
    )
