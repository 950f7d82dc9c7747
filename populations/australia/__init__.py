"""Australians with coronary disease, as in the cost-effectiveness analysis of the TEXT ME trial.

The trial is ACTRN12611000161921. The figures are the preprint's, in dollars of 2014; the journal
version (Burn et al. 2017) has others. `microsim calibrate australia_text_me` wrote fitted.csv.
"""

from math import inf
from pathlib import Path
from typing import Any

import microsim as ms

LIFE_TABLE = Path(__file__).parent / "life_table.csv"
FITTED = Path(__file__).parent / "fitted.csv"
PAPER = "the TEXT ME preprint"
YEAR, SIX_MONTHS = ms.years(1), ms.months(6)

# The trial's changes in risk factors, each with its 95% interval: the larger fall comes first.
CHANGES = {
    "pressure_change": {"male": (-7.7, -10.2, -5.3), "female": (-8.2, -13.5, -2.8)},
    "ldl_change": {"male": (-0.1, -0.3, 0.0), "female": (-0.1, -0.4, 0.2)},
    "smoking_change": {"male": (-0.15, -0.23, -0.07), "female": (-0.26, -0.41, -0.11)},
}
LARGEST_CHANGES, SMALLEST_CHANGES = (
    {name: {sex: row[end] for sex, row in rows.items()} for name, rows in CHANGES.items()}
    for end in (1, 2)
)
_PROGRAMME = {
    "it": 75_000,
    "manager": 130_000,
    "adviser": 26_000,
    "enrolment": 846_354,
    "messages": 480_000,
    "other": 100_000,
}
# From each age: the cost, and its gamma distribution's shape and scale.
_PRIMARY_CARE = {
    "male": {0: (1316, 167, 7.89), 55: (2096, 148, 14.19), 65: (2154, 172, 12.53)},
    "female": {0: (1769, 116, 15.29), 55: (2272, 71, 32.09), 65: (2398, 87, 27.27)},
}
_MI_COST = {
    "male": {35: 10_838, 45: 11_316, 55: 11_877, 65: 12_919, 75: 12_529, 85: 9_702},
    "female": {35: 9_040, 45: 8_446, 55: 9_434, 65: 10_888, 75: 10_729, 85: 9_397},
}
_STROKE_COST = {
    "male": {35: 22_890, 45: 20_901, 55: 18_801, 65: 17_632, 75: 16_743, 85: 16_898},
    "female": {35: 24_324, 45: 22_622, 55: 21_312, 65: 19_291, 75: 16_970, 85: 16_172},
}


def _each(table: Any, make: Any) -> Any:
    if isinstance(table, dict):
        return {key: _each(part, make) for key, part in table.items()}
    return make(table)


def _normal(table: Any, kind: Any, about: str, source: str = PAPER) -> Any:
    """From estimates, each with its 95% interval."""
    spread = _each(table, lambda row: ms.Normal(mean=row[0], sd=(row[2] - row[1]) / 3.92))
    return ms.param(_each(table, lambda row: kind(row[0])), spread, source=source, about=about)


def _uniform_cost(table: Any, low: float, high: float, about: str) -> Any:
    spread = _each(table, lambda cost: ms.Uniform(low * cost, high * cost))
    return ms.param(_each(table, ms.cost), spread, source=PAPER, about=about, within=(0, inf))


class Inputs(ms.Inputs):
    """Who the patients are, what the trial did for them, and what things cost."""

    people = ms.param(
        50_000, source=PAPER, about="They share the programme's cost", within=(1, inf)
    )
    male = ms.param(0.82, ms.Beta(alpha=515, beta=115), source=PAPER, within=(0, 1))
    age = ms.param(
        {"male": 58, "female": 57},
        {"male": ms.Normal(mean=57.93, sd=0.40), "female": ms.Normal(mean=57, sd=0.88)},
        source=PAPER,
        within=(35, 99),
    )
    life_table = ms.table(
        "life_table",
        LIFE_TABLE,
        source="Australia, 2010-14: UN World Population Prospects 2024, CC BY 3.0 IGO",
    )
    mi_risk = ms.param(
        {"male": ms.risk(0.021, over=YEAR), "female": ms.risk(0.013, over=YEAR)}, source=PAPER
    )
    stroke_risk = ms.param(
        {"male": ms.risk(0.008, over=YEAR), "female": ms.risk(0.008, over=YEAR)}, source=PAPER
    )
    utility = ms.param(0.73, ms.Beta(alpha=29_638, beta=10_830), source=PAPER, within=(0, 1))
    utility_lost = ms.param(
        0.2, source=PAPER, about="As a share, for six months after an event", within=(0, 1)
    )

    pressure_change = _normal(CHANGES["pressure_change"], float, "Systolic, in mmHg")
    ldl_change = _normal(CHANGES["ldl_change"], float, "In mmol/L")
    smoking_change = _normal(CHANGES["smoking_change"], float, "In the share who smoke")
    per_10_mmhg = _normal(
        {"mi": (0.76, 0.68, 0.86), "stroke": (0.65, 0.53, 0.80)},
        ms.relative_risk,
        "For a fall in systolic pressure",
    )
    per_mmol_of_ldl = _normal(
        {
            "mi": {"male": (0.74, 0.70, 0.78), "female": (0.83, 0.74, 0.93)},
            "stroke": {"male": (0.83, 0.76, 0.90), "female": (0.90, 0.78, 1.04)},
        },
        ms.relative_risk,
        "For a fall in LDL",
        f"{PAPER}, whose own PSA centres women's stroke on 0.83, apparently by mistake",
    )
    mi_on_quitting = _normal((0.68, 0.57, 0.82), ms.relative_risk, "For giving up smoking")
    stroke_on_quitting = _normal(
        {"male": (0.60, 0.53, 0.67), "female": (0.55, 0.47, 0.63)},
        ms.relative_risk,
        "For giving up smoking",
    )

    programme = _uniform_cost(_PROGRAMME, 0.75, 1.25, "For all the people together")
    primary_care = ms.param(
        _each(_PRIMARY_CARE, lambda row: ms.cost(row[0], per=SIX_MONTHS)),
        _each(_PRIMARY_CARE, lambda row: ms.Gamma(shape=row[1], scale=row[2])),
        source=PAPER,
        about="From each age",
        within=(0, inf),
    )
    mi_cost = _uniform_cost(_MI_COST, 0.75, 1.25, "From each age")
    stroke_cost = _uniform_cost(_STROKE_COST, 0.647, 1.078, "From each age")
