"""The Danish thesis of 2020 with its errors, to check against print. For answers: denmark_2020."""

from dataclasses import replace
from typing import Any

from microsim.populations import denmark
from microsim.populations.denmark import CYCLE, GOYAL, THESIS, prognosis, uncertain
from microsim.scenarios import denmark_2020

import microsim as ms

YEAR = ms.years(1)
INFERRED = f"an error of the {THESIS}, inferred from its QALYs"
IN_THE_PSA = f"the PSA of the {THESIS}"
# What the thesis did with a risk past 1 is not known. This leaves room for the other branches.
HIGHEST_RISK = 0.9


class Inputs(denmark.Inputs):
    year_of_utility_each_cycle = ms.param(
        True, source=INFERRED, about="Three months earn a whole year's utility"
    )
    yearly_risks_each_cycle = ms.param(
        True, source=INFERRED, about="A year's risks of death and recurrence fall in three months"
    )
    independent_shares = ms.param(
        True, source=IN_THE_PSA, about="Shares that were drawn one by one are rescaled, not refused"
    )
    utilities_pass_one = ms.param(
        True, source=IN_THE_PSA, about="A utility above 1 is counted, not refused"
    )
    risks_pass_one = ms.param(
        True,
        source=f"{IN_THE_PSA}; the ceiling is assumed",
        about=f"A risk that would pass 1 is held at {HIGHEST_RISK}, not refused",
    )

    treatment = uncertain(denmark.SHARE, ms.Beta, shares=False, within=(0, 1))
    outcome = uncertain(denmark.OUTCOME, ms.Beta, source=GOYAL, shares=False, within=(0, 1))
    untreated_start = uncertain(denmark.UNTREATED_START, ms.Beta, shares=False, within=(0, 1))
    death_ratio = prognosis.death_ratio(highest=None)
    utility = prognosis.utility(bounded=False)


def strategies(p: Inputs) -> dict[str, ms.Strategy]:
    each_cycle, is_held = p.yearly_risks_each_cycle, p.risks_pass_one

    def times(risk: Any, ratio: float) -> Any:
        chance = min(risk.amount * ratio, HIGHEST_RISK) if is_held else risk.amount * ratio
        return ms.risk(chance, over=CYCLE if each_cycle else risk.over)

    def prices(costs: list[Any], utilities: dict[str, float]) -> ms.Prices:
        """What no utility could give is added beside it, so the ledger shows it as `error`."""
        sound = {s: min(u, 1) for s, u in utilities.items()} if p.utilities_pass_one else utilities
        credited = 1 / CYCLE.years if p.year_of_utility_each_cycle else 1
        excess = [
            ms.InState(state, ms.qalys(credited * utility - sound[state], per=YEAR), item="error")
            for state, utility in utilities.items()
        ]
        return ms.Prices(costs=costs, utilities=sound, health=excess)

    choice = denmark_2020.rescaled if p.independent_shares else ms.Choice
    return denmark_2020.strategies(p, times, choice, prices)


corrected = denmark_2020.scenario
scenario = replace(
    corrected,
    inputs=Inputs,
    strategies=strategies,
    perspectives={**corrected.perspectives, "nursing_homes_alone": ["nursing_home"]},
    cases={
        **corrected.cases,
        "utility_put_right": {"year_of_utility_each_cycle": False},
        "risks_put_right": {"yearly_risks_each_cycle": False},
        "both_put_right": {"year_of_utility_each_cycle": False, "yearly_risks_each_cycle": False},
    },
    # Fitted to what the variant adds: a fit to its total would hide the gap in the other costs.
    calibration=ms.Calibration(
        {"nursing_home_cost": (50_000, 200_000)},
        [
            ms.Target(
                "Cost added by nursing homes, current",
                1_507_283.96 - 1_018_094.64,
                tolerance=500,
                of="current.cost",
                set={"perspective": "nursing_homes_alone"},
            )
        ],
    ),
    quirks={
        **corrected.quirks,
        "utilities_of_one": "The thesis credits each three months with a year of utility.",
    },
)
