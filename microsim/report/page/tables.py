"""The tables that go with a run's charts, and with a plan for beds."""

from collections.abc import Iterator

import pandas as pd

from microsim.analysis.demand import MEANINGS
from microsim.report.charts.value import (
    FEWEST_IN_A_GROUP,
    MOST_GROUPS,
    costs_by,
    discounted,
    group_gains,
)
from microsim.report.charts.wards import ward_names, wards_of_note
from microsim.report.figures import ROWS, Row, figure
from microsim.report.page.answer import listed
from microsim.report.passage import Grid, Passage, row_for, shown
from microsim.report.source import Source
from microsim.report.text import money

_MOST_COLUMNS, _MOST_WARDS, _MOST_HOSPITAL_ROWS = 4, 48, 400
_IF_THEY = {"delay": "go elsewhere", "outlier": "lie on another ward", "wait": "wait"}


def _in_fours(names: list[str]) -> list[list[str]]:
    return [names[k : k + _MOST_COLUMNS] for k in range(0, len(names), _MOST_COLUMNS)]


def result_tables(run: Source) -> Iterator[Passage]:
    summary = run.tables["summary"]
    own = {
        k: Row(f"{k.replace('_', ' ').capitalize()} per 100", 100)
        for k in run.about["counted_events"]
    }
    seen = set(summary["metric"][summary["value"].abs() > 0])
    rows = {k: row for k, row in (ROWS | own | ROWS).items() if k in seen}
    cells = summary.set_index(["metric", "strategy"]).to_dict("index")

    def cell(metric: str, strategy: str, column: str, margin: str) -> str:
        if (found := cells.get((metric, strategy))) is None:
            return "n/a"
        signed = column == "difference"
        return figure(found[column], found[margin], rows[metric], run.about["currency"], signed)

    for title, names, columns in (
        ("Mean per patient", run.strategies, ("value", "margin")),
        (f"Difference from {run.reference}", run.others, ("difference", "difference_margin")),
    ):
        for some in _in_fours(names) if rows else ():
            body = [[row.label, *(cell(m, k, *columns) for k in some)] for m, row in rows.items()]
            yield Grid(title, ["", *some], body)
    if "onset_to_needle_min" in rows or "onset_to_puncture_min" in rows:
        yield "Times to treatment are means among those treated, who differ between strategies."


def cost_tables(run: Source) -> Iterator[Grid]:
    for part in ("category", "payer") if "costs" in run.tables else ():
        sums = costs_by(run, part)
        for some in _in_fours(run.strategies) if len(sums) > 1 else ():
            body = [
                [name.replace("_", " "), *(money(each, run.about["currency"]) for each in row)]
                for name, row in [*sums[some].iterrows(), ("All", sums[some].sum())]
            ]
            yield Grid(f"Mean cost per patient by {part}{discounted(run)}", ["", *some], body)


def group_tables(run: Source) -> Iterator[Passage]:
    if "groups" not in run.tables:
        return
    about, (groups, first) = run.about, group_gains(run)
    metrics = [
        m for m in dict.fromkeys([first, "cost", "net_benefit"]) if m in set(groups["metric"])
    ]
    columns = ["difference", "difference_margin"] if run.others else ["value", "margin"]
    for by, own in groups.groupby("by", sort=False):
        cells = own.set_index(["group", "strategy", "metric"])[columns].T.to_dict("list")
        body = [
            [group, name, f"{size:,}"]
            + [
                shown(about, m, *cells[group, name, m], signed=bool(run.others))
                if size >= FEWEST_IN_A_GROUP
                else "too few"
                for m in metrics
            ]
            for group, size in own.groupby("group", sort=False)["patients"].first().items()
            for name in run.others or run.strategies
        ]
        title = f"Difference from {run.reference}" if run.others else "Mean"
        title += f" per patient, by {by}"
        whole = run.tables["groups"]
        if (count := whole["group"][whole["by"] == by].nunique()) > MOST_GROUPS:
            title += f": the {MOST_GROUPS} largest of {count:,} groups"
        header = ["Group", "Strategy", "Simulated", *(row_for(about, m).label for m in metrics)]
        yield Grid(title, header, body, 2)
    if run.others:
        yield (
            "Of every twenty groups with no real difference, about one will seem to have one. "
            "These margins take patients to be independent, and are too narrow if beds are short."
        )


