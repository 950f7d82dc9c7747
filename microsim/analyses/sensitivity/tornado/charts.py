"""The tornado diagram."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from microsim.analyses.sensitivity.words import MOST_BARS, against, measured
from microsim.report.charts import spec
from microsim.report.charts.intervals import axis_title
from microsim.report.charts.spec import Figure, Spec, amount, layer, upto
from microsim.report.content import format_of, number, shown
from microsim.report.palette import DARK, LIGHT, MUTED
from microsim.report.stored_result import StoredResult

_ENDS = {"low": "input at its low end", "high": "input at its high end"}


def tornado_figures(source: StoredResult) -> Iterator[Figure]:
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
    scale = format_of(about, about["on"]).scale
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


def _tornado(source: StoredResult, bars: pd.DataFrame) -> Spec:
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
