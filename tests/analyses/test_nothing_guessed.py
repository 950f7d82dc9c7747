"""An analysis moves what was asked, as far as it can, and says what it had to guess."""

from math import exp

import numpy as np
import pytest
from scipy import optimize

import microsim as ms
from tests.worlds import YEAR, at_once, cohort, drug, model_of, solved


def param(value, *distribution, **options):
    return ms.param(value, *distribution, source="a test", **options)


def test_a_range_for_a_whole_input_holds_for_each_part_without_its_own(analyse):
    scenario = at_once(
        lambda p: {"old": (0, 0), "new": (sum(p.fee.values()), 0)}, fee=param({"a": 30, "b": 4})
    )
    bars = analyse(
        ms.tornado, scenario, ranges={"fee.b": (1, 2), "fee": (0, 90)}, on="cost"
    ).tornado
    assert bars[["input", "result_low", "result_high"]].values.tolist() == [
        ["fee.a", 4, 94],
        ["fee.b", 31, 32],
    ]


def test_an_uncertain_price_of_health_is_used_unless_one_is_fixed(analyse):
    wtp = param(200, ms.Uniform(0, 400))
    scenario = at_once(lambda p: {"old": (0, 0), "new": (100, 1)}, wtp=wtp)
    psa = analyse(ms.psa, scenario, draws=1000, evppi="wtp")
    chance = psa.acceptability.set_index(["wtp", "strategy"]).probability[200, "new"]
    assert chance == pytest.approx(0.75, abs=0.04)
    assert psa.evppi.evppi[0] == pytest.approx(0.25 * 50, rel=0.2)
    with pytest.warns(ms.ModelWarning, match="distribution of wtp has no effect"):
        assert analyse(ms.psa, scenario, draws=20, wtp=150).evpi.evpi[0] == 0


def test_psa_says_when_a_distribution_is_far_from_its_value(analyse):
    fee = param(100, ms.Gamma(mean=150, sd=10))
    with pytest.warns(ms.ModelWarning, match="fee is 100, but its distribution's mean is 150"):
        analyse(ms.psa, at_once(lambda p: {"a": (0, 0), "b": (p.fee, 1)}, fee=fee), draws=5)


@pytest.mark.parametrize(
    ("declared", "gain", "is_guessed"),
    [
        ({"distribution": {"low": ms.Beta(mean=0.2, sd=0.02)}}, 0.5, False),
        ({"shares": False}, 0.5, False),
        ({"shares": True}, 0.4, False),
        ({"distribution": ms.Dirichlet(size=50)}, 0.4, False),
        ({}, 0.4, True),
    ],
)
def test_parts_are_shares_only_if_nothing_says_otherwise(analyse, declared, gain, is_guessed):
    parts = param({"high": 0.8, "low": 0.2}, **declared)
    scenario = at_once(lambda p: {"a": (0, p.parts["low"]), "b": (0, p.parts["high"])}, parts=parts)
    swept = analyse(ms.sweep, scenario, {"parts.low": [0.3, 0.2]})
    assert swept.sweep.extra_qalys[1] == pytest.approx(gain)
    assert ("taken for shares" in " ".join(str(swept).split())) == is_guessed


@pytest.mark.parametrize("engine", ["cohort", "individual"])
def test_a_flip_just_inside_the_valid_range_is_found_at_either_end(analyse, engine):
    options = {"engine": engine, **({"patients": 4000} if engine == "individual" else {})}
    scenario = drug(start_up=ms.param(ms.cost(500), source="a test"), horizon=ms.years(60))

    def net(years):
        return 3000 * (1 - exp(-0.1 * years)) / 0.1 - 4000 * (1 - exp(-0.2 * years)) / 0.2 - 500

    low = analyse(ms.threshold, scenario, "horizon", **options).threshold.iloc[0]
    assert abs(low.value - optimize.brentq(net, 1, 60)) < 2 * low.margin + 0.01 < 2

    def arms(p):
        usual = cohort(model_of(ms.Transition("ill", "dead", ms.rate(0)))).strategies(p)["only"]
        new = usual.replace(prices=ms.Prices(utilities={"ill": p.utility}))
        return {"old": new.replace(utilities={"ill": 0.97}), "new": new}

    inputs = type("Inputs", (ms.Inputs,), {"utility": param(0.6)})
    top = analyse(
        ms.threshold, ms.Scenario(inputs, arms, wtp=1, horizon=YEAR), "utility", **options
    )
    assert top.threshold.value[0] == pytest.approx(0.97)
    assert "utility from 0 to 1." in str(top) or "utility from 0 to 0.99" in str(top)


def only_where(is_valid, **input):
    def make(p):
        if not is_valid(p.x):
            raise ms.UserError("Not there.")
        return {"old": (0, 0), "new": (p.x**2 - 50, 0)}

    return at_once(make, **input)


@pytest.mark.parametrize(
    ("is_valid", "between", "expected"),
    [
        (lambda x: not 6 < x < 8, (0, 20), (7, 1)),
        (lambda x: x % 1 == 0, (0, 25), (7.5, 0.5)),
        (lambda x: range(x + 1), (0, 25), (7.5, 0.5)),
        (lambda x: x % 1 == 0, (0, 400), (7.5, 0.5)),
    ],
)
def test_a_flip_where_nothing_can_be_tried_is_given_as_a_range(
    analyse, is_valid, between, expected
):
    found = analyse(
        ms.threshold, only_where(is_valid, x=param(10)), "x", between=between, on="cost"
    )
    assert (found.threshold.value[0], found.threshold.margin[0]) == pytest.approx(
        expected, abs=1e-6
    )


def frail(cap_risk):
    class Inputs(ms.Inputs):
        ratio = param(ms.relative_risk(1.5), ms.Uniform(0.5, 2.5))

    def strategies(p):
        death = ms.Transition(
            "ill", "dead", ms.risk(0.5, over=YEAR), times=p.ratio, cap_risk=cap_risk
        )
        return cohort(model_of(death, cycles=ms.Cycles(YEAR))).strategies(p)

    return ms.Scenario(Inputs, strategies, horizon=YEAR)


def test_a_risk_over_one_stops_a_psa_unless_it_is_capped(analyse):
    with pytest.raises(ms.UserError, match="cap_risk=True"):
        analyse(ms.psa, frail(False), draws=100_000)
    assert solved(frail(True), ratio=2.4)["dead_at_1_year"] == pytest.approx(1)
    psa = analyse(ms.psa, frail(True), draws=100)
    dead = psa.intervals.set_index("metric")["mean"]["dead_at_1_year"]
    assert dead == pytest.approx(np.minimum(psa.draws.ratio / 2, 1).mean())