def ward_tables(run: Source) -> Iterator[Grid]:
    if "wards" not in run.tables or (wards := wards_of_note(run)).empty:
        return
    is_summed = len(wards) > _MOST_WARDS
    wards = wards.assign(
        name=wards["ward"].str.replace("_", " ") if is_summed else ward_names(run, wards)
    )
    rows = []
    for name, same in wards.groupby("name", sort=False):
        for strategy, own in same.groupby("strategy", sort=False):
            weights = own["requests_per_year"] / max(own["requests_per_year"].sum(), 1e-300)
            delayed, days = ((own[k] * weights).sum() for k in ("delayed", "mean_wait_days"))
            wait = f"{24 * days:,.1f} h" if 24 * days >= 1 else f"{1440 * days:.0f} min"
            in_use, places = own["mean_in_use"].sum(), own["capacity"].sum()
            rows.append(
                [name, strategy, f"{in_use:,.1f}", f"{places:,.0f}", f"{delayed:.1%}", wait]
            )
    header = ["Ward", "Strategy", "Mean in use", "Capacity", "Delayed", "Mean wait, over all"]
    summed = ", summed over their hospitals" * is_summed
    if wards["capacity"].isna().all():
        yield Grid(f"Wards, with no limit{summed}", header[:3], [row[:3] for row in rows], 2)
    else:
        yield Grid(f"Wards and services with a limit{summed}", header, rows, 2)


def bed_passages(plan: Source) -> list[Passage]:
    demand, target = plan.tables["demand"], f"{100 * plan.about['target']:g}%"
    demand = demand.assign(name=ward_names(plan, demand))
    title = f"Beds needed for at most {target} to be delayed, by what those patients then do"
    passages: list[Passage] = [_beds_needed(demand, target)]
    if demand["hospital"].nunique() > 1:
        kinds = demand["ward"].str.replace("_", " ")
        if "level" in demand:
            kinds = kinds + ", level " + demand["level"].astype(str)
        passages.append(_beds_table(f"{title}, summed over hospitals", demand.assign(name=kinds)))
    if len(demand) > _MOST_HOSPITAL_ROWS:
        return [*passages, "The beds for each hospital are in demand.parquet."]
    return [*passages, _beds_table(title, demand)]


def _beds(demand: pd.DataFrame, meaning: str) -> str:
    beds = demand[f"beds_for_{meaning}"]
    return "?" if beds.isna().any() else f"{beds.sum():,}"


def _beds_table(title: str, demand: pd.DataFrame) -> Grid:
    rows = [
        [name, strategy, f"{own['mean_in_use'].sum():,.1f}", *(_beds(own, k) for k in MEANINGS)]
        for name, same in demand.groupby("name", sort=False)
        for strategy, own in same.groupby("strategy", sort=False)
    ]
    header = ["Ward", "Strategy", "Mean in use", *(f"If they {_IF_THEY[k]}" for k in MEANINGS)]
    return Grid(title, header, rows, 2)


def _beds_needed(demand: pd.DataFrame, target: str) -> str:
    """For the first strategy that has wards. Kinds are never added up: one may pool the others."""
    first = demand["strategy"].iloc[0]
    usual = demand[demand["strategy"] == first]
    if usual[["beds_for_delay", "beds_for_wait"]].isna().any(axis=None):
        return f"This run cannot give the beds that every ward needs under {first}."
    kinds = list(usual.groupby("ward", sort=False))
    counts = [
        f"{_beds(own, 'delay')} for {ward.replace('_', ' ')}"
        + f" over {len(own)} hospitals" * (len(own) > 1)
        for ward, own in kinds
    ]
    return (
        f"Under {first}, the beds needed for at most {target} of patients to find none "
        f"free are {listed(counts)}, if those patients go elsewhere. If they wait for a bed, it "
        f"takes {listed([_beds(own, 'wait') for _, own in kinds])}."
    )


def audit_passages(audit: Source) -> list[Passage]:
    checks = audit.tables["audit"]
    counts = [f"{count} {status}" for status, count in checks["status"].value_counts().items()]
    rows = [
        [row.check, "FAILED" if row.status == "failed" else row.status, row.detail]
        for row in checks.itertuples()
    ]
    said = f"Of {len(checks)} checks on the model: {', '.join(counts)}."
    return [said, Grid("", ["Check", "Result", "Detail"], rows, 3)]
