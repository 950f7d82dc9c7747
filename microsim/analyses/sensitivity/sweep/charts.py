"""The result over a grid of one input or two."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from microsim.analyses.sensitivity.charts import curves, shading
from microsim.analyses.sensitivity.words import against, measured
from microsim.report.charts import spec
from microsim.report.charts.intervals import axis_title
from microsim.report.charts.spec import Figure, Spec, amount, layer
from microsim.report.content import format_of, number, shown
from microsim.report.palette import DARK, GAINS, LOSSES, MRS, NOISE
from microsim.report.stored_result import StoredResult

_MOST_ALONG_A_LINE, _MOST_ALONG_A_SIDE = 101, 25
_TOO_CLOSE = "too close to call"


def sweep_figures(source: StoredResult) -> Iterator[Figure]:
    about, table, axes = source.about, source.tables["sweep"], source.about["axes"]
    for axis in axes:
        values = table[axis].unique()
        most = min(len(values), _MOST_ALONG_A_LINE if len(axes) == 1 else _MOST_ALONG_A_SIDE)
        table = table[
            table[axis].isin(values[np.linspace(0, len(values) - 1, most).round().astype(int)])
        ]
    column = f"extra_{about['on']}" if source.others else about["on"]
    margin = table.get(f"{column}_margin", 0) if source.others else 0
    rows = table[["strategy"]].assign(value=table[axes[0]], difference=table[column], margin=margin)
    names = source.others or source.strategies
    if len(axes) == 1:
        x = amount("value", _axis_name(source, axes[0]), zero=False, nice=False)
        if not pd.api.types.is_numeric_dtype(rows["value"]):
            x = _steps("value", list(rows["value"].unique()), axes[0])
        drawn = spec.chart(*curves(source, rows[rows["strategy"].isin(names)], x, axes[0]))
        caption = measured(about) + f", against {source.reference}" * bool(source.others)
        yield Figure(
            "sweep", f"The result as {axes[0]} changes", f"{caption}.{shading(source)}", drawn, True
        )
        return
    rows = rows.assign(value=_labels(table[axes[0]]), second=_labels(table[axes[1]]))
    place = {
        "x": _steps("value", list(rows["value"].unique()), _axis_name(source, axes[0])),
        "y": _steps("second", list(rows["second"].unique())[::-1], _axis_name(source, axes[1])),
    }
    rows = rows.dropna(subset="difference")
    if about["on"] == "net_benefit" and source.others:
        yield _best(source, rows, place)
    for name in names:
        yield _heat(source, name, rows, place)


def _axis_name(source: StoredResult, axis: str) -> str:
    units = {each["name"]: each["unit"] for each in source.about["inputs"]}
    return ", ".join(filter(None, [axis, units.get(axis)]))


def _labels(values: pd.Series) -> pd.Series:
    """With the fewest figures that keep them apart."""
    if not pd.api.types.is_numeric_dtype(values):
        return values
    distinct = values.unique()
    figures = next(
        (k for k in range(3, 15) if len({number(v, k) for v in distinct}) == len(distinct)), 15
    )
    return values.map({value: number(value, figures) for value in distinct})


def _steps(field: str, values: list[str], title: str) -> Spec:
    return {
        "field": field,
        "type": "ordinal",
        "title": title,
        "scale": {"domain": values},
        "axis": spec.STEPS_AXIS,
    }


def _best(source: StoredResult, rows: pd.DataFrame, place: Spec) -> Figure:
    cells = []
    for (value, second), own in rows.groupby(["value", "second"], sort=False):
        net, margin = own["difference"].to_numpy(), own["margin"].to_numpy()
        best = net.argmax()
        is_clear = (net[best] - margin[best] > np.delete(net + margin, best)).all()
        name = own["strategy"].iloc[best] if is_clear else _TOO_CLOSE
        cells.append(
            {"value": value, "second": second, "best": name, "tip": f"{value}, {second}: {name}"}
        )
    found = pd.DataFrame(cells)
    colours = {**source.colours, _TOO_CLOSE: NOISE}
    colour = spec.key("best", {k: v for k, v in colours.items() if k in set(found["best"])})
    drawn = spec.chart(layer(found, "rect", {"stroke": "white"}, color=colour, **place))
    caption = f"The strategy with the highest {measured(source.about).replace('Net', 'net')}."
    return Figure("sweep_best", "The best value at each pair of inputs", caption, drawn)


def _heat(source: StoredResult, name: str, rows: pd.DataFrame, place: Spec) -> Figure:
    about, on, signed = source.about, source.about["on"], bool(source.others)
    top = float(rows["difference"].abs().max()) * format_of(about, on).scale or 1.0
    rows = spec.tips(
        rows[rows["strategy"] == name],
        lambda r: (
            f"{r.value}, {r.second}: {shown(about, on, r.difference, r.margin, signed=signed)}"
        ),
    )
    is_hidden = (rows["difference"].abs() <= rows["margin"]) & (rows["margin"] > 0)
    rows["difference"] *= format_of(about, on).scale
    scale: Spec = {"range": [MRS[0], DARK]}
    caption = f"{measured(about)}."
    if signed:
        # The step in colour at 0 keeps a small gain from looking like a small loss.
        domain = [-top, -top * 1e-9, 0, top * 1e-9, top]
        scale = {"domain": domain, "range": [LOSSES[-1], "#fbe8c8", "white", "#d3eee9", GAINS[-1]]}
        caption += f" Green is higher than under {source.reference}, and brown is lower."
    caption += " Noise hides the sign in grey cells." * bool(is_hidden.any())
    colour = amount("difference", axis_title(about, on, extra=signed), interpolate="rgb", **scale)
    colour["legend"] = {"gradientLength": 260, "titleLimit": 0, "tickCount": 3, "format": ",~r"}
    drawn = spec.chart(
        layer(rows[~is_hidden], "rect", {"stroke": "white"}, color=colour, **place),
        layer(rows[is_hidden], "rect", {"stroke": "white", "color": NOISE}, **place),
    )
    return Figure(f"sweep_{name}", f"Over both inputs: {against(about, name)}", caption, drawn)
