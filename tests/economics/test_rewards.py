"""Each kind of reward, perspectives and price years, against closed forms."""

from math import exp

import pytest

import microsim as ms
from tests.worlds import (
    YEAR,
    assert_both_engines_give,
    assert_within_error,
    cohort,
    model_of,
    solved,
)

ATTACKS = model_of(
    ms.Transition("well", "well", ms.rate(0.5), event="attack"),
    ms.Transition("well", "dead", ms.rate(0.25)),
)
IMMORTAL = ms.StateModel(states=["well"], transitions=[])


@pytest.mark.parametrize("lasting", [ms.days(7), ms.months(6), ms.years(3)])
def test_a_price_after_an_event_runs_until_its_end_or_death_and_overlaps_add(run, lasting):
    prices = ms.Prices(
        costs=[ms.AfterEvent("attack", ms.cost(100, per=YEAR), lasting=lasting)],
        utilities={"well": 0.9},
        health=[
            ms.AfterEvent("attack", ms.qalys(-0.2, per=YEAR), lasting=lasting),
            ms.OnEvent("attack", ms.qalys(-0.05)),
        ],
    )
    years = 2 * (1 - exp(-0.25 * lasting.years)) / 0.25
    expected = {"cost": 100 * years, "qalys": 0.9 * 4 - 0.2 * years - 0.05 * 2}
    assert_both_engines_give(run, cohort(ATTACKS, prices), rel=1e-3, **expected)


def test_in_cycles_a_price_after_an_event_falls_on_the_rows_that_follow_it(run):
    model = model_of(
        ms.Transition("well", "struck", ms.risk(1, over=YEAR), event="stroke"),
        ms.Transition("struck", "dead", ms.risk(0.5, over=YEAR)),
        cycles=ms.Cycles(YEAR),
    )
    price = ms.AfterEvent("stroke", ms.cost(100, per=YEAR), lasting=ms.months(18))
    scenario = cohort(model, ms.Prices(costs=[price]), discount=ms.Discount(costs=0.25, health=0))
    assert_both_engines_give(run, scenario, cost=100 * 0.8 + 50 * 0.5 * 0.8**2)


def test_entering_is_coming_from_another_state_or_starting_there(run):
    costs = [
        ms.OnEntering("well", ms.cost(100)),
        ms.OnEntering("well", ms.cost(5000), at_start=False),
        ms.OnEntering("dead", ms.cost(7)),
    ]
    assert_both_engines_give(run, cohort(ATTACKS, ms.Prices(costs=costs)), rel=1e-6, cost=107)


@pytest.mark.parametrize("cycles", [None, ms.Cycles(ms.months(6), count="start")])
def test_costs_and_utilities_change_on_birthdays_and_may_be_negative(run, cycles):
    def table(young):
        return ms.Bands("age", {0: ms.cost(young, per=YEAR), 65: ms.cost(1000, per=YEAR)})

    prices = ms.Prices(
        costs=[ms.InState("well", ms.By("sex", {"male": table(1), "female": table(10)}))],
        utilities={"well": ms.Bands("age", {0: 0.5, 64: -0.25})},
    )
    model = ms.StateModel(states=["well"], transitions=[], cycles=cycles)
    scenario = cohort(model, prices, {"age": 62.5, "sex": "female"}, horizon=ms.years(10))
    assert_both_engines_give(run, scenario, patients=3, cost=7525, qalys=0.75 - 8.5 / 4)
    ledger = run(scenario, patients=1).ledger()
    assert ledger.quantity.tolist() == pytest.approx([10, 10])


def test_a_reward_may_read_the_events_so_far(run):
    costs = [
        ms.OnEvent("attack", lambda p: ms.cost(1) * p.count("attack")),
        ms.InState("well", lambda p: ms.cost(1, per=YEAR) * (p.time_since("attack") > 1e9)),
    ]
    results = run(cohort(ATTACKS, ms.Prices(costs=costs)), patients=60_000, detail="summary")
    # The attacks in a life are geometric, with mean 2 and variance 6.
    assert_within_error(results, "cost", (6 + 4 + 2) / 2 + 1 / 0.75)


