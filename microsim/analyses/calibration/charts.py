"""How near figures come to their targets."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.spec import Figure, Spec, amount, layer, upto
from microsim.report.content import number
from microsim.report.palette import DARK, GAINS, LOSSES, RULE
from microsim.report.stored_result import StoredResult

_FURTHEST = 4
VERDICT_COLOURS = {"reproduced": GAINS[1], "met": GAINS[1], "fitted": DARK}
VERDICT_COLOURS |= {"differs": LOSSES[-1], "missed": LOSSES[-1]}


def calibration_figures(source: StoredResult) -> Iterator[Figure]:
    _, targets = (rows for _, rows in source.tables["calibration"].groupby("kind"))
    rows = targets[["tolerance"]].assign(
        figure=targets["name"],
        published=targets["target"],
        ours=targets["value"],
        verdict=np.where(targets["met"].astype(bool), "met", "missed"),
    )
    yield misses_chart("calibration", "The model against its targets", rows, "target")


def misses_chart(name: str, title: str, rows: pd.DataFrame, theirs: str) -> Figure:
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
    colour = spec.key(
        "verdict", {k: v for k, v in VERDICT_COLOURS.items() if k in set(rows["verdict"])}
    )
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
