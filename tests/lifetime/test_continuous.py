import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from microsim.populations import england
from scipy.linalg import expm

import microsim as ms
from tests.worlds import YEAR, assert_within_error, cohort, figure

T = ms.Transition
CONTINUOUS_3_PERCENT = ms.Discount(costs=math.expm1(0.03), health=math.expm1(0.03))


def illness_death(fall_ill, die_healthy, die_sick):
    model = ms.StateModel(
        states=["healthy", "sick"],
        transitions=[
            T("healthy", "sick", fall_ill),
            T("healthy", "dead", die_healthy),
            T("sick", "healthy", ms.rate(0.5)),
            T("sick", "dead", die_sick),
        ],
    )
    prices = ms.Prices(
        costs=[
            ms.InState("healthy", ms.cost(1000, per=YEAR)),
            ms.InState("sick", ms.cost(10_000, per=YEAR)),
        ],
        utilities={"healthy": 0.9, "sick": 0.6},
    )
    return cohort(model, prices, horizon=ms.years(40), discount=CONTINUOUS_3_PERCENT)


def test_illness_death_with_constant_rates_gives_the_exact_answer(run):
    scenario = illness_death(ms.rate(0.15), ms.rate(0.02), ms.rate(0.1))
    results = run(scenario, patients=400_000, detail="summary")
    assert_within_error(results, "qalys", 11.996815)
    assert_within_error(results, "cost", 38_703.637)
    generator = np.array([[-0.17, 0.15, 0.02], [0.5, -0.6, 0.1], [0, 0, 0]])
    shares = results.years.set_index("year")[["share_healthy", "share_sick", "share_dead"]]
    for year in (1, 10, 40):
        assert shares.loc[year].values == pytest.approx(expm(generator * year)[0], abs=0.003)


def test_illness_death_with_weibull_clocks_gives_the_reference_answer(run):
    scenario = illness_death(
        ms.Weibull(shape=1.2, scale=ms.years(8)),
        ms.Gompertz(rate=ms.rate(0.00005), growth=0.09, on="age"),
        ms.Weibull(shape=0.8, scale=ms.years(10)),
    )
    results = run(scenario, patients=400_000, detail="summary")
    assert_within_error(results, "qalys", 10.634, also=0.001)
    assert_within_error(results, "cost", 30_113, also=5)


def dying(hazard, **options):
    return ms.StateModel(states=["alive"], transitions=[T("alive", "dead", hazard, **options)])


@pytest.mark.parametrize(("sex", "expectancy"), [("male", 18.50), ("female", 20.89)])
def test_the_life_table_gives_the_published_expectancy_at_65(run, sex, expectancy):
    scenario = cohort(dying(ms.LifeTable(england.LIFE_TABLE)), traits={"age": 65, "sex": sex})
    results = run(scenario, patients=200_000, detail="summary")
    assert_within_error(results, "life_years", expectancy, also=0.003)


def test_the_top_band_of_age_has_no_end(run):
    scenario = cohort(dying(ms.LifeTable(england.LIFE_TABLE)), traits={"age": 110, "sex": "male"})
    assert_within_error(run(scenario, patients=50_000), "life_years", 1 / 0.5237)


@pytest.mark.parametrize(
    ("clock", "years"), [("time_in_state", 8), ("time_since_entry", 5), ("age", 5)]
)
def test_each_clock_reads_its_own_time(run, clock, years):
    def certain_at(clock, when):
        start = ms.years(60 * (clock == "age") + when)
        return ms.Bands(clock, {0: ms.rate(0), start: ms.risk(1, over=YEAR)})

    model = ms.StateModel(
        states=["first", "second"],
        transitions=[
            T("first", "second", certain_at("time_since_entry", 3)),
            T("second", "dead", certain_at(clock, 5)),
        ],
    )
    assert figure(run(cohort(model), patients=10), "life_years").value == pytest.approx(years)


def test_a_branch_that_kills_is_an_event_and_then_a_death(run):
    model = ms.StateModel(
        states=["well"],
        transitions=[T("well", {"well": 0.75, "dead": 0.25}, ms.rate(2), event="mi")],
    )
    results = run(cohort(model), patients=40_000)
    assert_within_error(results, "mi", 4)
    assert_within_error(results, "life_years", 2)
    last_two = results.events().groupby("patient_id").tail(2)
    assert last_two.event.tolist() == ["mi", "death"] * 40_000


def test_a_twin_with_a_higher_hazard_never_outlives_the_other(run):
    def strategy(ratio):
        model = ms.StateModel(
            states=["a", "b"],
            transitions=[
                T("a", "b", ms.rate(0.3 * ratio)),
                T("a", "dead", ms.rate(0.1)),
                T("b", "dead", ms.rate(0.1), times=ms.hazard_ratio(2)),
            ],
        )
        return ms.Strategy(population=ms.Population(), lifetime=model)

    results = run(ms.Scenario(ms.Inputs, lambda p: {"slow": strategy(0), "fast": strategy(1)}))
    lives = results.patients().pivot(index="patient_id", columns="strategy", values="life_years")
    assert (lives.fast <= lives.slow + 1e-9).all()
    assert (lives.fast < lives.slow).mean() > 0.5


@settings(max_examples=12)
@given(st.lists(st.sampled_from([0, 0.05, 0.3, 1.5]), min_size=12, max_size=12))
def test_random_markov_models_match_the_matrix_exponential(run, rates):
    names = ["a", "b", "c", "dead"]
    generator = np.vstack([np.reshape(rates, (3, 4)), np.zeros(4)])
    moves = [T(names[i], names[j], ms.rate(generator[i, j])) for i, j in np.ndindex(3, 4)]
    scenario = cohort(ms.StateModel(states=names, transitions=moves), horizon=ms.years(3))
    years = run(scenario, patients=20_000, detail="summary").years
    expected = expm((generator - np.diag(generator.sum(axis=1))) * years.year.iloc[-1])[0]
    assert years.filter(like="share_").iloc[-1].values == pytest.approx(expected, abs=0.016)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: ms.StateModel(states=["sick"], transitions=[T("sick", "ded", ms.rate(1))]),
            '"dead"',
        ),
        (lambda: dying(ms.rate(0)), "Add a way to die, or set a horizon"),
        (
            lambda: dying(ms.Bands("age", {65: ms.rate(1)})),
            "needed for age 60, but its table starts at 65",
        ),
        (lambda: dying(ms.Bands("age", {0: ms.rate(0.1)}, until=70)), "its table ends at 70"),
        (
            lambda: dying(ms.Bands("time_in_state", {0: ms.rate(1), 5: ms.rate(2)})),
            "must be a time",
        ),
        (lambda: dying(ms.rate(1), times=2), "must be a hazard ratio"),
        (
            lambda: dying(
                ms.LifeTable(pd.DataFrame({"sex": ["f"], "age_from": 0, "yearly_risk": 0.1}))
            ),
            'no column "sex"',
        ),
    ],
)
def test_a_model_that_cannot_be_run_says_why(run, make, message):
    with pytest.raises(ms.UserError, match=message):
        run(cohort(make()), patients=100)
