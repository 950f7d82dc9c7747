"""What a budget, a calibration or a ranking of additions says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from microsim.report.passage import Grid, Passage, large_sum, number, price
from microsim.results.effects import effect_in

Tables = Mapping[str, pd.DataFrame]


def budget(about: dict[str, Any], tables: Tables) -> list[Passage]:
    (reference, *others), currency = about["strategies"], about["currency"]
    uptake = ", ".join(f"{share:.0%}" for share in about["uptake"])
    passages: list[Passage] = [
        f"{about['per_year']:,.0f} new patients a year, each year's counted from its start. "
        "These sums are not discounted." + f" Uptake: {uptake}." * (min(about["uptake"]) < 1)
    ]
    for name in (reference, *others):
        own = tables["budget"][tables["budget"]["strategy"] == name]
        sums = own.pivot_table(
            "cost" if name == reference else "difference", "year", "payer", sort=False
        )
        if sums.shape[1] > 1:
            sums["all payers"] = sums.sum(axis=1)
        rows = [
            [str(year), *(large_sum(each, currency, signed=name != reference) for each in row)]
            for year, row in [*sums.iterrows(), ("All", sums.sum())]
        ]
        title = f"Spending under {name}:" if name == reference else f"Change under {name}:"
        if margin := about["margins"].get(name):
            title = (
                f"{title[:-1]}, give or take about {large_sum(margin, currency)} a year of noise:"
            )
        passages.append(Grid(title, ["Year", *sums], rows))
    return passages


def calibration(about: dict[str, Any], tables: Tables) -> list[Passage]:
    inputs, targets = (rows for _, rows in tables["calibration"].groupby("kind"))
    fitted = [
        [
            row.name,
            row.unit,
            number(row.value, 5),
            f"{number(row.low)} to {number(row.high)}",
            "any" if row.slack > row.high - row.low else f"± {number(row.slack, 2)}",
        ]
        for row in inputs.itertuples()
    ]
    fit = [
        [
            row.name,
            "met" if row.met else "MISSED",
            number(row.target, 6),
            number(row.tolerance, 3),
            number(row.value, 6) + (f" ± {number(row.margin, 2)}" if row.margin else ""),
        ]
        for row in targets.itertuples()
    ]
    return [
        f"{targets['met'].astype(int).sum()} of {len(targets)} targets are met.",
        Grid("", ["Input", "Unit", "Fitted", "Bounds", "Fits as well within"], fitted, 2),
        Grid("", ["Target", "Fit", "Wanted", "Tolerance", "Model"], fit, 2),
        "A figure that was fitted to is no test of the model. The values are in fitted.csv: "
        "load them with --inputs, or with ms.Scenario(..., fitted=FILE).",
    ]


def evas(about: dict[str, Any], tables: Tables) -> list[Passage]:
    passages: list[Passage] = [
        f"What each addition to {about['strategies'][0]} is worth, in {effect_in(about).plural} "
        f"for {about['people']:,.0f} people at {price(about, about['wtp'])}. EVAS is its value "
        "less the uncertainty that it brings, so an addition with a low EVAS can be left out."
    ]
    for rate, rows in tables["evas"].groupby("discount_rate", sort=False):
        worth = rows.pivot_table("evas", ["addition", "value", "cost_part"], "sd", sort=False)
        body = [
            [name, *(number(each, 3) for each in (value, cost, *row))]
            for (name, value, cost), row in worth.sort_index(
                level="value", ascending=False
            ).iterrows()
        ]
        header = [
            "Addition",
            "Value",
            "of which cost",
            *(f"EVAS at SD {sd * 100:g}%" for sd in worth),
        ]
        passages.append(Grid(f"Discounted at {rate * 100:g}%:", header, body))
    if (tables["evas"]["value"] < 0).any():
        passages.append(
            "A negative value makes the outlook better, which a complication would not. Judge it "
            "by its size."
        )
    varied = (f"{k}: {', '.join(labels) or 'nothing'}" for k, labels in about["varied"].items())
    return [*passages, f"Varied over {about['draws']:,} draws. {'; '.join(varied)}."]
