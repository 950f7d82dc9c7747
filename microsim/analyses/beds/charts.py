"""The demand for beds, and the chance of delay by their number."""

from collections.abc import Iterator

import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.spec import Figure, amount, layer, upto
from microsim.report.charts.wards import MOST_BARS, TICK, by_ward, ward_names
from microsim.report.stored_result import StoredResult

_MOST_CURVES = 6


def bed_figures(plan: StoredResult) -> Iterator[Figure | str]:
    demand, curves = (
        plan.tables[name].assign(name=ward_names(plan, plan.tables[name]))
        for name in ("demand", "beds")
    )
    busiest = demand.groupby("name", sort=False)["mean_in_use"].max()
    kept = busiest.nlargest(max(MOST_BARS // len(plan.strategies), 1)).index
    yield _demand(plan, demand[demand["name"].isin(kept)], len(busiest))
    for name in busiest.index[busiest.index.isin(busiest.nlargest(_MOST_CURVES).index)]:
        yield _delay(plan, name, curves[curves["name"] == name])
    if len(busiest) > _MOST_CURVES:
        yield f"The curves are for the {_MOST_CURVES} busiest of {len(busiest)} wards."


def _demand(plan: StoredResult, demand: pd.DataFrame, wards: int) -> Figure:
    rows = spec.tips(
        demand[["strategy", "name", "mean_in_use", "p5", "p95"]],
        lambda row: (
            f"{row.name}, {row.strategy}: {row.mean_in_use:.1f}, from {row.p5} to {row.p95}"
        ),
    ).assign(label=demand["name"].map(spec.folded))
    place, height = by_ward(plan, rows)
    colour = spec.by_strategy(plan.colours, rows["strategy"].unique())
    bars = layer(
        rows, "bar", x=amount("p5", "Beds in use", zero=True), x2=upto("p95"), color=colour, **place
    )
    ticks = layer(rows, "tick", TICK, x=amount("mean_in_use"), **place)
    caption = "With no limit on beds. Bars cover nine days in ten, and black marks the mean."
    if (shown := rows["name"].nunique()) < wards:
        caption += f" These are the {shown} busiest of {wards} wards."
    drawn = spec.chart(bars, ticks, height=height)
    return Figure("demand", "The demand for beds", caption, drawn, is_wide=True)


def _delay(plan: StoredResult, name: str, curves: pd.DataFrame) -> Figure:
    target = plan.about["target"]
    chances = curves["delay_probability"]
    near = curves[chances.between(target / 10, max(0.3, 2 * target))]
    near = curves if near.empty else near
    percent, margin = 100 * near["delay_probability"], 100 * plan.about["t"] * near["se"]
    rows = near[["strategy", "beds"]].assign(
        percent=percent, low=(percent - margin).clip(0), high=percent + margin
    )
    x, y = spec.whole("beds", "Beds", zero=False), amount("percent", "Chance of finding no bed, %")
    colour = spec.by_strategy(plan.colours, rows["strategy"].unique())
    drawn = spec.chart(
        layer(rows, "area", {"opacity": 0.15}, x=x, y=amount("low"), y2=upto("high"), color=colour),
        *spec.rule_at("y", 100 * target, f"target, {100 * target:g}%"),
        *spec.lines(
            spec.tips(rows, lambda row: f"{row.strategy}, {row.beds} beds: {row.percent:.1f}%"),
            *(x, y, colour),
        ),
    )
    caption = (
        "If those who find no bed go elsewhere. If they wait, more beds are needed: see the table. "
        "Shading is the 95% Monte Carlo interval."
    )
    return Figure(f"delay_{name}", f"Chance of delay: {name}", caption, drawn)
