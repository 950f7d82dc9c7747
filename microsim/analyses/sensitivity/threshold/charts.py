"""The result over the range that was searched."""

from collections.abc import Iterator

from microsim.analyses.sensitivity.charts import curves, shading
from microsim.analyses.sensitivity.words import measured
from microsim.report.charts import spec
from microsim.report.charts.spec import Figure, amount, layer
from microsim.report.content import number
from microsim.report.palette import INK
from microsim.report.stored_result import StoredResult


def threshold_figures(source: StoredResult) -> Iterator[Figure]:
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