def test_work_is_lost_to_death_and_disability_until_retirement(run):
    model = model_of(ms.Transition("disabled", "dead", ms.rate(2)))
    work = ms.WorkLost(ms.cost(100, per=YEAR), {"disabled": 0.4, "dead": 1}, retirement_age=65)
    traits = {"age": ms.Choice({30: 0.5, 70: 0.5})}
    scenario = cohort(model, ms.Prices(costs=[work]), traits)
    assert_both_engines_give(run, scenario, rel=1e-6, cost=0.5 * 100 * (35 - 0.6 * 0.5))
    for options in ({"engine": "cohort"}, {"patients": 4000}):
        years = run(scenario, **options).years
        assert years.cost.tolist()[-5:] == pytest.approx([50] * 5, rel=0.06)
        assert len(years) == 35


def test_the_age_adjustment_is_the_same_in_every_engine(run):
    adjustment = ms.AgeAdjustment(constant=1.6, age=-0.01)
    prices = ms.Prices(utilities={"well": 0.8}, age_adjustment=adjustment)
    for cycles in (None, ms.Cycles(YEAR)):
        model = ms.StateModel(states=["well"], transitions=[], cycles=cycles)
        scenario = cohort(model, prices, horizon=ms.years(20))
        assert_both_engines_give(run, scenario, patients=2, qalys=0.8 * 20 * 0.9)


def paid(**options):
    costs = [
        ms.UpFront("drug", ms.cost(100, year=2010), payer="nhs"),
        ms.InState("well", lambda p: ms.cost(10, per=YEAR, year=2015), payer="family"),
        ms.UpFront("fare", ms.cost(1), payer="family"),
    ]
    index = {"price_year": 2020, "price_index": {2010: 80, 2015: 100, 2020: 120}}
    return cohort(IMMORTAL, ms.Prices(costs=costs), horizon=YEAR, **index | options)


def test_a_dated_price_is_brought_to_the_scenarios_year():
    assert solved(paid())["cost"] == pytest.approx(150 + 12 + 1)
    assert solved(paid(), price_year=2010)["cost"] == pytest.approx(100 + 8 + 1)
    with pytest.raises(ms.UserError, match="price_index needs 2021"):
        solved(paid(), price_year=2021)
    with pytest.raises(ms.UserError, match=r"100 cost at 2010 prices needs .*price_year"):
        solved(paid(price_year=None))


def test_a_perspective_counts_only_its_payers(run):
    scenario = paid(perspectives={"payer": ["nhs"], "societal": ["nhs", "family"]})
    default, wide = (run(scenario, patients=1, perspective=name) for name in (None, "societal"))
    assert default.ledger().payer.tolist() == ["nhs"]
    assert [each.patients().cost[0] for each in (default, wide)] == pytest.approx([150, 163])
    assert "from the societal perspective, in 2020 prices" in str(wide)
    with pytest.raises(ms.UserError, match='Did you mean "societal"'):
        run(scenario, perspective="social")
    with pytest.raises(ms.UserError, match='"family" is not a payer in any'):
        run(paid(perspectives={"societal": ["nhs", "famliy"]}))


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: ms.Prices(costs=[ms.InState("well", ms.cost(5))]), "must be an ongoing cost"),
        (
            lambda: ms.Prices(costs=[ms.UpFront("x", ms.cost(5, per=YEAR))]),
            "must be a one-off cost",
        ),
        (lambda: ms.Prices(costs=[ms.UpFront("x", ms.qalys(1))]), "must be a one-off cost"),
        (lambda: ms.Prices(costs=[ms.InState("well", lambda p: ms.cost(5))]), "an ongoing cost"),
        (lambda: ms.Prices(costs=[ms.UpFront("x", lambda p: 5)]), "must be a one-off cost"),
        (lambda: ms.Prices(utilities={}), 'state "well" has no utility'),
        (
            lambda: ms.Prices(utilities={"well": lambda p: p.age / 61}),
            r'"well", at age 61.*above 1',
        ),
    ],
)
@pytest.mark.parametrize("engine", ["cohort", "individual"])
def test_a_reward_of_the_wrong_kind_is_refused(run, engine, make, said):
    with pytest.raises(ms.UserError, match=said):
        run(cohort(IMMORTAL, make(), horizon=ms.years(2)), engine=engine)
