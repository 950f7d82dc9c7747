from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import microsim as ms
from microsim.inputs.parameters import ParameterSpace
from microsim.inputs.resolve import resolve
from microsim.inputs.sampling import draw_inputs
from tests.worlds import at_once


def parameters(**params):
    return ParameterSpace(resolve(params, {}, {}, Path()))


def uncertain(value, distribution=None, **options):
    return ms.param(value, distribution, source="a test", **options)


def draws(correlations=None, **params):
    return pd.DataFrame(draw_inputs(parameters(**params), correlations or {}, 1, np.arange(20_000)))


@pytest.mark.parametrize("family", [ms.Beta, ms.Gamma, ms.LogNormal, ms.Normal])
@pytest.mark.parametrize("interval", [(0.2, 0.5), (0.001, 0.02), (0.9, 0.99), (0.4999, 0.5001)])
def test_a_distribution_from_a_95_percent_interval_has_that_interval(family, interval):
    assert family(ci95=interval).quantile(np.array([0.025, 0.975])) == pytest.approx(interval, 1e-6)


def test_dirichlet_shares_keep_their_total_and_have_beta_margins():
    found = draws(mix=uncertain({"a": 0.6, "b": 0.4, "c": 0.0}, ms.Dirichlet(size=20)))
    assert found.sum(axis=1).to_numpy() == pytest.approx(1)
    assert not found["mix.c"].any()
    assert stats.kstest(found["mix.a"], stats.beta(12, 8).cdf).pvalue > 0.01


def test_a_dirichlet_from_an_sd_has_that_sd_and_counts_keep_their_scale():
    found = draws(counts=uncertain((30, 50, 20), ms.Dirichlet(sd=0.05)))
    assert found["counts.0"].agg(["mean", "std"]).tolist() == pytest.approx([30, 5], rel=0.02)


def test_correlated_inputs_keep_their_own_distributions():
    a, b = uncertain(2, ms.Gamma(shape=2, scale=1)), uncertain(0.5, ms.Uniform(0, 1))
    found = draws({("a", "b"): -0.7}, a=a, b=b)
    assert found.corr("spearman").a.b == pytest.approx(6 / np.pi * np.arcsin(-0.35), abs=0.015)
    assert stats.kstest(found.a, stats.gamma(2).cdf).pvalue > 0.01


def test_adding_an_input_moves_no_other_and_none_share_their_luck():
    a = uncertain(0.5, ms.Uniform(0, 1))
    both = draws(b=a, a=a)
    assert both.a.equals(draws(a=a).a)
    assert abs(both.corr().a.b) < 0.03


def test_a_distribution_of_times_is_drawn_in_the_inputs_own_unit():
    found = draws(wait=uncertain(ms.minutes(90), ms.Uniform(ms.hours(1), ms.hours(2))))
    assert found.wait.mean() == pytest.approx(90, rel=0.01)


@pytest.mark.parametrize(
    ("declare", "message"),
    [
        (lambda: ms.Beta(mean=0.1, sd=0.4), "sd must be below 0.3"),
        (lambda: ms.Beta(ci95=(0.5, 1.2)), "below 1"),
        (lambda: uncertain((0.1, 0.9), ms.Dirichlet(sd=0.4)), "sd must be below 0.3"),
        (lambda: uncertain((0.1, 0.9), ms.Dirichlet(alpha=[1, 2, 3])), "one alpha for each"),
        (lambda: uncertain(0.5, ms.Uniform(ms.days(1), ms.days(2))), "of times"),
        (lambda: uncertain(0.5, range=(0.9, 0.1)), "high end"),
    ],
)
def test_an_impossible_distribution_is_refused_when_declared(declare, message):
    with pytest.raises(ms.UserError, match=message):
        declare()


@pytest.mark.parametrize(
    ("correlations", "message"),
    [
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "cannot all hold"),
        ({("a", "bb"): 0.5}, 'Did you mean "b"'),
    ],
)
def test_impossible_correlations_are_refused_when_declared(correlations, message):
    inputs = dict.fromkeys("abc", uncertain(0.5, ms.Uniform(0, 1)))
    with pytest.raises(ms.UserError, match=message):
        at_once(dict, correlations=correlations, **inputs)


@given(st.lists(st.floats(0.01, 1), min_size=3, max_size=6), st.floats(0, 1))
def test_a_share_that_moves_leaves_the_total_and_its_siblings_ratio(weights, moved):
    shares = tuple(each / sum(weights) for each in weights)
    found = parameters(mix=uncertain(shares)).moved({"mix.0": moved}).values["mix"]
    assert (found[0], sum(found)) == pytest.approx((moved, 1))
    assert found[1] * shares[2] == pytest.approx(found[2] * shares[1])


def test_numbers_that_sum_to_one_by_chance_can_be_kept_apart():
    found = parameters(utility=uncertain((0.75, 0.25), shares=False)).moved({"utility.0": 0.9})
    assert found.values["utility"] == (0.9, 0.25)
