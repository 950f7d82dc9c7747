"""Net benefit as it builds up over the years since entry."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from microsim.errors import UserError
from microsim.results.differences import gap, weight_of


def over_time(
    years: pd.DataFrame, wtp: float | None, volumes: Mapping[str, float] | None = None
) -> pd.DataFrame:
    if wtp is None or "qalys" not in years:
        raise UserError("Net benefit over time needs utilities, and a price for a QALY: wtp.")
    so_far = years.groupby("strategy", sort=False)[["cost", "qalys"]].cumsum()
    is_reference = years["strategy"] == years["strategy"].iloc[0]
    volume = np.array([(volumes or {}).get(name, 1.0) for name in years["strategy"]])
    extra = {
        metric: gap(
            own * weight_of(str(metric), volume), own[is_reference].to_numpy()[years["year"] - 1]
        )
        for metric, own in so_far.items()
    }
    found = years[["strategy", "year"]].assign(extra_cost=extra["cost"], extra_qalys=extra["qalys"])
    found["net_benefit"] = wtp * extra["qalys"] - extra["cost"]
    found["net_health_benefit"] = found["net_benefit"] / (wtp or float("nan"))
    return found[~is_reference].reset_index(drop=True)


def break_even(cumulative: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for strategy, own in cumulative.groupby("strategy", sort=False):
        ahead_from_here = (own["net_benefit"] > 0)[::-1].cummin()
        rows.append((strategy, own["year"][ahead_from_here].min()))
    return pd.DataFrame(rows, columns=["strategy", "year"]).astype({"year": "Int64"})
