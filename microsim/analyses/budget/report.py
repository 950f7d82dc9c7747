"""What a budget says."""

from typing import Any

from microsim.analyses.budget.charts import budget_figures
from microsim.report.content import Content, Tables, TextTable, large_sum, listed
from microsim.report.layout import usual_report
from microsim.report.stored_result import StoredResult


def words(about: dict[str, Any], tables: Tables) -> list[Content]:
    (reference, *others), currency = about["strategies"], about["currency"]
    uptake = ", ".join(f"{share:.0%}" for share in about["uptake"])
    content: list[Content] = [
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
        content.append(TextTable(title, ["Year", *sums], rows))
    return content


def _findings(budget: StoredResult) -> list[str]:
    about, currency, years = budget.about, budget.about["currency"], budget.about["years"]
    sums = budget.tables["budget"].groupby("strategy")[["cost", "difference"]].sum()
    span = (
        f"Over {years} year{'s' * (years > 1)}, with {about['per_year']:,.0f} new patients a year"
    )
    if not budget.others:
        return [f"{span}, spending comes to {large_sum(sums['cost'].iloc[0], currency)}."]
    changes = []
    for name in budget.others:
        change, margin = sums.at[name, "difference"], about["margins"].get(name, 0)
        doubt = " (within noise)" * bool(abs(change) < margin * years)
        changes.append(f"{large_sum(change, currency, signed=True)} under {name}{doubt}")
    uptake = " at the uptake given below" * (min(about["uptake"]) < 1)
    return [f"{span}, spending{uptake} differs from {budget.reference} by {listed(changes)}."]


REPORT = usual_report("Budget impact", words, budget_figures, _findings)
