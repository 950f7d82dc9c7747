"""Beds in use against beds provided."""

from collections.abc import Iterator

import pandas as pd

from microsim.analyses.run.wards import without_unasked
from microsim.report.charts import spec
from microsim.report.charts.spec import Figure, Spec, amount, layer
from microsim.report.charts.wards import MOST_BARS, TICK, by_ward, ward_names
from microsim.report.palette import MUTED
from microsim.report.stored_result import StoredResult


def wards_of_note(run: StoredResult) -> pd.DataFrame:
    """Those with a limit or, in a study of beds that has none, all."""
    wards = without_unasked(run.tables["wards"]).astype({"capacity": float})
    is_limited = wards["capacity"].notna()
    return wards[is_limited] if is_limited.any() or "ledger" in run.about["stages"] else wards


def occupancy_figures(run: StoredResult) -> Iterator[Figure]:
    if "wards" not in run.tables or (wards := wards_of_note(run)).empty:
        return
    has_limits = wards["capacity"].notna().any()
    if len(wards) > MOST_BARS and not has_limits:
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
    if len(rows) > MOST_BARS:
        caption = f"Each point is a ward under a strategy. On the line it is always full. {pooled}"
        yield Figure("occupancy", "Use against capacity", caption, _scatter(run, rows))
        return
    place, height = by_ward(run, rows := rows.assign(label=rows["ward"].map(spec.folded)))
    colour = spec.by_strategy(run.colours, rows["strategy"].unique())
    bars = layer(
        rows, "bar", x=amount("mean_in_use", "Beds, or other places"), color=colour, **place
    )
    if not has_limits:
        caption = "The mean number in use, with no limit. Busy days need more."
        yield Figure("occupancy", "Beds in use", caption, spec.chart(bars, height=height))
        return
    ticks = layer(rows, "tick", TICK, x=amount("capacity"), **place)
    caption = f"Bars are the mean number in use, and black marks the capacity. {pooled}"
    yield Figure(
        "occupancy", "Use against capacity", caption, spec.chart(bars, ticks, height=height)
    )
    rows = spec.tips(rows.dropna(), lambda r: f"{r.ward}, {r.strategy}: {r.delayed:.1%} delayed")
    x = amount("percent", "Found no place free, % of those who asked")
    bars = layer(rows.assign(percent=100 * rows["delayed"]), "bar", x=x, color=colour, **place)
    caption = "A ward with room on average is still full on some days."
    yield Figure("delayed", "Patients delayed", caption, spec.chart(bars, height=height))


def _scatter(run: StoredResult, rows: pd.DataFrame) -> Spec:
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
