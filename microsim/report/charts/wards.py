"""What charts with a row for each ward share."""

import pandas as pd

from microsim.report.charts import spec
from microsim.report.charts.spec import Spec
from microsim.report.palette import INK
from microsim.report.stored_result import StoredResult

MOST_BARS = 48
TICK = {"color": INK, "thickness": 2, "opacity": 1}


def by_ward(source: StoredResult, rows: pd.DataFrame) -> tuple[Spec, float]:
    names = [name for name in source.strategies if name in set(rows["strategy"])]
    place = {"y": spec.rows_axis(rows["label"]), "yOffset": spec.side_by_side(names)}
    return place, spec.rows_height(rows["label"], 13 * len(names) + 14)


def ward_names(source: StoredResult, rows: pd.DataFrame) -> list[str]:
    """With the hospital, where there are several."""
    several, known = rows["hospital"].nunique() > 1, source.about["hospitals"]
    names = {k: known.get(k, {}).get("name") or k for k in rows["hospital"].unique()}
    if len(set(names.values())) < len(names):
        names = {k: f"{name} ({k})" for k, name in names.items()}
    return [
        f"{names[hospital]}: " * several + ward.replace("_", " ")
        for hospital, ward in zip(rows["hospital"], rows["ward"], strict=True)
    ]
