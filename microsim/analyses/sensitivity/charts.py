"""The curves of a result against one input, which a threshold and a sweep both draw."""

from typing import Any

import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.intervals import axis_title
from microsim.report.charts.spec import Spec, amount, layer, upto
from microsim.report.content import format_of, number, shown
from microsim.report.stored_result import StoredResult


def curves(source: StoredResult, rows: pd.DataFrame, x: Spec, name: str) -> list[Spec]:
    """`rows` has strategy, value, difference and margin, for the metric that was asked about."""
    about, on = source.about, source.about["on"]

    def say(row: Any) -> str:
        at = row.value if isinstance(row.value, str) else number(row.value)
        result = shown(about, on, row.difference, row.margin, signed=bool(source.others))
        return f"{row.strategy}, {name} = {at}: {result}"

    rows = spec.tips(rows, say)
    rows[["difference", "margin"]] *= format_of(about, on).scale
    band = rows.drop(columns="tip").assign(
        low=rows["difference"] - rows["margin"], high=rows["difference"] + rows["margin"]
    )
    y = amount("difference", axis_title(about, on, extra=bool(source.others)))
    colour = spec.by_strategy(source.colours, rows["strategy"].unique())
    return [
        layer(band, "area", {"opacity": 0.15}, x=x, y=amount("low"), y2=upto("high"), color=colour),
        *spec.rule_at("y", 0),
        *spec.lines(rows, x, y, colour),
    ]


def shading(source: StoredResult) -> str:
    return " Shading is the 95% Monte Carlo interval." * bool(source.about["replications"])
