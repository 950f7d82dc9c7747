"""Budgets, the worth of additions to a model, and how near figures come to their targets."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.palette import DARK, GAINS, INK, LOSSES, RULE
from microsim.report.charts.spec import Figure, Spec, amount, layer, upto
from microsim.report.passage import large_sum, number
from microsim.report.source import Source
from microsim.results.effects import effect_in

_FURTHEST = 4
_LABELS = {"reproduced": GAINS[1], "met": GAINS[1], "fitted": DARK}
_LABELS |= {"differs": LOSSES[-1], "missed": LOSSES[-1]}


def budget_figures(source: Source) -> Iterator[Figure]:
    about, names = source.about, source.others or source.strategies
    column, table = "difference" if source.others else "cost", source.tables["budget"]
    own = table[table["strategy"].isin(names)]
    rows = own.groupby(["strategy", "year"], sort=False)[column].sum().reset_index(name="cost")
    size, word = (1e6, "millions") if rows["cost"].abs().max() >= 2e6 else (1, "")
    rows = spec.tips(
        rows.assign(height=rows["cost"] / size),
        lambda row: f"{row.strategy}, year {row.year}: {large_sum(row.cost, about['currency'])}",
    )
    what = "Extra spending" if source.others else "Spending"
    unit = f"{about['currency']} {word}".strip()
    place = {"xOffset": spec.side_by_side(names)}
    place["x"] = {"field": "year", "type": "ordinal", "title": "Year", "axis": spec.STEPS_AXIS}
    y = amount("height", ", ".join(filter(None, [f"{what} in the year", unit])))
    layers = [layer(rows, "bar", y=y, color=spec.by_strategy(source.colours, names), **place)]
    caption = "For all payers together, not discounted."
    margin = rows["strategy"].map(about["margins"]).astype(float) / size
    if (margin > 0).any():
        ends = rows.drop(columns="tip").assign(
            low=rows["height"] - margin, high=rows["height"] + margin
        )
        layers.append(
            layer(ends, "rule", {"color": INK}, y=amount("low"), y2=upto("high"), **place)
        )
        caption += " Lines show roughly how far noise could move each year's sum."
    title = f"{what} each year" + f", against {source.reference}" * bool(source.others)
    yield Figure("budget", title, caption, spec.chart(*layers, *spec.rule_at("y", 0)), True)


def evas_figures(source: Source) -> Iterator[Figure]:
    about = source.about
    for rate, own in source.tables["evas"].groupby("discount_rate", sort=False):
        rows = spec.tips(
            own[["evas"]].assign(strategy=own["addition"], sd=100 * own["sd"]),
            lambda row: f"{row.strategy}, SD {row.sd:g}%: {number(row.evas, 3)}",
        )
        x = amount("sd", "SD of its inputs, % of their value")
        y = amount("evas", f"EVAS, {effect_in(about).plural} for {about['people']:,.0f} people")
        colour = spec.by_strategy(source.colours, rows["strategy"].unique())
        drawn = spec.chart(
            *spec.rule_at("y", 0),
            layer(rows, "line", x=x, y=y, color=colour),
            layer(rows, "circle", {"opacity": 1, "size": 45}, x=x, y=y, color=colour),
        )
        title = f"What each addition is worth, discounted at {rate * 100:g}%"
        caption = "Its value, less the uncertainty that it brings to the model."
        yield Figure(f"evas_{rate * 100:g}", title, caption, drawn)


def calibration_figures(source: Source) -> Iterator[Figure]:
    _, targets = (rows for _, rows in source.tables["calibration"].groupby("kind"))
    rows = targets[["tolerance"]].assign(
        figure=targets["name"],
        published=targets["target"],
        ours=targets["value"],
        verdict=np.where(targets["met"].astype(bool), "met", "missed"),
    )
    yield _misses("calibration", "The model against its targets", rows, "target")


def validation_figures(source: Source) -> Iterator[Figure]:
    table = source.tables["validation"].rename(columns={"label": "verdict"})
    tested = table[table["verdict"].isin(list(_LABELS))].dropna(subset=["ours", "published"])
    for scenario, rows in tested.groupby("scenario", sort=False):
        title = f"Ours against the published figures: {scenario}"
        yield _misses(f"validation_{scenario}", title, rows, "published")


def _misses(name: str, title: str, rows: pd.DataFrame, theirs: str) -> Figure:
    gap = rows["ours"] - rows["published"]
    miss = (gap / rows["tolerance"]).mask(gap == 0, 0).fillna(np.sign(gap) * np.inf)
    rows = spec.tips(
        rows[["figure", "published", "ours", "verdict"]].assign(
            miss=miss.clip(-_FURTHEST, _FURTHEST),
            label=[spec.folded(figure, 30) for figure in rows["figure"]],
            shape=np.select(
                [miss > _FURTHEST, miss < -_FURTHEST], ["triangle-right", "triangle-left"], "circle"
            ),
        ),
        lambda row: (
            f"{row.figure}: ours {number(row.ours, 6)}, {theirs} {number(row.published, 6)}"
        ),
    )
    x = amount("miss", f"Ours less {theirs}, in tolerances", domain=[-_FURTHEST, _FURTHEST])
    colour = spec.key("verdict", {k: v for k, v in _LABELS.items() if k in set(rows["verdict"])})
    shape: Spec = {"field": "shape", "type": "nominal", "scale": None}
    within, point = (
        pd.DataFrame({"miss": [-1], "end": [1]}),
        {"filled": True, "opacity": 1, "size": 70},
    )
    drawn = spec.chart(
        layer(within, "rect", {"color": RULE}, x=x, x2=upto("end")),
        *spec.rule_at("x", 0),
        layer(
            rows, "point", point, x=x, y=spec.rows_axis(rows["label"]), color=colour, shape=shape
        ),
        height=spec.rows_height(rows["label"], 20),
    )
    caption = "A point in the grey band is within its tolerance."
    caption += " An arrow lies beyond the axis." * bool((miss.abs() > _FURTHEST).any())
    return Figure(name, title, caption, drawn)
