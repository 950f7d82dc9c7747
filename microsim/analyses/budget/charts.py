"""Spending by year."""

from collections.abc import Iterator

from microsim.report.charts import spec
from microsim.report.charts.spec import Figure, amount, layer, upto
from microsim.report.content import large_sum
from microsim.report.palette import INK
from microsim.report.stored_result import StoredResult


def budget_figures(source: StoredResult) -> Iterator[Figure]:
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
