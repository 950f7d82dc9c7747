"""Curves, effects, branches and users' functions, against closed forms."""

from math import exp, log

import numpy as np
import pytest
from scipy import integrate, stats

import microsim as ms
from tests.worlds import YEAR, assert_both_engines_give, assert_within_error, cohort, model_of

CLOCKS = pytest.mark.parametrize("cycles", [None, ms.Cycles(ms.months(3))], ids=["time", "cycles"])


def struck_within(years, hazard, *effects, cycles=None, traits=None):
    transition = ms.Transition("well", "struck", hazard, event="stroke")
    model = model_of(transition, effects=effects, cycles=cycles)
    return cohort(model, traits=traits, horizon=ms.years(years))


@CLOCKS
@pytest.mark.parametrize(
    ("curve", "reference"),
    [
        (ms.LogNormalCurve(median=ms.years(4), sigma=0.7), stats.lognorm(0.7, scale=4)),
        (ms.LogLogistic(shape=1.6, scale=ms.months(30)), stats.fisk(1.6, scale=2.5)),
        (ms.Weibull(shape=0.7, scale=ms.years(6)), stats.weibull_min(0.7, scale=6)),
        (
            lambda p: ms.Weibull(shape=2, scale=ms.years(p.age_at_entry / 15)),
            stats.rayleigh(0, 8**0.5),
        ),
    ],
)
def test_a_survival_curve_gives_scipys_share_by_three_years(run, cycles, curve, reference):
    assert_both_engines_give(run, struck_within(3, curve, cycles=cycles), stroke=reference.cdf(3))


@CLOCKS
@pytest.mark.parametrize(
    ("effect", "risk"),
    [
        (ms.Effect(ms.hazard_ratio(0.5)), 0.4),
        (ms.Effect(ms.relative_risk(0.5)), 0.32),
        (ms.Effect(ms.odds_ratio(0.5)), 0.32 / 0.68),
        (ms.Effect(ms.relative_risk(0.5), over=YEAR), 1 - 0.8**2),
        (ms.Effect(ms.relative_risk(0.76).for_change(-7.7, per=-10)), 0.64 * 0.76**0.77),
        (ms.Effect(ms.relative_risk(0.5), strength=0.5), 0.48),
    ],
)
def test_each_ratio_acts_on_its_own_scale(run, cycles, effect, risk):
    scenario = struck_within(2, ms.risk(0.64, over=ms.years(2)), effect, cycles=cycles)
    assert_both_engines_give(run, scenario, stroke=risk)


@CLOCKS
def test_an_effect_waits_holds_and_fades(run, cycles):
    timing = {"lag": ms.days(100), "duration": ms.years(1.1), "fade": ms.years(2)}
    effect = ms.Effect(ms.hazard_ratio(0.2), event="stroke", **timing)
    scenario = struck_within(5, ms.rate(0.2), effect, cycles=cycles)
    assert_both_engines_give(run, scenario, stroke=1 - exp(-0.2 * (5 - 0.8 * (1.1 + 1))))


def test_a_fading_relative_risk_follows_its_integral(run):
    effect = ms.Effect(ms.relative_risk(0.3), duration=ms.years(0), fade=ms.years(4))
    total = integrate.quad(lambda t: -log(1 - 0.4 * (0.3 + 0.7 * t / 4)), 0, 4)[0] - log(0.6)
    scenario = struck_within(5, ms.risk(0.4, over=YEAR), effect)
    assert_both_engines_give(run, scenario, rel=1e-6, stroke=1 - exp(-total))


@CLOCKS
def test_a_risk_factor_in_a_column_sets_each_patients_ratio(run, cycles):
    effect = ms.Effect(lambda p: ms.hazard_ratio(1.5).for_change(p.pressure - 140, per=20))
    traits = {"pressure": ms.Normal(mean=140, sd=15)}
    risk = stats.norm(140, 15).expect(
        lambda x: 1 - exp(-0.3 * 1.5 ** ((x - 140) / 20)), lb=0, ub=280
    )
    scenario = struck_within(3, ms.rate(0.1), effect, cycles=cycles, traits=traits)
    assert_both_engines_give(run, scenario, rel=1e-4, stroke=risk)


def test_a_function_of_age_matches_the_curve_that_it_spells_out(run):
    total = 0.00005 * (exp(0.09 * 90) - exp(0.09 * 60)) / 0.09
    scenario = struck_within(30, lambda p: ms.rate(0.00005) * np.exp(0.09 * p.age))
    assert_both_engines_give(run, scenario, rel=1e-5, stroke=1 - exp(-total))


@pytest.mark.parametrize(
    "hazard",
    [
        ms.Bands("time_in_state", {0: ms.rate(0.1, per=ms.days(1)), ms.days(3): ms.rate(0)}),
        lambda p: ms.rate(0.1, per=ms.days(1)) * (p.time_since_entry < 3 / 365.25),
    ],
)
def test_a_danger_of_the_first_three_days_is_not_stepped_over(run, hazard):
    assert_both_engines_give(run, struck_within(2, hazard), stroke=1 - exp(-0.3))


@CLOCKS
def test_a_table_by_sex_age_and_time_since_entry(run, cycles):
    def table(base):
        first = ms.Bands("time_since_entry", {0: ms.rate(3 * base), YEAR: ms.rate(base)})
        return ms.Bands("age", {0: first, 62: ms.rate(2 * base)})

    hazard = ms.By("sex", {"male": table(0.1), "female": table(0.05)})
    traits = {"age": 60, "sex": ms.Choice({"male": 0.3, "female": 0.7})}
    scenario = struck_within(3, hazard, cycles=cycles, traits=traits)
    assert_both_engines_give(run, scenario, stroke=1 - 0.3 * exp(-0.6) - 0.7 * exp(-0.3))


@CLOCKS
def test_a_recurrence_kills_or_disables_by_shares_that_differ_by_sex(run, cycles):
    fatal = ms.By("sex", {"male": 0.5, "female": 0.1})
    branches = {"dead": fatal, "disabled": ms.REST}
    model = model_of(ms.Transition("well", branches, ms.rate(1), event="recurrence"), cycles=cycles)
    traits = {"sex": ms.Choice({"male": 0.5, "female": 0.5})}
    struck = 1 - exp(-1)
    scenario = cohort(model, traits=traits, horizon=YEAR)
    assert_both_engines_give(run, scenario, recurrence=struck, dead_at_1_year=0.3 * struck)


def test_a_hazard_that_grows_with_each_event_is_a_yule_process(run):
    def hazard(p):
        return ms.rate(0.3) * (1 + p.count("attack"))

    model = model_of(ms.Transition("well", "well", hazard, event="attack"))
    results = run(cohort(model, horizon=ms.years(4)), patients=30_000, detail="summary")
    assert_within_error(results, "attack", exp(1.2) - 1)


@pytest.mark.parametrize(
    ("target", "said"),
    [
        ({"event": "strok"}, 'Did you mean "stroke"'),
        ({"to": "dead"}, "match no transition"),
        ({"origin": ["well", "struck"]}, 'names "struck", but matches no'),
        ({"fade": YEAR}, "fades after its duration"),
        ({"duration": 5}, "must be a time"),
    ],
)
def test_an_effect_that_would_do_nothing_is_refused(target, said):
    with pytest.raises(ms.UserError, match=said):
        struck_within(1, ms.rate(1), ms.Effect(ms.hazard_ratio(0.5), **target))
