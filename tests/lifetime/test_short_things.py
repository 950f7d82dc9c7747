"""Effects and amounts that are shorter than a cycle or a step."""

from math import exp

import numpy as np
import pytest
from scipy import integrate

import microsim as ms
from tests.worlds import YEAR, assert_both_engines_give, cohort, figure, model_of, solved

FALLING = ms.Transition("ill", "dead", ms.Weibull(shape=0.4, scale=ms.years(20)))
FOR_EVER = ms.Transition("ill", "dead", ms.rate(0))
MONTH = 1 / 12


@pytest.mark.parametrize(
    ("timing", "strength"),
    [
        ({"duration": ms.months(1)}, lambda t: t < MONTH),
        ({"lag": ms.months(1), "duration": ms.months(2)}, lambda t: MONTH < t < 3 * MONTH),
        ({"duration": ms.years(0), "fade": ms.months(3)}, lambda t: max(1 - 4 * t, 0)),
    ],
)
def test_a_short_effect_in_a_long_cycle_counts_for_the_hazard_that_it_meets(run, timing, strength):
    effects = [ms.Effect(ms.hazard_ratio(0.4), **timing)]
    scenario = cohort(model_of(FALLING, cycles=ms.Cycles(YEAR), effects=effects), horizon=YEAR)
    edges = (np.array([MONTH, 3 * MONTH, 1]) / 20) ** 0.4
    hazard = integrate.quad(
        lambda h: 1 - 0.6 * strength(20 * h**2.5), 0, edges[-1], points=edges[:2]
    )
    assert_both_engines_give(run, scenario, rel=1e-3, dead_at_1_year=1 - exp(-hazard[0]))


def test_two_short_effects_in_one_cycle_multiply_only_while_both_act():
    effects = [ms.Effect(ms.hazard_ratio(0.5), duration=ms.months(3))] * 2
    death = ms.Transition("ill", "dead", ms.rate(1))
    found = solved(cohort(model_of(death, cycles=ms.Cycles(YEAR), effects=effects), horizon=YEAR))
    assert found["dead_at_1_year"] == pytest.approx(1 - exp(-0.25 / 4 - 0.75))


def costing(run, price, cycles=None, **options):
    """The cost, and all that the run says of it."""
    model, traits = model_of(FOR_EVER, cycles=cycles), {"age": 60, "frailty": ms.Uniform(0, 1)}
    scenario = cohort(model, ms.Prices(costs=[price]), traits, horizon=ms.years(6))
    results = run(scenario, **{"engine": "cohort"} | options)
    return figure(results, "cost").value, " ".join(results.manifest["cautions"])


FIRST_YEAR = ms.Bands("time_in_state", {0: ms.cost(9000, per=YEAR), YEAR: ms.cost(1000, per=YEAR)})


def first_year(patients):
    return ms.cost(np.where(patients.time_since_entry < 1, 9000, 1000), per=YEAR)


@pytest.mark.parametrize("amount", [FIRST_YEAR, first_year])
@pytest.mark.parametrize(("count", "lost"), [("start", 0), ("half_cycle", 4000), ("end", 8000)])
def test_what_the_first_row_loses_of_a_first_years_cost_is_told(run, amount, count, lost):
    cost, said = costing(run, ms.InState("ill", amount), ms.Cycles(YEAR, count=count))
    assert cost == pytest.approx(14_000 - lost)
    assert f"about {lost:,} too low" in said if lost else not said


def test_a_jump_in_a_function_is_told_with_what_is_at_stake_and_bands_are_exact(run):
    def course(patients):
        return ms.cost(100 * (abs(patients.time_since_entry - 3.01) < 0.01), per=ms.days(1))

    cost, said = costing(run, ms.InState("ill", course), engine="individual", patients=5)
    assert "jumps at 3 years" in said and "up to 3,000" in said and abs(cost - 730.5) < 3044
    amounts = {0: 0, ms.years(3): 100, ms.years(3.02): 0}
    bands = {edge: ms.cost(each, per=ms.days(1)) for edge, each in amounts.items()}
    exact = costing(
        run, ms.InState("ill", ms.Bands("time_since_entry", bands)), engine="individual"
    )
    assert exact == (pytest.approx(730.5), "")


def test_a_cohort_tells_of_a_rare_case_that_its_slices_miss_and_of_no_smooth_one(run):
    rare = ms.UpFront("harm", lambda patients: ms.cost(500_000 * (patients.frailty > 0.999)))
    cost, said = costing(run, rare)
    assert cost == 0 and float(said.partition("it is about ")[2].split(".")[0]) == pytest.approx(
        500, rel=0.02
    )
    smooth = ms.InState("ill", lambda patients: ms.cost(patients.frailty * patients.age, per=YEAR))
    assert costing(run, smooth)[1] == ""


def test_a_function_that_falls_steeply_within_a_cycle_is_told(run):
    def fading(patients):
        return 6 * np.exp(-6 * patients.time_since_entry)

    price = ms.InState("ill", lambda patients: ms.cost(1000 * fading(patients), per=YEAR))
    cost, said = costing(run, price, ms.Cycles(YEAR))
    assert cost == pytest.approx(1000 + 2000, rel=0.01) and "about 2,000 too high" in said
    death = ms.Transition("ill", "dead", lambda patients: ms.rate(fading(patients)))
    with pytest.warns(ms.ModelWarning, match="its total at 60.% of what it should be"):
        run(cohort(model_of(death, cycles=ms.Cycles(YEAR)), horizon=ms.years(6)), engine="cohort")


def test_a_cohort_tells_of_a_short_spell_at_one_age(run):
    def screening(patients):
        return ms.cost(100 * (abs(patients.age - 65.1) < 5 / 365.25), per=ms.days(1))

    prices, traits = ms.Prices(costs=[ms.InState("ill", screening)]), {"age": ms.Uniform(60, 64)}
    with pytest.warns(ms.ModelWarning, match="spell of 10 days, worth 1,000"):
        run(cohort(model_of(FOR_EVER), prices, traits, horizon=ms.years(6)), engine="cohort")
