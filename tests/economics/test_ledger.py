import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import microsim as ms
from microsim.economics.accrual import accrue_flow
from tests.worlds import YEAR, cohort


def at(years):
    return ms.Bands("time_since_entry", {0: ms.rate(0), ms.years(years): ms.risk(1, over=YEAR)})


SCRIPTED = ms.StateModel(
    states=["well", "ill"],
    transitions=[
        ms.Transition("well", "ill", at(2.5), event="stroke"),
        ms.Transition("ill", "dead", at(10.25)),
    ],
)
PRICES = ms.Prices(
    costs=[ms.OnEvent("stroke", ms.cost(5000)), ms.InState("ill", ms.cost(100, per=ms.months(1)))],
    utilities={"well": 0.9, "ill": -0.1},
)
DISCOUNT = ms.Discount(costs=0.04, health=0.015)


def annuity(start, end, rate):
    return quad(lambda t: (1 + rate) ** -t, start, end)[0]


@pytest.mark.parametrize("horizon", [2, 6.5, 50])
def test_a_scripted_life_is_valued_as_by_hand(run, horizon):
    scenario = cohort(SCRIPTED, PRICES, discount=DISCOUNT)
    results = run(scenario, patients=3, set={"horizon": horizon})
    stroke, end = min(2.5, horizon), min(10.25, horizon)
    patient = results.patients().iloc[0]
    assert patient.life_years == pytest.approx(end)
    assert patient.cost == pytest.approx(
        5000 * 1.04**-2.5 * (horizon > 2.5) + 1200 * annuity(stroke, end, 0.04)
    )
    assert patient.qalys == pytest.approx(
        0.9 * annuity(0, stroke, 0.015) - 0.1 * annuity(stroke, end, 0.015)
    )
    assert patient.qalys_undiscounted == pytest.approx(0.9 * stroke - 0.1 * (end - stroke))
    assert len(results.years) == np.ceil(end)


def test_each_year_holds_what_accrued_in_it(run):
    results = run(cohort(SCRIPTED, PRICES, discount=DISCOUNT), patients=3)
    years = results.years.set_index("year")
    assert years.cost_undiscounted.tolist() == pytest.approx(
        [0, 0, 5600, *[1200] * 7, 300], abs=1e-3
    )
    assert years.qalys[4] == pytest.approx(-0.1 * annuity(3, 4, 0.015))
    assert years.share_ill.tolist() == [0, 0, *[1] * 8, 0]
    assert results.ledger().query("category == 'ill'").quantity.tolist() == pytest.approx([93] * 3)


def test_utility_falls_with_age_in_step_with_the_populations(run):
    def norm(age):
        return 0.9508566 + 0.0212126 - 0.0002587 * age - 0.0000332 * age**2

    ageing = ms.AgeAdjustment(
        constant=0.9508566, male=0.0212126, age=-0.0002587, age_squared=-0.0000332
    )
    prices = ms.Prices(utilities={"well": 0.8, "ill": 0.8}, age_adjustment=ageing)
    scenario = cohort(SCRIPTED, prices, {"age": 70, "sex": "male"}, discount=DISCOUNT)
    expected = quad(lambda t: 0.8 * norm(70 + t) / norm(70) * 1.015**-t, 0, 10.25)[0]
    assert run(scenario, patients=2).patients().qalys[0] == pytest.approx(expected)


@given(
    st.lists(st.tuples(st.floats(0, 6), st.floats(0, 6)), min_size=1, max_size=4),
    st.sampled_from([0, 1e-9, 0.004, 0.006, 0.035, 1]),
)
def test_a_flow_is_its_integral_by_row_and_by_year(spans, rate):
    start, end = np.sort(spans).T
    flow = accrue_flow(start, end, [np.full(len(start), c) for c in (1, -0.2, 0.03)], rate, 6)

    def integral(a, b):
        return quad(lambda t: (1 - 0.2 * t + 0.03 * t * t) * (1 + rate) ** -t, a, b)[0]

    assert flow.by_row == pytest.approx(list(map(integral, start, end)), abs=1e-9)
    by_year = [sum(map(integral, start.clip(y, y + 1), end.clip(y, y + 1))) for y in range(6)]
    assert flow.by_year == pytest.approx(by_year, abs=1e-9)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (lambda: ms.Prices(costs=[ms.OnEvent("strok", ms.cost(1))]), 'Did you mean "stroke"'),
        (lambda: ms.Prices(costs=[ms.InState("il", ms.cost(1, per=YEAR))]), 'Did you mean "ill"'),
        (lambda: ms.Prices(utilities={"well": 1}), '"ill" has no utility'),
        (lambda: ms.Prices(utilities={"well": 90, "ill": 1}), "at most 1"),
        (lambda: ms.Prices(costs=[ms.Fixed("staff", ms.cost(1, per=YEAR))]), "needs arrivals"),
    ],
)
def test_a_price_that_could_not_be_charged_is_refused(prices, message):
    with pytest.raises(ms.UserError, match=message):
        cohort(SCRIPTED, prices())
