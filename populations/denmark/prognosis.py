"""Treatments, outcomes, risks and utilities. Every treatment includes antithrombotic therapy."""

from functools import partial
from typing import Any

import microsim as ms

from .spreads import GOYAL, THESIS, dirichlet, uncertain

CYCLE, YEAR = ms.months(3), ms.years(1)
MRS = [f"mrs{grade}" for grade in range(6)]
GROUPS = ["mrs0_2", "mrs3_5"]
SLOT = f"Slot et al. 2009, in the {THESIS}; the distribution is assumed"
ALI = f"Ali et al. 2016, in the {THESIS}"
ASSUMED_DIRICHLET = "the Dirichlet is assumed"

SHARE = {"tpa": 0.16, "evt": 0.03, "tpa_and_evt": 0.03, "neither": 0.78}
OUTCOME = {
    treatment: dict(zip([*MRS, "dead"], row, strict=True))
    for treatment, row in {
        "tpa": (0.051, 0.081, 0.138, 0.175, 0.237, 0.133, 0.184),
        "evt": (0.102, 0.157, 0.176, 0.185, 0.074, 0.074, 0.231),
        "tpa_and_evt": (0.099, 0.177, 0.194, 0.166, 0.173, 0.059, 0.137),
        "neither": (0.036, 0.062, 0.125, 0.087, 0.312, 0.150, 0.225),
    }.items()
}
UNTREATED_START = {"mrs0_2": 0.4, "mrs3_5": 0.3, "dead": 0.3}
EARLY_RECURRENCE = {"tpa": 0.022, "evt": 0.012, "tpa_and_evt": 0.022, "neither": 0.033}
LATER_RECURRENCE = {1: 0.074, 2: 0.037, 3: 0.028, 4: 0.029, 5: 0.026}
DEATH_FROM_65 = (
    *(0.01139, 0.01284, 0.01374, 0.01483, 0.01577, 0.01715, 0.01786, 0.02000, 0.02322, 0.02521),
    *(0.02814, 0.03029, 0.03445, 0.03795, 0.04134, 0.04649, 0.05351, 0.06012, 0.06946, 0.07654),
    *(0.08510, 0.10097, 0.11543, 0.12943, 0.14487, 0.16144, 0.17186, 0.18898, 0.21379, 0.24904),
    0.27611,
)
DEATH_RATIO = {"mrs0": 1.0, "mrs1": 1.0, "mrs2": 1.12, "mrs3": 1.66, "mrs4": 1.92, "mrs5": 2.57}
DEATH_RATIO |= {"mrs0_2": 1.12, "mrs3_5": 2.57}
UTILITY_AND_SD = {
    "mrs0": (0.91, 0.15),
    "mrs1": (0.83, 0.16),
    "mrs2": (0.73, 0.16),
    "mrs3": (0.61, 0.19),
    "mrs4": (0.37, 0.19),
    "mrs5": (-0.02, 0.27),
    "mrs0_2": (0.73, 0.16),
    "mrs3_5": (-0.02, 0.27),
}


def death_ratio(highest: float | None) -> Any:
    return uncertain(
        {state: ms.relative_risk(ratio) for state, ratio in DEATH_RATIO.items()},
        partial(ms.LogNormal, high=highest),
        source=SLOT,
        about="On the yearly risk of death. mrs0_2 and mrs3_5 are the untreated",
    )


def utility(*, bounded: bool) -> Any:
    def spread(mean: float, sd: float) -> Any:
        if not bounded:
            return ms.Normal(mean=mean, sd=sd)
        if mean > 0:
            return ms.Beta(mean=mean, sd=sd)
        return ms.Normal(mean=mean, sd=sd, low=-1, high=1)

    return uncertain(
        {state: mean for state, (mean, _) in UTILITY_AND_SD.items()},
        distribution={state: spread(*pair) for state, pair in UTILITY_AND_SD.items()},
        source=f"{ALI}; the bounds are assumed" if bounded else ALI,
        about="mrs0_2 and mrs3_5 are the untreated",
        within=(-1, 1) if bounded else (-3, 3),
    )


def _one_step(about: str) -> Any:
    return ms.param(
        ms.risk(0, over=CYCLE),
        ms.Triangular(0, 0, 0.01),
        range=(0, 0.01),
        source=f"{THESIS}; the triangle's peak is assumed",
        about=about,
    )


class Inputs(ms.Inputs):
    treatment = uncertain(
        SHARE,
        distribution=dirichlet(SHARE),
        source=f"{THESIS}; {ASSUMED_DIRICHLET}",
        about="Share of patients given each today",
    )
    outcome = uncertain(
        OUTCOME,
        distribution={treatment: dirichlet(row) for treatment, row in OUTCOME.items()},
        source=f"{GOYAL}; {ASSUMED_DIRICHLET}",
        about="First state, by treatment. Each row is rescaled to sum to 1",
    )
    untreated_start = uncertain(
        UNTREATED_START,
        distribution=dirichlet(UNTREATED_START),
        source=f"{THESIS}; {ASSUMED_DIRICHLET}",
    )
    early_recurrence = uncertain(
        {treatment: ms.risk(risk, over=CYCLE) for treatment, risk in EARLY_RECURRENCE.items()},
        ms.Beta,
        about="In the first year. All patients get the mean over the treatments",
    )
    later_recurrence = uncertain(
        {years: ms.risk(risk, over=YEAR) for years, risk in LATER_RECURRENCE.items()},
        ms.Beta,
        about="From this many years after the stroke",
    )
    untreated_recurrence = uncertain(
        ms.relative_risk(1.25), ms.LogNormal, source=f"{THESIS}; the distribution is assumed"
    )
    untreated_mrs3_5_recur = ms.param(
        True,
        source="assumed: the thesis's text says not, but its QALYs come out only if they do",
        about="Whether the untreated in mRS 3-5 have recurrences",
    )
    remission = _one_step("One grade better, for the treated")
    progression = _one_step("One grade worse, for the treated in mRS 0-4")
    death = ms.param(
        {age: ms.risk(risk, over=YEAR) for age, risk in enumerate(DEATH_FROM_65, 65)},
        source=f"Statistics Denmark, in the {THESIS}",
        about="In the general population, by age",
    )
    # Any higher, and the risk at 95 would pass 1.
    death_ratio = death_ratio(highest=3.6)
    utility = utility(bounded=True)
