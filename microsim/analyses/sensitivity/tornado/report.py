"""What a tornado says."""

import math
from collections.abc import Mapping
from typing import Any

from microsim.analyses.sensitivity.tornado.charts import tornado_figures
from microsim.analyses.sensitivity.words import MARGINS, MOST_BARS, against, measured
from microsim.report.content import MOST_NAMED, Content, Tables, TextTable, listed, number, shown
from microsim.report.layout import usual_report
from microsim.report.metrics import icer_range
from microsim.report.stored_result import StoredResult


def words(about: dict[str, Any], tables: Tables) -> list[Content]:
    content: list[Content] = []
    on, signed = about["on"], about["on"] != "icer" and len(about["strategies"]) > 1

    def result(row: Mapping[str, Any], end: str, margin: float | None) -> str:
        if math.isnan(amount := row[f"result_{end}"]):
            return row[f"note_{end}"] or "n/a"
        margin = 0 if margin is None or not margin > abs(amount) * 1e-9 else margin
        return f"{shown(about, on, amount, margin, signed=signed)} {row[f'note_{end}']}".strip()

    for strategy, bars in tables["tornado"].groupby("strategy", sort=False):
        rows = bars.to_dict("records")
        body = [
            [row["input"] + " *" * row["rescales_others"], row["basis"]]
            + [number(row["low"]), number(row["high"])]
            + [result(row, end, row[f"margin_{end}"]) for end in ("low", "high")]
            for row in rows[:MOST_BARS]
        ]
        base = result(rows[0], "base", about.get("base_margins", {}).get(strategy))
        if interval := about.get("base_intervals", {}).get(strategy):
            base += f" (95% Monte Carlo interval {icer_range(about, *interval)})"
        title = f"{measured(about)}, {against(about, strategy)}. Base case: {base}."
        if len(rows) > MOST_BARS:
            title += f" These are the {MOST_BARS} widest of {len(rows)}."
        content.append(
            TextTable(title, ["Input", "Range", "Low", "High", "At low", "At high"], body, 2)
        )
    if tables["tornado"]["rescales_others"].any():
        content.append("* is a share, so the others beside it were rescaled to keep their total.")
    if about["replications"] and on != "icer":
        content.append(f"{MARGINS} At each end, it is that of the move from the base case.")
    return content


def _findings(tornado: StoredResult) -> list[str]:
    """Nothing is said where an end has no result, since that input may matter most."""
    about, table = tornado.about, tornado.tables["tornado"]
    results = table[["result_low", "result_high", "result_base"]]
    swing = results.max(axis=1) - results.min(axis=1)
    if results.isna().any(axis=None) or table["note_low"].ne(table["note_high"]).any():
        return []
    widest = table.loc[swing[swing > 0].groupby(table["strategy"], sort=False).idxmax()]
    said = [f"{row.input} for {against(about, row.strategy)}" for row in widest.itertuples()]
    if not 0 < len(said) <= MOST_NAMED:
        return []
    return [f"Of the inputs that were tried, the one that moves the result most is {listed(said)}."]


REPORT = usual_report("One input at a time", words, tornado_figures, _findings)
