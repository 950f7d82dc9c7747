"""The worth of each addition to a model."""

from collections.abc import Iterator

from microsim.report.charts import spec
from microsim.report.charts.spec import Figure, amount, layer
from microsim.report.content import number
from microsim.report.stored_result import StoredResult
from microsim.results.effects import effect_in


def evas_figures(source: StoredResult) -> Iterator[Figure]:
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
