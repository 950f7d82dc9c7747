"""How the result moves with the inputs: tornadoes, thresholds and named cases."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.intervals import NOISE_LINES, axis_title, interval_chart
from microsim.report.charts.palette import DARK, INK, LIGHT, MUTED
from microsim.report.charts.spec import Figure, Spec, amount, layer, upto
from microsim.report.passage import number, row_for, shown
from microsim.report.sensitivity import MOST_BARS, against, measured
from microsim.report.source import Source

_ENDS = {"low": "input at its low end", "high": "input at its high end"}


def tornado_figures(source: Source) -> Iterator[Figure]:
    about = source.about
    for strategy, bars in source.tables["tornado"].groupby("strategy", sort=False):
        ends, base = bars[["result_low", "result_high"]], bars["result_base"].iloc[0]
        moving = bars[~np.isclose(ends, base, rtol=1e-9, atol=0).all(axis=1)][:MOST_BARS]
        if math.isnan(base) or moving.empty:
            continue
        caption = f"{measured(about)}, as each input moves alone over the range beside it."
        if len(moving) < len(bars):
            caption += f" These are the {len(moving)} widest of {len(bars)}."
        if about["replications"]:
            caption += " A short bar may be noise: the table has the margins."
        title = f"What moves the result: {against(about, strategy)}"
        yield Figure(f"tornado_{strategy}", title, caption, _tornado(source, moving))


def _ends(about: dict[str, Any], bars: pd.DataFrame) -> Iterator[dict[str, Any]]:
    scale = row_for(about, about["on"]).scale
    for bar in bars.to_dict("records"):
        label = f"{spec.folded(bar['input'])}\n{number(bar['low'], 3)} to {number(bar['high'], 3)}"
        for end, name in _ENDS.items():
            # An ICER of another quadrant is not on the same scale, so it gets words and no bar.
            note, result = bar[f"note_{end}"], bar[f"result_{end}"]
            has_bar = note == bar["note_base"] and not math.isnan(result)
            said = f"{shown(about, about['on'], result)} {note}".removeprefix("n/a").strip()
            yield {"label": label, "input": bar["input"], "end": name} | {
                "result": scale * result if has_bar else math.nan,
                "base": scale * bar["result_base"],
                "note": "" if has_bar else note or "dearer and healthier",
                "tip": f"{bar['input']} = {number(bar[end])}: {said}",
            }


def _tornado(source: Source, bars: pd.DataFrame) -> Spec:
    about, rows = source.about, pd.DataFrame(_ends(source.about, bars))
    place = {"y": spec.rows_axis(rows["label"])}
    place["yOffset"] = spec.side_by_side(list(_ENDS.values()), "end")
    x = amount("result", axis_title(about, about["on"], extra=bool(source.others)), zero=False)
    colour = spec.key("end", dict(zip(_ENDS.values(), (LIGHT, DARK), strict=True)))
    words = {"align": "left", "dx": 4, "fontSize": 10, "color": MUTED}
    base = shown(about, about["on"], bars["result_base"].iloc[0])
    return spec.chart(
        layer(rows[rows["note"] == ""], "bar", x=x, x2=upto("base"), color=colour, **place),
        layer(
            rows[rows["note"] != ""], "text", words, x=amount("base"), text=upto("note"), **place
        ),
        *(spec.rule_at("x", 0) if source.others and about["on"] != "icer" else []),
        *spec.rule_at("x", rows["base"].iloc[0], f"base case, {base}"),
        height=spec.rows_height(rows["label"]),
    )


def curves(source: Source, rows: pd.DataFrame, x: Spec, name: str) -> list[Spec]:
    """`rows` has strategy, value, difference and margin, for the metric that was asked about."""
    about, on = source.about, source.about["on"]

    def say(row: Any) -> str:
        at = row.value if isinstance(row.value, str) else number(row.value)
        result = shown(about, on, row.difference, row.margin, signed=bool(source.others))
        return f"{row.strategy}, {name} = {at}: {result}"

    rows = spec.tips(rows, say)
    rows[["difference", "margin"]] *= row_for(about, on).scale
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


def shading(source: Source) -> str:
    return " Shading is the 95% Monte Carlo interval." * bool(source.about["replications"])


def threshold_figures(source: Source) -> Iterator[Figure]:
    about, name = source.about, source.about["input"]
    rows = source.tables["curve"].rename(columns={"difference_margin": "margin"})
    x = amount("value", ", ".join(filter(None, [name, about["unit"]])), zero=False, nice=False)
    layers = curves(source, rows, x, name)
    if about["base"] is not None and about["between"][0] <= about["base"] <= about["between"][1]:
        layers += spec.rule_at("x", about["base"], "base case")
    flips = spec.tips(
        source.tables["threshold"].dropna(subset="value")[["strategy", "value"]].assign(at=0),
        lambda row: f"{row.strategy} flips at {number(row.value)}",
    )
    ring = {"size": 70, "fill": "white", "stroke": INK, "opacity": 1}
    layers.append(layer(flips, "point", ring, x=x, y=amount("at")))
    caption = f"{measured(about)}, against {source.reference}."
    caption += " A ring marks where the sign flips." * (len(flips) > 0) + shading(source)
    yield Figure("threshold", f"The result as {name} changes", caption, spec.chart(*layers), True)


def case_figures(source: Source) -> Iterator[Figure]:
    about, table = source.about, source.tables["cases"]
    own = table[table["strategy"] != source.reference]
    metrics = [each for each in ("net_benefit", "effect", "cost") if f"extra_{each}" in own]
    for metric in metrics if source.others else ():
        middle, margin = own[f"extra_{metric}"], own[f"extra_{metric}_margin"]
        rows = own[["strategy"]].assign(label=own["case"], middle=middle)
        rows["low"], rows["high"] = middle - margin, middle + margin
        caption = f"{source.others[0] if len(source.others) == 1 else 'Each strategy'} against "
        caption += f"{source.reference}."
        if about["draws"]:
            rows["low"], rows["high"] = own[f"extra_{metric}_low"], own[f"extra_{metric}_high"]
            caption += f" Lines are the middle 95% of {about['draws']:,} draws of the inputs."
        elif about["replications"]:
            caption += f" {NOISE_LINES}"
        rows["tip"] = [
            f"{row.label}, {row.strategy}: {shown(about, metric, row.middle, signed=True)}"
            for row in rows.itertuples()
        ]
        drawn = interval_chart(rows, axis_title(about, metric), source.colours)
        title = f"{row_for(about, metric).label} in each case"
        yield Figure(f"cases_{metric}", title, caption, drawn)
