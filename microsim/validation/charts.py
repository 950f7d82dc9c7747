"""How near our figures come to the published ones."""

from collections.abc import Iterator

from microsim.analyses.calibration.charts import VERDICT_COLOURS, misses_chart
from microsim.report.charts.spec import Figure
from microsim.report.stored_result import StoredResult


def validation_figures(source: StoredResult) -> Iterator[Figure]:
    table = source.tables["validation"].rename(columns={"label": "verdict"})
    tested = table[table["verdict"].isin(list(VERDICT_COLOURS))].dropna(
        subset=["ours", "published"]
    )
    for scenario, rows in tested.groupby("scenario", sort=False):
        title = f"Ours against the published figures: {scenario}"
        yield misses_chart(f"validation_{scenario}", title, rows, "published")
