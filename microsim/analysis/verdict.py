"""Whether a strategy is worth its cost against the reference, as far as the noise allows."""

from dataclasses import dataclass

import pandas as pd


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
    """A row for each strategy but the reference. Only a trade-off has an ICER."""
    rows = []
    has_qalys = (summary["metric"] == "qalys").any()
    for strategy in summary["strategy"].unique()[1:] if has_qalys else ():
        cost, qalys = (difference(summary, strategy, metric) for metric in ("cost", "qalys"))
        verdict = _verdict(cost.sign, qalys.sign)
        trade_off = verdict in ("more health at more cost", "less health at less cost")
        icer = cost.amount / qalys.amount if trade_off else float("nan")
        rows.append((strategy, cost.amount, qalys.amount, icer, verdict))
    columns = ["strategy", "extra_cost", "extra_qalys", "icer", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def _verdict(cost: int | None, qalys: int | None) -> str:
    if cost is None or qalys is None:
        return "unclear"
    if cost == qalys:
        return {0: "no difference", 1: "more health at more cost", -1: "less health at less cost"}[
            cost
        ]
    return "dominant" if qalys > cost else "dominated"


def all_told_apart(summary: pd.DataFrame) -> bool:
    """Whether noise leaves no doubt about the strategies' order, in cost and in QALYs."""
    for metric in ("cost", "qalys"):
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
