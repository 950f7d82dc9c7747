"""Dutch stroke patients of about 2000, after Baeten et al. 2010. README.md describes the tables."""

from math import inf
from pathlib import Path

import microsim as ms

_HERE = Path(__file__).parent
SYNTHETIC_TRIAL = _HERE / "synthetic_trial.csv"
LIFE_TABLE = _HERE / "life_table.csv"
FITTED = _HERE / "fitted.csv"

YEAR = ms.years(1)
PAPER = "Baeten et al. 2010"
TABLE_2 = f"{PAPER}, Table 2"
UN = "United Nations, World Population Prospects 2024"


def _yearly(risk: float) -> object:
    return ms.risk(risk, over=YEAR)


class Inputs(ms.Inputs):
    trial = ms.table(
        "other",
        SYNTHETIC_TRIAL,
        source=f"synthetic: assumed, but for the margins in {PAPER}",
        about="Columns: arm (usual_care or stroke_service), age, sex, barthel (0-20, at "
        "admission), mrs (0-6, at six months) and first_cost (of those six months)",
        caution="These patients are synthetic, and the service's benefit is assumed. For "
        "evidence, give a trial's own with --table trial=FILE.",
    )
    sex = ms.param("both", source="a choice", about="both, male or female: whose rows to use")
    life_table = ms.table("life_table", LIFE_TABLE, source=f"{UN}: the Netherlands, 2000-04")
    life_table_at_70 = ms.param(
        ms.rate(0.03682),
        source=UN,
        about="Its rate for men of 70-75. Cardiac and other deaths are scaled from there",
    )
    population_deaths = ms.param(
        {"all": ms.rate(0.0330), "stroke": ms.rate(0.0019), "cardiovascular": ms.rate(0.0084)},
        source=TABLE_2,
        about="Men of 70-75. What the two causes leave is death from other causes",
    )
    cardiac_death = ms.param(
        {"mrs0_3": _yearly(0.038), "mrs4_5": _yearly(0.06)}, source=TABLE_2, about="Men of 70-75"
    )
    late_death = ms.param(_yearly(0.15), source=TABLE_2, about="From disability, in mRS 4-5")
    recurrence = ms.param(
        {"first_year": _yearly(0.09), "later": _yearly(0.05)},
        source=f"{TABLE_2}, for mRS 0-3; the same is assumed for mRS 4-5",
    )
    case_fatality = ms.param(0.21, source=TABLE_2, about="Of a recurrence", within=(0, 1))
    worse_state = ms.param(
        {"cardiac_death": ms.hazard_ratio(1.25), "recurrence": ms.hazard_ratio(1.34)},
        source=TABLE_2,
        about="mRS 2-3 against 0-1, and 5 against 4. The printed risks are given to the milder",
    )
    barthel_utility = ms.param(
        {"at_0": -0.25, "per_point": 0.05}, source=PAPER, about="In the first six months"
    )
    utility = ms.param(
        {"mrs0_1": 0.75, "mrs4": 0.2, "mrs5": -0.1},
        source="assumed: the Barthel mapping at 20, 9 and 3 points",
        within=(-1, 1),
    )
    utility_mrs2_3 = ms.param(0.6, source="assumed", within=(-1, 1))
    care_cost = ms.param(
        {"mrs0_1": ms.cost(500, per=YEAR), "mrs2_3": ms.cost(3000, per=YEAR)},
        source="assumed",
        within=(0, inf),
    )
    care_cost_mrs4_5 = ms.param(ms.cost(30_000, per=YEAR), source="assumed", within=(0, inf))
    recurrence_cost = ms.param(
        ms.cost(13_810),
        source="assumed: a first stroke's six months under usual care, in van Exel 2005",
        within=(0, inf),
    )
