import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import microsim as ms

U = np.array([0.001, 0.2, 0.5, 0.9, 0.999])


@given(st.floats(0, 0.999), st.floats(0.01, 50))
def test_the_rate_behind_a_risk_gives_that_risk_back(chance, span):
    rate = ms.risk(chance, over=ms.years(span)).per_year
    assert -math.expm1(-rate * span) == pytest.approx(chance)


def test_a_year_is_twelve_months_and_365_and_a_quarter_days():
    assert ms.months(12).days == ms.years(1).days == 365.25
    assert ms.cost(2, per=ms.days(1)).per_year == pytest.approx(730.5)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (ms.Normal(mean=3, sd=2), stats.norm(3, 2)),
        (ms.Normal(mean=3, sd=2, low=1, high=9), stats.truncnorm(-1, 3, 3, 2)),
        (ms.Normal(ci95=(-1.959964, 1.959964)), stats.norm()),
        (ms.LogNormal(median=5, sigma=0.7), stats.lognorm(0.7, scale=5)),
        (ms.LogNormal(mean=math.exp(0.5), sd=2.1611974), stats.lognorm(1)),
        (ms.LogNormal(median=1, iqr=(0.5094163, 1.9630311)), stats.lognorm(1)),
        (ms.LogNormal(ci95=(0.1408635, 7.0990714)), stats.lognorm(1)),
        (ms.LogNormal(median=ms.hours(48), sigma=1), stats.lognorm(1, scale=2)),
        (ms.Beta(mean=0.25, sd=stats.beta(2, 6).std()), stats.beta(2, 6)),
        (ms.Gamma(mean=12, sd=6), stats.gamma(4, scale=3)),
        (ms.Uniform(2, 7), stats.uniform(2, 5)),
        (ms.Triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    ],
    ids=lambda each: getattr(each, "label", ""),
)
def test_distributions_match_scipy(ours, theirs):
    assert ours.quantile(U) == pytest.approx(theirs.ppf(U), rel=1e-5, abs=1e-6)
    assert ours.mean == pytest.approx(theirs.mean(), rel=1e-5, abs=1e-6)


def test_a_truncated_lognormal_has_the_mean_of_what_is_left():
    expected = stats.lognorm(1, scale=2).expect(ub=5, conditional=True)
    assert ms.LogNormal(median=2, sigma=1, high=5).mean == pytest.approx(expected)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ms.Beta(mean=0.5, sd=0.6), "sd must be below 0.5"),
        (lambda: ms.LogNormal(mean=ms.minutes(30), sd=10), "mixes times and bare numbers"),
        (lambda: ms.LogNormal(mean=3), "give mean and sd"),
        (lambda: ms.Normal(mean=0, sd=-1), "at least 0"),
        (lambda: ms.risk(1.2, over=ms.years(1)), "between 0 and 1"),
        (lambda: ms.risk(0.1, over=1), "must be a time"),
        (lambda: ms.minutes(-5), "at least 0"),
        (lambda: ms.rate(math.nan), "finite"),
        (lambda: ms.Triage(0.6, 0.9, 45), "longest_detour is 45, but must be a time"),
        (lambda: ms.OnEvent("tpa", 1528), "must be a one-off cost"),
        (lambda: ms.OnEvent("tpa", ms.cost(1, per=ms.years(1))), "must be a one-off cost"),
        (lambda: ms.InState("well", ms.cost(1)), "must be an ongoing cost"),
        (lambda: ms.Transition("well", "dead", 0.1), "must be a rate"),
        (lambda: ms.cost(1) + ms.cost(1, per=ms.days(1)), "units differ"),
    ],
)
def test_an_impossible_or_unitless_value_is_refused_where_it_is_written(make, message):
    with pytest.raises(ms.UserError, match=message):
        make()


def test_quantities_of_one_kind_add_and_subtract():
    assert ms.cost(5) - ms.cost(3) == ms.cost(2) and -ms.cost(5) == ms.cost(-5)
    assert sum([ms.cost(1), ms.cost(2)]) == ms.cost(3)
    assert (ms.days(8) + ms.hours(6)).days == 8.25
    assert (ms.years(1) - ms.days(90)).days == pytest.approx(275.25)
    assert ms.rate(0.1) * ms.hazard_ratio(2) == ms.rate(0.2)
    with pytest.raises(ms.UserError, match="units differ"):
        ms.cost(5) + ms.days(1)
