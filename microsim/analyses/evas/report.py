"""What a ranking of additions says."""

from typing import Any

from microsim.analyses.evas.charts import evas_figures
from microsim.report.content import Content, Tables, TextTable, listed, number, price
from microsim.report.layout import usual_report
from microsim.report.stored_result import StoredResult
from microsim.results.effects import effect_in


def words(about: dict[str, Any], tables: Tables) -> list[Content]:
    content: list[Content] = [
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
        content.append(TextTable(f"Discounted at {rate * 100:g}%:", header, body))
    if (tables["evas"]["value"] < 0).any():
        content.append(
            "A negative value makes the outlook better, which a complication would not. Judge it "
            "by its size."
        )
    varied = (f"{k}: {', '.join(labels) or 'nothing'}" for k, labels in about["varied"].items())
    return [*content, f"Varied over {about['draws']:,} draws. {'; '.join(varied)}."]


def _findings(evas: StoredResult) -> list[str]:
    first = evas.tables["evas"].drop_duplicates("addition")
    names = list(first["addition"][first["value"].abs().sort_values(ascending=False).index])
    said = f"From the most to the least, the additions that change the result are {listed(names)}."
    return [said] * (len(names) > 1)


REPORT = usual_report("What is worth modelling", words, evas_figures, _findings)
