"""What a search for a threshold says."""

import math
from typing import Any

from microsim.analyses.sensitivity.threshold.charts import threshold_figures
from microsim.analyses.sensitivity.words import MARGINS, against, measured
from microsim.report.content import Content, Tables, format_of, number
from microsim.report.layout import opening, usual_report
from microsim.report.stored_result import StoredResult
from microsim.report.text import decimals_within


def _value(row: Any, unit: str) -> str:
    if not row.margin > abs(row.value) * 1e-9:
        return f"{number(row.value, 5)} {unit}".strip()
    decimals = decimals_within(row.margin, 9)
    decimals += round(row.margin, decimals) < 0.85 * row.margin
    return f"{row.value:,.{decimals}f} ± {row.margin:,.{decimals}f} {unit}".strip()


def words(about: dict[str, Any], tables: Tables) -> list[Content]:
    unit, what = about["unit"], format_of(about, about["on"]).label.lower()
    low, high = map(number, about["between"])
    now = "" if about["base"] is None else f" It is {number(about['base'], 6)} in the base case."
    content: list[Content] = [
        f"{measured(about)}, with {about['input']} from {low} to {high} {unit}".strip() + f".{now}"
    ]
    throughout = {"same": "the same throughout", "unclear": "within noise of it in places"}
    for row in tables["threshold"].itertuples():
        if math.isnan(row.value):
            state = throughout.get(row.below, f"{row.below} throughout")
            said = f"not in this range. Its {what} is {state}."
        else:
            said = f"flips at {_value(row, unit)}. Its {what} is {row.below} below that, "
            said += f"and {row.above} above."
        content.append(f"{against(about, row.strategy)}: {said}")
    if "switches" in tables:
        best = "best" if about["on"] == "net_benefit" else "cheapest"
        content += [
            f"The {best} of all changes from {row.best_below} to {row.best_above} at "
            f"{_value(row, unit)}."
            for row in tables["switches"].itertuples()
        ] or [f"The {best} of all does not change in this range."]
    return [*content, MARGINS] if about["replications"] else content


def _findings(threshold: StoredResult) -> list[str]:
    said = opening(words(threshold.about, threshold.tables))
    if "switches" in threshold.tables:
        # With several strategies, it is the changes in the best one that matter.
        del said[1 : 1 + len(threshold.tables["threshold"])]
    return [" ".join(said)]


REPORT = usual_report("Where the choice flips", words, threshold_figures, _findings)
