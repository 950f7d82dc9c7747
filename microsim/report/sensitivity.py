"""What a tornado, a threshold, a sweep or a set of cases says."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from microsim.report.figures import icer_range
from microsim.report.passage import (
    Grid,
    Passage,
    large_sum,
    number,
    price,
    row_for,
    shown,
    with_interval,
)
from microsim.report.text import decimals_within

Tables = Mapping[str, pd.DataFrame]
MOST_BARS = 15
_MOST_ROWS, _MOST_COLUMNS = 41, 9
_MARGINS = "± is the 95% Monte Carlo margin."


def measured(about: dict[str, Any]) -> str:
    is_priced = about["on"] == "net_benefit" and "wtp" not in (
        about.get("input"),
        *about.get("axes", ()),
    )
    return row_for(about, about["on"]).label + (
        f" at {price(about, about['wtp'])}" if is_priced else ""
    )


def against(about: dict[str, Any], strategy: str) -> str:
    reference = about["strategies"][0]
    return strategy if strategy == reference else f"{strategy} against {reference}"


def tornado(about: dict[str, Any], tables: Tables) -> list[Passage]:
    passages: list[Passage] = []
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
        passages.append(
            Grid(title, ["Input", "Range", "Low", "High", "At low", "At high"], body, 2)
        )
    if tables["tornado"]["rescales_others"].any():
        passages.append("* is a share, so the others beside it were rescaled to keep their total.")
    if about["replications"] and on != "icer":
        passages.append(f"{_MARGINS} At each end, it is that of the move from the base case.")
    return passages


def _value(row: Any, unit: str) -> str:
    if not row.margin > abs(row.value) * 1e-9:
        return f"{number(row.value, 5)} {unit}".strip()
    decimals = decimals_within(row.margin, 9)
    decimals += round(row.margin, decimals) < 0.85 * row.margin
    return f"{row.value:,.{decimals}f} ± {row.margin:,.{decimals}f} {unit}".strip()


def threshold(about: dict[str, Any], tables: Tables) -> list[Passage]:
    unit, what = about["unit"], row_for(about, about["on"]).label.lower()
    low, high = map(number, about["between"])
    now = "" if about["base"] is None else f" It is {number(about['base'], 6)} in the base case."
    passages: list[Passage] = [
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
        passages.append(f"{against(about, row.strategy)}: {said}")
    if "switches" in tables:
        best = "best" if about["on"] == "net_benefit" else "cheapest"
        passages += [
            f"The {best} of all changes from {row.best_below} to {row.best_above} at "
            f"{_value(row, unit)}."
            for row in tables["switches"].itertuples()
        ] or [f"The {best} of all does not change in this range."]
    return [*passages, _MARGINS] if about["replications"] else passages


def _label(value: Any) -> str:
    return value if isinstance(value, str) else number(value)


def _thinned(values: Any, most: int) -> list[Any]:
    values = list(values)
    return values[:: math.ceil((len(values) - 1) / (most - 1))]


def gain(about: dict[str, Any], row: Mapping[str, Any], metric: str) -> str:
    """Over the reference or, for the reference, its own figure."""
    if row.get("problem"):
        return "invalid"
    if row["strategy"] == about["strategies"][0]:
        return shown(about, metric, row[metric])
    margin = row.get(f"extra_{metric}_margin", 0)
    return shown(about, metric, row[f"extra_{metric}"], margin, signed=True)


def sweep(about: dict[str, Any], tables: Tables) -> list[Passage]:
    table, on, axes = tables["sweep"], about["on"], about["axes"]
    names = about["strategies"][1:] or about["strategies"]
    cells = {
        (*(row[axis] for axis in axes), row["strategy"]): row for row in table.to_dict("records")
    }
    down = _thinned(table[axes[0]].unique(), _MOST_ROWS)
    passages: list[Passage] = []
    if len(axes) == 1:
        rows = [[_label(x), *(gain(about, cells[x, name], on) for name in names)] for x in down]
        title = f"{measured(about)}, against {about['strategies'][0]}" * (
            names != about["strategies"]
        )
        passages.append(Grid(f"{title or measured(about)}:", [axes[0], *names], rows, 0))
    for name in names if len(axes) == 2 else ():
        across = _thinned(table[axes[1]].unique(), _MOST_COLUMNS)
        rows = [[_label(x), *(gain(about, cells[x, y, name], on) for y in across)] for x in down]
        title = f"{measured(about)}, {against(about, name)}. Across the top is {axes[1]}:"
        passages.append(Grid(title, [axes[0], *map(_label, across)], rows, 0))
    return [*passages, _MARGINS] if about["replications"] else passages


def cases(about: dict[str, Any], tables: Tables) -> list[Passage]:
    table, (reference, *others) = tables["cases"], about["strategies"]
    metrics = [m for m in ("cost", "effect", "net_benefit") if m in table]
    metrics = metrics or [m for m in ("life_years", "stay_days") if m in table]
    passages: list[Passage] = []

    def cell(row: Mapping[str, Any], metric: str) -> str:
        if not (about["draws"] and others):
            return gain(about, row, metric)
        ends = (row[f"extra_{metric}{end}"] for end in ("", "_low", "_high"))
        return with_interval(about, metric, *ends, signed=True)

    for name in others or [reference]:
        rows = table[table["strategy"] == name].to_dict("records")
        header = ["Case", *(row_for(about, metric).label for metric in metrics)]
        body = [[row["case"], *(cell(row, metric) for metric in metrics)] for row in rows]
        if others and "icer" in table:
            header.append(row_for(about, "icer").label)
            for line, row in zip(body, rows, strict=True):
                icer = shown(about, "icer", row["icer"]) + " saved" * (row["extra_cost"] < 0)
                if about["replications"] and row.get("icer_low", 0) < row.get("icer_high", 0):
                    icer += f" ({icer_range(about, row['icer_low'], row['icer_high'])})"
                line.append(row["verdict"] if math.isnan(row["icer"]) else icer)
        passages.append(Grid(f"{against(about, name)}, per patient:", header, body))
        if others and about.get("cohort_size") and about["counted_events"]:
            passages.append(_for_the_cohort(about, rows))
    if "cost" in table and table["patients_per_year"].nunique() > 1:
        passages.append(_yearly_cost(about, table))
    if about["draws"]:
        passages.append(f"In brackets is the middle 95% of {about['draws']:,} draws of the inputs.")
    return [*passages, _MARGINS] if about["replications"] else passages


def _yearly_cost(about: dict[str, Any], table: pd.DataFrame) -> Grid:
    """Where cases differ in their number of patients, costs per patient miss the point."""
    totals = table.assign(total=table["cost"] * table["patients_per_year"])
    change = totals.pivot_table("total", "case", "strategy", sort=False) - totals["total"].iloc[0]
    rows = [
        [case, *(large_sum(each, about["currency"], signed=True) for each in row)]
        for case, row in change.iterrows()
    ]
    title = f"Cost of a year's patients, against {change.columns[0]} in {change.index[0]}:"
    return Grid(title, ["Case", *change.columns], rows)


def _for_the_cohort(about: dict[str, Any], rows: list[dict[str, Any]]) -> Grid:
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

    header = ["Case", *(name if name in events else row_for(about, name).label for name in metrics)]
    body = [[row["case"], *(cell(row, metric) for metric in metrics)] for row in rows]
    return Grid(f"The same for all {size:,.0f} people:", header, body)
