"""EVAS on a model of one cycle, whose value is linear in one risk."""

from math import exp, lgamma, log

import pytest

import microsim as ms

YEAR = ms.years(1)
# Falling ill costs 500, or half a QALY at 1,000 a QALY, and loses 0.4 of a QALY.
COST_PART, HEALTH_PART = 100 * 0.2 * 0.5, 100 * 0.2 * 0.4


class Inputs(ms.Inputs):
    illness = ms.param(ms.risk(0.2, over=YEAR), source="assumed")
    in_base = ms.param(0.0, source="assumed")


def strategies(p):
    def model(risk):
        return ms.Strategy(
            population=ms.Population(size=100),
            lifetime=ms.StateModel(
                states=["well", "ill"],
                transitions=[ms.Transition("well", "ill", risk, event="illness")],
                cycles=ms.Cycles(YEAR, count="end", competing="as_given"),
            ),
            prices=ms.Prices(
                costs=[ms.OnEvent("illness", ms.cost(500))], utilities={"well": 1, "ill": 0.6}
            ),
        )

    return {"base": model(p.illness * p.in_base), "added": model(p.illness)}


def beta_mean_deviation(mean, sd):
    """As a share of the mean, from its closed form."""
    size = mean * (1 - mean) / sd**2 - 1
    a, b = mean * size, (1 - mean) * size
    log_beta = lgamma(a) + lgamma(b) - lgamma(size)
    return 2 * exp(a * log(a) + b * log(b) - log_beta - (size + 1) * log(size)) / mean


@pytest.fixture
def evas(tmp_path):
    def evas(additions, **options):
        discount = ms.Discount(costs=0.25, health=0.25)
        scenario = ms.Scenario(
            Inputs, strategies, wtp=1000, horizon=YEAR, discount=discount, additions=additions
        )
        return ms.evas(scenario, draws=100, out=tmp_path, workers=1, progress=False, **options)

    return evas


@pytest.mark.parametrize("additions", [{"added": ["illness"]}, {}])
def test_the_uncertainty_of_a_linear_value_is_the_mean_deviation_of_its_beta(evas, additions):
    table = evas(additions, sd=[0.125, 0.5]).evas
    assert table.discount_rate.tolist() == [0.25, 0.25, 0, 0]
    for row in table.itertuples():
        worth = 1 / (1 + row.discount_rate)
        value = (COST_PART + HEALTH_PART) * worth
        assert (row.value, row.cost_part) == pytest.approx((value, COST_PART * worth))
        uncertainty = value * beta_mean_deviation(0.2, 0.2 * row.sd)
        assert row.uncertainty == pytest.approx(uncertainty, rel=0.005)
        assert row.evas == pytest.approx(value - row.uncertainty)


def test_an_input_that_both_models_read_moves_both(evas):
    found = evas({"added": ["illness"]}, sd=[0.25], discount_rates=[0], set={"in_base": 0.75})
    value = (COST_PART + HEALTH_PART) / 4
    assert found.evas.value[0] == pytest.approx(value)
    uncertainty = value * beta_mean_deviation(0.2, 0.05)
    assert found.evas.uncertainty[0] == pytest.approx(uncertainty, rel=0.005)


def test_an_addition_with_nothing_to_vary_is_not_passed_off_as_certain(evas):
    with pytest.warns(ms.ModelWarning, match='Nothing of "added" was varied'):
        evas({}, sd=[0.25], set={"in_base": 0.75})
