"""Does a stroke service pay over a lifetime? The EDISSE study's method, on synthetic patients."""

from typing import Any

from microsim.populations import netherlands
from microsim.populations.netherlands import PAPER, YEAR, Inputs

import microsim as ms

CYCLE = ms.months(6)
ACUTE, STATES = "first_six_months", ["mrs0_1", "mrs2_3", "mrs4", "mrs5"]
GRADES = {"mrs0_1": (0, 1), "mrs2_3": (2, 3), "mrs4": (4,), "mrs5": (5,), "dead": (6,)}
AFTER_RECURRENCE = {"mrs0_1": "mrs2_3", "mrs2_3": "mrs4", "mrs4": "mrs5", "mrs5": "mrs5"}


def from_the_trial() -> list[ms.Transition]:
    """After one cycle, each patient is as the table says."""
    return [
        ms.Transition(
            ACUTE,
            state,
            ms.By("mrs", {mrs: ms.risk(int(mrs in grades), over=CYCLE) for mrs in range(7)}),
            event="first_stroke_death" if state == "dead" else None,
        )
        for state, grades in GRADES.items()
    ]


def from_state(p: Inputs, state: str, life_table: Any) -> list[ms.Transition]:
    is_dependent, is_worse = state in ("mrs4", "mrs5"), state in ("mrs2_3", "mrs5")
    ratio = {cause: each.amount if is_worse else 1 for cause, each in p.worse_state.items()}
    deaths = {cause: rate.per_year for cause, rate in p.population_deaths.items()}
    cardiac = p.cardiac_death["mrs4_5" if is_dependent else "mrs0_3"].per_year
    rates_at_70 = {
        "cardiac_death": cardiac * ratio["cardiac_death"],
        "other_death": deaths["all"] - deaths["stroke"] - deaths["cardiovascular"],
    }
    again = ms.Bands(
        "time_since_entry", {0: p.recurrence["first_year"], YEAR: p.recurrence["later"]}
    )

    def way_out(to: str, hazard: Any, event: str, times: float) -> ms.Transition:
        return ms.Transition(state, to, hazard, event=event, times=ms.hazard_ratio(times))

    fatal, survived = (ratio["recurrence"] * s for s in (p.case_fatality, 1 - p.case_fatality))
    return [
        way_out("dead", again, "fatal_recurrence", fatal),
        way_out(AFTER_RECURRENCE[state], again, "survived_recurrence", survived),
        *([way_out("dead", p.late_death, "disability_death", 1)] if is_dependent else []),
        *(
            way_out("dead", life_table, cause, rate / p.life_table_at_70.per_year)
            for cause, rate in rates_at_70.items()
        ),
    ]


def first_cost(patients: ms.Moment) -> object:
    return ms.cost(patients.first_cost)


def prices(p: Inputs) -> ms.Prices:
    at_0, per_point = p.barthel_utility["at_0"], p.barthel_utility["per_point"]
    acute = ms.By("barthel", {points: at_0 + per_point * points for points in range(21)})
    care = p.care_cost | {"mrs4": p.care_cost_mrs4_5, "mrs5": p.care_cost_mrs4_5}
    return ms.Prices(
        costs=[
            ms.UpFront(ACUTE, first_cost),
            *(ms.InState(state, cost, category="care") for state, cost in care.items()),
            ms.OnEvent("fatal_recurrence", p.recurrence_cost, category="recurrence"),
            ms.OnEvent("survived_recurrence", p.recurrence_cost, category="recurrence"),
        ],
        utilities={ACUTE: acute, "mrs2_3": p.utility_mrs2_3, **p.utility},
    )


def strategies(p: Inputs) -> dict[str, ms.Strategy]:
    # The paper did not match on sex. Without that, results by sex would compare men with women.
    trial = ms.Trial(
        p.trial,
        treated="stroke_service",
        columns=["age", "sex", "barthel", "mrs", "first_cost"],
        exact=["sex"],
        nearest=["age", "barthel"],
        only={} if p.sex == "both" else {"sex": p.sex},
    )
    life_table = ms.LifeTable(p.life_table)
    later = [way for state in STATES for way in from_state(p, state, life_table)]
    model = ms.StateModel(
        states=[ACUTE, *STATES],
        transitions=[*from_the_trial(), *later],
        cycles=ms.Cycles(CYCLE, count="start", competing="as_rates"),
    )
    return {
        arm: ms.Strategy(
            population=ms.Population(traits=trial.traits(arm)), lifetime=model, prices=prices(p)
        )
        for arm in ("usual_care", "stroke_service")
    }


MEN = {"sex": "male"}
scenario = ms.Scenario(
    Inputs,
    strategies,
    currency="EUR",
    wtp=ms.param(20_000, source="assumed"),
    discount=ms.Discount(costs=0.04, health=0.015, source=f"assumed; {PAPER} use unequal rates"),
    cases={
        "both_at_3_percent": {"discount_costs": 0.03, "discount_health": 0.03},
        "undiscounted": {"discount_costs": 0, "discount_health": 0},
        "men": MEN,
        "women": {"sex": "female"},
    },
    calibration=ms.Calibration(
        {"utility_mrs2_3": (0.35, 0.75), "care_cost_mrs4_5": (5000, 60_000)},
        [
            ms.Target("QALYs, usual care, men", 2.42, tolerance=0.005, of="qalys", set=MEN),
            ms.Target("Cost, usual care, men", 39_335, tolerance=50, of="cost", set=MEN),
        ],
    ),
    fitted=netherlands.FITTED,
)
