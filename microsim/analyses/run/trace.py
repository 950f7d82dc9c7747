"""One patient's story and bill under each strategy, side by side."""

import textwrap
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import pandas as pd

from microsim.inputs.quantities import DAYS_IN_YEAR, MINUTES_IN_DAY
from microsim.report.text import ShownAsText, money, table


@dataclass(frozen=True, repr=False)
class Trace(ShownAsText):
    """A patient's rows from each table. Printing it tells their story."""

    patients: pd.DataFrame
    events: pd.DataFrame
    ledger: pd.DataFrame | None
    _manifest: dict[str, Any]

    def __repr__(self) -> str:
        strategies = self._manifest["strategies"]
        stories = zip_longest(*map(self._story, strategies), fillvalue="")
        parts = [
            self._introduction(),
            "Times count from entry, which for a stroke is its onset.",
            table(strategies, stories, left=len(strategies)),
            self._hospitals(),
            table(["", *strategies], bill) if (bill := self._bill()) else "",
        ]
        return "\n\n".join(filter(None, parts))

    def _introduction(self) -> str:
        patient = self.patients.iloc[0]
        facts = [
            f"{name} {patient[name]:.4g}"
            if isinstance(patient[name], float)
            else f"{name} {patient[name]}"
            for name in self._manifest["traits"]
        ]
        who = f"Patient {patient['patient_id']} of replication {patient['replication']}"
        return textwrap.fill(
            f"{who}: {', '.join(facts)}" if facts else who, 88, subsequent_indent="  "
        )

    def _story(self, strategy: str) -> list[str]:
        entry = self.patients.set_index("strategy").loc[strategy, "entry_day"]
        lines = []
        for event in self.events[self.events["strategy"] == strategy].to_dict("records"):
            said = event["event"].replace("_admission", "").replace("_", " ")
            if event["event"] == "hospital_arrival":
                said = f"arrives at {event['place']}"
            if isinstance(event.get("state"), str) and event["event"] != "death":
                said += f", to {event['state']}"
            lines.append(f"{_elapsed(event['day'] - entry):>9}  {said}")
        return lines

    def _hospitals(self) -> str:
        known = self._manifest["hospitals"]
        visited = self.events["place"].dropna().unique()
        return "\n".join(
            f"{id}: {known[id]['name'] or id}, level {known[id]['level']}"
            for id in visited
            if id in known
        )

    def _bill(self) -> list[list[str]]:
        strategies, currency = self._manifest["strategies"], self._manifest["currency"]
        patients = self.patients.set_index("strategy").loc[strategies]

        def row(label: str, column: str, form: str) -> list[list[str]]:
            return (
                [[label, *(format(x, form) for x in patients[column])]]
                if column in patients
                else []
            )

        rows = row("mRS at 90 days", "mrs", "") + row("Life-years", "life_years", ".2f")
        if self.ledger is not None:
            costs = self.ledger[self.ledger["category"] != "health"]
            for (category, item), lines in costs.groupby(["category", "item"], sort=False):
                totals = lines.groupby("strategy")["cost"].sum()
                label = item if item == category else f"{category}: {item}"
                cells = [money(totals[s], currency) if s in totals else "" for s in strategies]
                rows.append([label, *cells])
            rows.append(["Cost, discounted", *(money(x, currency) for x in patients["cost"])])
        return rows + row("QALYs, discounted", "qalys", ".3f")


def _elapsed(days: float) -> str:
    if days < 2:
        hours, minutes = divmod(round(days * MINUTES_IN_DAY), 60)
        return f"{hours} h {minutes:02d}"
    return f"{days:.1f} d" if days < DAYS_IN_YEAR else f"{days / DAYS_IN_YEAR:.1f} y"
