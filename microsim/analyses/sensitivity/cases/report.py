"""What a set of cases says."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from microsim.analyses.sensitivity.cases.charts import case_figures
from microsim.analyses.sensitivity.words import MARGINS, against, gain
from microsim.report.content import (
    MOST_NAMED,
    Content,
    Tables,
    TextTable,
    format_of,
    large_sum,
    listed,
    number,
    shown,
    with_interval,
)
from microsim.report.layout import usual_report
from microsim.report.metrics import icer_range
from microsim.report.stored_result import StoredResult
from microsim.results.effects import effect_in


def words(about: dict[str, Any], tables: Tables) -> list[Content]:
    table, (reference, *others) = tables["cases"], about["strategies"]
    metrics = [m for m in ("cost", "effect", "net_benefit") if m in table]
    metrics = metrics or [m for m in ("life_years", "stay_days") if m in table]
    content: list[Content] = []

    def cell(row: Mapping[str, Any], metric: str) -> str:
        if not (about["draws"] and others):
            return gain(about, row, metric)
        ends = (row[f"extra_{metric}{end}"] for end in ("", "_low", "_high"))
        return with_interval(about, metric, *ends, signed=True)

    for name in others or [reference]:
        rows = table[table["strategy"] == name].to_dict("records")
        header = ["Case", *(format_of(about, metric).label for metric in metrics)]
        body = [[row["case"], *(cell(row, metric) for metric in metrics)] for row in rows]
        if others and "icer" in table:
            header.append(format_of(about, "icer").label)
            for line, row in zip(body, rows, strict=True):
                icer = shown(about, "icer", row["icer"]) + " saved" * (row["extra_cost"] < 0)
                if about["replications"] and row.get("icer_low", 0) < row.get("icer_high", 0):
                    icer += f" ({icer_range(about, row['icer_low'], row['icer_high'])})"
                line.append(row["verdict"] if math.isnan(row["icer"]) else icer)
        content.append(TextTable(f"{against(about, name)}, per patient:", header, body))
        if others and about.get("cohort_size") and about["counted_events"]:
            content.append(_for_the_cohort(about, rows))
    if "cost" in table and table["patients_per_year"].nunique() > 1:
        content.append(_yearly_cost(about, table))
    if about["draws"]:
        content.append(f"In brackets is the middle 95% of {about['draws']:,} draws of the inputs.")
    return [*content, MARGINS] if about["replications"] else content


def _yearly_cost(about: dict[str, Any], table: pd.DataFrame) -> TextTable:
    """Where cases differ in their number of patients, costs per patient miss the point."""
    totals = table.assign(total=table["cost"] * table["patients_per_year"])
    change = totals.pivot_table("total", "case", "strategy", sort=False) - totals["total"].iloc[0]
    rows = [
        [case, *(large_sum(each, about["currency"], signed=True) for each in row)]
        for case, row in change.iterrows()
    ]
    title = f"Cost of a year's patients, against {change.columns[0]} in {change.index[0]}:"
    return TextTable(title, ["Case", *change.columns], rows)


def _for_the_cohort(about: dict[str, Any], rows: list[dict[str, Any]]) -> TextTable:
    size, events = about["cohort_size"], about["counted_events"]
    metrics = [name for name in ("cost", "effect", *events) if name in rows[0]]

    def cell(row: Mapping[str, Any], metric: str) -> str:
        ends = ("", "_low", "_high") if about["draws"] else ("",)
        totals = [size * row[f"extra_{metric}{end}"] for end in ends]
        mean, *interval = (
            large_sum(each, about["currency"], signed=True)
            if metric == "cost"
            else number(each, 3, signed=True)
            for each in totals
        )
        return f"{mean} ({' to '.join(interval)})" if interval else mean

    header = [
        "Case",
        *(name if name in events else format_of(about, name).label for name in metrics),
    ]
    body = [[row["case"], *(cell(row, metric) for metric in metrics)] for row in rows]
    return TextTable(f"The same for all {size:,.0f} people:", header, body)


def _findings(cases: StoredResult) -> list[str]:
    table, said = cases.tables["cases"], []
    metric = next((k for k in ("net_benefit", "effect") if f"extra_{k}" in table), None)
    if metric is None or not 0 < len(cases.others) <= MOST_NAMED:
        return []
    for name in cases.others:
        own = table[table["strategy"] == name]
        gain, margin = own[f"extra_{metric}"], own[f"extra_{metric}_margin"]
        above, below = (gain > margin).sum(), (gain < -margin).sum()
        counts = {
            "ahead in": above,
            "behind in": below,
            "too close to call in": len(own) - above - below,
        }
        said.append(f"{name} is {listed([f'{k} {n}' for k, n in counts.items() if n])}")
    what = "net benefit" if metric == "net_benefit" else effect_in(cases.about).plural
    return [
        f"Of {table['case'].nunique()} cases, in {what} against {cases.reference}: "
        f"{'; '.join(said)}. That leaves out doubt about the inputs."
    ]


REPORT = usual_report("Other cases", words, case_figures, _findings)
