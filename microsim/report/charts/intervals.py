"""Differences as points, each with the line of its interval."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.spec import Spec, amount, layer, upto
from microsim.report.content import format_of
from microsim.results.effects import effect_in

NOISE_LINES = "Lines are 95% Monte Carlo intervals: where one crosses 0, noise hides the sign."


def axis_title(about: Mapping[str, Any], metric: str, *, extra: bool = True) -> str:
    row = format_of(about, metric)
    if metric == "icer":
        return f"ICER, {about['currency'] or 'cost'} per {effect_in(about).unit}"
    label = row.label.strip()
    if row.is_money or metric in ("effect", "qalys"):
        label = (
            in_currency(about, f"{label} per patient") if row.is_money else f"{label} per patient"
        )
    if not extra or metric == "net_benefit":
        return label
    label = label[0].lower() + label[1:] if label[1:2].islower() and label[:3] != "tPA" else label
    return f"Extra {label}" if row.scale == 1 else f"Change in {label}".replace("%", "% points")


def in_currency(about: Mapping[str, Any], title: str) -> str:
    return f"{title}, {about['currency']}" if about["currency"] else title


def interval_chart(rows: pd.DataFrame, title: str, colours: Mapping[str, str]) -> Spec:
    """`rows` has label, strategy, middle, low, high and tip."""
    names = list(rows["strategy"].unique())
    rows = rows.assign(label=rows["label"].map(spec.folded))
    share_rows = rows["label"].duplicated().any()
    shared = {"y": spec.rows_axis(rows["label"])}
    shared |= {"color": spec.by_strategy(colours, names, legend=bool(share_rows))}
    shared |= {"yOffset": spec.side_by_side(names)} if share_rows else {}
    shared["y"]["scale"]["paddingInner"] = 0.35
    ranges = rows.drop(columns="tip").dropna(subset=["low", "high"])
    return spec.chart(
        *spec.rule_at("x", 0),
        layer(ranges, "rule", {"strokeWidth": 2}, x=amount("low"), x2=upto("high"), **shared),
        layer(rows, "circle", {"size": 70, "opacity": 1}, x=amount("middle", title), **shared),
        height=spec.rows_height(rows["label"], 12 * len(names) + 12 if share_rows else 32),
    )
