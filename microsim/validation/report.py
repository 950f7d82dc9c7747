"""Published figures beside ours, as text."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from microsim.report.content import Content, TextTable, number
from microsim.report.layout import usual_report
from microsim.report.text import decimals_for
from microsim.validation.charts import validation_figures

HEADER = ["Figure", "Label", "Published", "Ours", "Tolerance"]


def cells(row: Any) -> list[str]:
    """Ours is shown about as finely as the tolerance can tell."""
    ours, tolerance = number(row.ours, 3), ""
    if row.tolerance > 0 and math.isfinite(row.ours):
        decimals = max(decimals_for(row.tolerance, 2), 0)
        ours, tolerance = f"{row.ours:,.{decimals}f}", f"±{number(row.tolerance, 2)}"
    label = row.label.upper() if row.unexplained else row.label
    return [
        row.figure,
        label,
        number(row.published, 9 if row.tolerance < 1 else 5),
        ours,
        tolerance,
    ]


def tally(table: pd.DataFrame) -> str:
    counts = table["label"].value_counts()
    order = [each for each in ("reproduced", "fitted", "differs", "not testable") if each in counts]
    words = {"differs": "differ"}
    return (
        f"Of {len(table)} figures: "
        + ", ".join(f"{counts[k]} {words.get(k, k)}" for k in order)
        + "."
    )


def words(about: dict[str, Any], tables: Mapping[str, pd.DataFrame]) -> list[Content]:
    table = tables["validation"]
    content: list[Content] = []
    for scenario, rows in table.groupby("scenario", sort=False):
        content.append(TextTable(scenario, HEADER, [cells(row) for row in rows.itertuples()], 2))
        for note, same in rows[rows["label"] == "differs"].groupby("note", sort=False):
            others = f" and {len(same) - 1} more" * (len(same) > 1)
            content.append(f"{same['figure'].iloc[0]}{others}: {note}")
    missed = ", ".join(table["figure"][table["unexplained"]])
    verdict = f"These differ with no reason on record: {missed}." if missed else ""
    return [f"{tally(table)} {verdict}".strip(), *content]


REPORT = usual_report("Against published figures", words, validation_figures)
