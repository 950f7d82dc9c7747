"""Beds in use against beds provided, and the chance of delay by the number of beds."""

from collections.abc import Iterator

import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.palette import INK, MUTED
from microsim.report.charts.spec import Figure, Spec, amount, layer, upto
from microsim.report.source import Source

_MOST_BARS, _MOST_CURVES = 48, 6
_TICK = {"color": INK, "thickness": 2, "opacity": 1}


def ward_names(source: Source, rows: pd.DataFrame) -> list[str]:
    """With the hospital, where there are several."""
    several, known = rows["hospital"].nunique() > 1, source.about["hospitals"]
    names = {k: known.get(k, {}).get("name") or k for k in rows["hospital"].unique()}
    if len(set(names.values())) < len(names):
        names = {k: f"{name} ({k})" for k, name in names.items()}
    return [
        f"{names[hospital]}: " * several + ward.replace("_", " ")
        for hospital, ward in zip(rows["hospital"], rows["ward"], strict=True)
    ]


def wards_of_note(run: Source) -> pd.DataFrame:
    """Those with a limit or, in a study of beds that has none, all."""
    wards = run.tables["wards"].astype({"capacity": float})
    is_limited = wards["capacity"].notna()
    return wards[is_limited] if is_limited.any() or "ledger" in run.about["stages"] else wards


def occupancy_figures(run: Source) -> Iterator[Figure]:
    if "wards" not in run.tables or (wards := wards_of_note(run)).empty:
        return
    has_limits = wards["capacity"].notna().any()
    if len(wards) > _MOST_BARS and not has_limits:
        return
    rows = spec.tips(
        wards[["strategy", "capacity", "mean_in_use", "delayed"]].assign(
            ward=ward_names(run, wards)
        ),
        lambda row: (
            f"{row.ward}, {row.strategy}: {row.mean_in_use:.1f} in use"
            + f", of {row.capacity:.0f}" * bool(has_limits)
        ),
    )
    pooled = "Capacity includes any pool that a ward shares."
    if len(rows) > _MOST_BARS:
        caption = f"Each point is a ward under a strategy. On the line it is always full. {pooled}"
        yield Figure("occupancy", "Use against capacity", caption, _scatter(run, rows))
        return
    place, height = _by_ward(run, rows := rows.assign(label=rows["ward"].map(spec.folded)))
    colour = spec.by_strategy(run.colours, rows["strategy"].unique())
    bars = layer(
        rows, "bar", x=amount("mean_in_use", "Beds, or other places"), color=colour, **place
    )
    if not has_limits:
        caption = "The mean number in use, with no limit. Busy days need more."
        yield Figure("occupancy", "Beds in use", caption, spec.chart(bars, height=height))
        return
    ticks = layer(rows, "tick", _TICK, x=amount("capacity"), **place)
    caption = f"Bars are the mean number in use, and black marks the capacity. {pooled}"
    yield Figure(
        "occupancy", "Use against capacity", caption, spec.chart(bars, ticks, height=height)
    )
    rows = spec.tips(rows.dropna(), lambda r: f"{r.ward}, {r.strategy}: {r.delayed:.1%} delayed")
    x = amount("percent", "Found no place free, % of those who asked")
    bars = layer(rows.assign(percent=100 * rows["delayed"]), "bar", x=x, color=colour, **place)
    caption = "A ward with room on average is still full on some days."
    yield Figure("delayed", "Patients delayed", caption, spec.chart(bars, height=height))


def _by_ward(source: Source, rows: pd.DataFrame) -> tuple[Spec, float]:
    names = [name for name in source.strategies if name in set(rows["strategy"])]
    place = {"y": spec.rows_axis(rows["label"]), "yOffset": spec.side_by_side(names)}
    return place, spec.rows_height(rows["label"], 13 * len(names) + 14)


def _scatter(run: Source, rows: pd.DataFrame) -> Spec:
    x, y = (
        amount("capacity", "Capacity, in beds or other places"),
        amount("mean_in_use", "Mean in use"),
    )
    full = pd.DataFrame({name: [0, rows["capacity"].max()] for name in ("capacity", "mean_in_use")})
    colour = spec.by_strategy(run.colours, rows["strategy"].unique())
    return spec.chart(
        layer(full, "line", {"color": MUTED, "strokeWidth": 1}, x=x, y=y),
        layer(rows, "point", {"size": 26, "strokeWidth": 1.3}, x=x, y=y, color=colour),
        height=260,
    )


def bed_figures(plan: Source) -> Iterator[Figure | str]:
    demand, curves = (
        plan.tables[name].assign(name=ward_names(plan, plan.tables[name]))
        for name in ("demand", "beds")
    )
    busiest = demand.groupby("name", sort=False)["mean_in_use"].max()
    kept = busiest.nlargest(max(_MOST_BARS // len(plan.strategies), 1)).index
    yield _demand(plan, demand[demand["name"].isin(kept)], len(busiest))
    for name in busiest.index[busiest.index.isin(busiest.nlargest(_MOST_CURVES).index)]:
        yield _delay(plan, name, curves[curves["name"] == name])
    if len(busiest) > _MOST_CURVES:
        yield f"The curves are for the {_MOST_CURVES} busiest of {len(busiest)} wards."


def _demand(plan: Source, demand: pd.DataFrame, wards: int) -> Figure:
    rows = spec.tips(
        demand[["strategy", "name", "mean_in_use", "p5", "p95"]],
        lambda row: (
            f"{row.name}, {row.strategy}: {row.mean_in_use:.1f}, from {row.p5} to {row.p95}"
        ),
    ).assign(label=demand["name"].map(spec.folded))
    place, height = _by_ward(plan, rows)
    colour = spec.by_strategy(plan.colours, rows["strategy"].unique())
    bars = layer(
        rows, "bar", x=amount("p5", "Beds in use", zero=True), x2=upto("p95"), color=colour, **place
    )
    ticks = layer(rows, "tick", _TICK, x=amount("mean_in_use"), **place)
    caption = "With no limit on beds. Bars cover nine days in ten, and black marks the mean."
    if (shown := rows["name"].nunique()) < wards:
        caption += f" These are the {shown} busiest of {wards} wards."
    drawn = spec.chart(bars, ticks, height=height)
    return Figure("demand", "The demand for beds", caption, drawn, is_wide=True)


def _delay(plan: Source, name: str, curves: pd.DataFrame) -> Figure:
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
