"""Ontario's patients, and what becomes of them and costs money once they leave hospital."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

import microsim as ms

from .geography import PATIENTS_AT
from .inputs import YEAR, Inputs
from .service import Service

AT_HOME, IN_CARE = ["home", "home_care"], ["nursing_home", "institution", "back_to_care"]
_DAY_90 = ms.days(90)
_REST_OF_YEAR = ms.days(YEAR.days - _DAY_90.days)
_HIGHEST_CHARLSON = 30


def population(p: Inputs) -> ms.Population:
    def by_group(make: Callable[..., Any], *tables: Any) -> ms.By:
        return ms.By(
            "stroke_type",
            {
                kind: ms.By("region", {k: make(*(t[kind][k] for t in tables)) for k in PATIENTS_AT})
                for kind in tables[0]
            },
        )

    types = {
        level: ms.Choice({kind: n / sum(counts.values()) for kind, n in counts.items()})
        for level, counts in PATIENTS_AT.items()
    }
    young, old = p.nursing_home_after_rehabilitation.values()
    scale = p.volume * (1 - p.prevented) / p.areas.frame["strokes_per_year"].sum()
    return ms.Population(
        arrivals=ms.Arrivals(areas=p.areas, scale=scale, warm_up=ms.days(90)),
        traits={
            "stroke_type": ms.By("region", types),
            "age": by_group(
                lambda m, sd: ms.Normal(mean=m, sd=sd, low=18, high=110), p.mean_age, p.age_sd
            ),
            "sex": by_group(lambda s: ms.Choice({"male": s, "female": 1 - s}), p.male),
            "charlson": by_group(_comorbidity, p.charlson_mean, p.charlson_sd),
            "from_chronic_care": ms.Chance(p.from_chronic_care),
            "arrival": ms.Choice({"ambulance": p.by_ambulance, "walk_in": 1 - p.by_ambulance}),
            "nursing_home_if_rehabilitated": lambda who, u: u < np.where(who.age < 76, young, old),
            # The journey needs these three, though no result here hangs on them.
            "onset_known": True,
            "onset_to_call_min": ms.minutes(60),
            "prognosis": ms.Uniform(0, 1),
        },
    )


def _comorbidity(mean: float, sd: float) -> ms.Choice:
    """The negative binomial with this mean and SD."""
    size, score = mean**2 / (sd**2 - mean), np.arange(_HIGHEST_CHARLSON + 1)
    weights = special.binom(score + size - 1, score) * (mean / (mean + size)) ** score
    return ms.Choice(dict(enumerate((weights / weights.sum()).tolist())))


def after_discharge(p: Inputs, died: str) -> ms.StateModel:
    """`died` is the state in which those who die in hospital begin."""

    def hazard(first_year: float, later: float) -> ms.Bands:
        # A lifetime model takes over on day 90, so the first year's risk falls after that.
        first = {0: ms.rate(0), _DAY_90: ms.risk(first_year, over=_REST_OF_YEAR)}
        return ms.Bands("time_since_entry", first | {YEAR: ms.risk(later, over=YEAR)})

    later = p.after_the_first_year
    recurrence = hazard(p.recurrence, later["recurrence"])
    transitions = [ms.Transition(s, s, recurrence, event="recurrence") for s in AT_HOME + IN_CARE]
    for states, times in ((AT_HOME, 1), (IN_CARE, p.later_death_in_care)):
        death = hazard(p.later_death * times, later["death"] * times)
        transitions += [ms.Transition(states, "dead", death, event="later_death")]
    return ms.StateModel(
        states=AT_HOME + IN_CARE,
        transitions=transitions,
        start=_by_state(lambda state: died if state == "died" else state),
    )


def _by_state(setting: Callable[[str], Any]) -> ms.By:
    """By where a patient lives after discharge, which never changes."""
    after = {True: setting("nursing_home"), False: setting("home_care")}
    cases = {state: setting(state) for state in (*AT_HOME, *IN_CARE, "died")}
    return ms.By(
        "destination", cases | {"rehabilitation": ms.By("nursing_home_if_rehabilitated", after)}
    )


def later_costs(p: Inputs, service: Service) -> list[Any]:
    """As in the source, the first year's care is charged whole, or half for those who die in it."""
    rehabilitated = ms.By(
        "destination",
        dict.fromkeys([*AT_HOME, *IN_CARE, "died"], ms.cost(0))
        | {"rehabilitation": p.rehabilitation_cost},
    )
    costs: list[Any] = [
        ms.UpFront("rehabilitation", rehabilitated),
        ms.OnEvent("recurrence", p.recurrence_cost),
    ]
    for state, yearly in p.care_cost.items():
        later = ms.Bands("time_since_entry", {0: yearly * 0, YEAR: yearly})
        costs.append(ms.OnEntering(state, ms.cost(yearly.per_year), category="care"))
        costs.append(ms.InState(state, later, item=f"{state}_later", category="care"))
    whole = {state: yearly.per_year for state, yearly in p.care_cost.items()}
    half = _by_state(lambda state: ms.cost(-whole.get(state, 0) / 2))
    unused = ms.Bands("time_since_entry", {0: half, YEAR: ms.cost(0)})
    costs.append(ms.OnEvent("later_death", unused, item="half_year_unused", category="care"))
    if service.reformed:
        costs.append(ms.Fixed("reform", p.fixed_cost))
    outpatients = p.tia_outpatients * service.reformed
    each = (
        outpatients * p.tia_cost["outpatient"].amount
        + (1 - outpatients) * p.tia_cost["admitted"].amount
    )
    tia = ms.Fixed("tia", ms.cost(p.tia_admissions * each, per=YEAR), category="tia")
    return [*costs, tia] if p.count_tia else costs
