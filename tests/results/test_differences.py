"""Differences between strategies: of unlike size, of no size, and the doubt in their ratio."""

import numpy as np
import pandas as pd
import pytest

import microsim as ms
from microsim.report.text import money
from microsim.results.effects import in_terms_of
from microsim.results.verdict import Difference, icer_interval, icer_interval_in
from tests.worlds import YEAR, drug, figure, model_of


class Inputs(ms.Inputs):
    left = ms.param(0.75, ms.Uniform(0.7, 0.8), source="a test", range=(0.5, 0.99))


def strategies(p):
    def people(scale):
        return ms.Population(arrivals=ms.Arrivals(rate=ms.rate(400), scale=scale))

    today = ms.Strategy(
        population=people(1),
        lifetime=model_of(ms.Transition("ill", "dead", ms.rate(0.3)), cycles=ms.Cycles(YEAR)),
        prices=ms.Prices(costs=[ms.UpFront("care", ms.cost(8000))], utilities={"ill": 0.6}),
    )
    campaign = ms.Fixed("campaign", ms.cost(200_000, per=YEAR))
    return {
        "today": today,
        "prevent": today.replace(population=people(p.left)).adding(campaign),
        "better": today.replace(utilities={"ill": 0.7}),
    }


PREVENTION = ms.Scenario(Inputs, strategies, wtp=20_000, horizon=ms.years(5), currency="GBP")
EXTRA = (300 * 8000 + 200_000) / 400 - 8000


@pytest.mark.parametrize("options", [{"engine": "cohort"}, {"by": "life_years:2", "report": True}])
def test_prevention_is_costed_for_the_population_and_nobody_wins_on_health(run, options):
    with pytest.warns(ms.ModelWarning) as said:
        results = run(PREVENTION, **options)
    assert ["number of patients" in str(each.message) for each in said] == [True]
    assert figure(results, "cost", "prevent").difference == pytest.approx(EXTRA)
    assert figure(results, "cost", "prevent").value == pytest.approx(8000 + 200_000 / 300)
    assert np.isnan(
        [figure(results, k, "prevent").difference for k in ("qalys", "net_benefit")]
    ).all()
    assert results.verdicts.verdict.tolist() == ["not comparable", "dominant"]
    assert results.frontier.set_index("strategy").status["prevent"] == "not comparable"
    assert results.over_time.query("strategy == 'prevent'").net_benefit.isna().all()
    assert "highest net benefit" not in str(results) and "-£1,500" in str(results)
    if "by" in options:
        assert "no strategy is named best" in (results.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "make",
    [
        lambda k: ms.Population(size=100 - k),
        lambda k: ms.Population(arrivals=ms.Arrivals(rate=ms.rate(100), growth=-k / 100)),
    ],
)
def test_another_size_or_growth_is_not_comparable_either(run, make):
    def arms(p):
        today = strategies(p)["today"]
        return {
            "today": today.replace(population=make(0)),
            "new": today.replace(population=make(5)),
        }

    results = run(ms.Scenario(Inputs, arms, wtp=1, horizon=YEAR), engine="cohort")
    assert results.verdicts.verdict[0] == "not comparable"


def test_a_search_that_meets_unlike_numbers_turns_to_cost(analyse):
    found = analyse(ms.threshold, PREVENTION, "left", set={"left": 1})
    assert found.threshold.value[0] == pytest.approx(1 - 1 / 16)
    assert "at some of the values tried" in " ".join(str(found).split())


def test_analyses_of_prevention_compare_its_cost_alone(analyse):
    bar = analyse(ms.tornado, PREVENTION).tornado.iloc[0]
    assert (bar.result_low, bar.result_base) == pytest.approx((-3500, EXTRA))
    assert analyse(ms.threshold, PREVENTION, "left").threshold.value[0] == pytest.approx(1 - 1 / 16)
    assert not analyse(ms.sweep, PREVENTION, {"left": [0.6, 0.8]}).sweep.best.any()
    psa = analyse(ms.psa, PREVENTION, draws=200)
    gains = psa.intervals.set_index(["strategy", "metric"]).difference["prevent"]
    assert gains["cost"] == pytest.approx(EXTRA, abs=50) and np.isnan(gains["qalys"])
    assert "highest" not in str(psa)
    with pytest.raises(ms.UserError, match="Use --on cost"):
        analyse(ms.tornado, PREVENTION, on="net_benefit")


@pytest.mark.parametrize("price", [0, 50])
def test_effects_that_cancel_give_no_icer(run, analyse, price):
    def arms(p):
        moves = (
            ms.Transition("well", "ill", ms.rate(0.3)),
            ms.Transition("ill", "dead", ms.rate(0.2)),
        )
        usual = ms.Strategy(
            population=ms.Population(size=2000),
            lifetime=model_of(*moves),
            prices=ms.Prices(
                costs=[ms.InState("ill", ms.cost(700, per=YEAR))],
                utilities={"well": 0.9, "ill": 0.4},
            ),
        )
        effects = (ms.Effect(ms.hazard_ratio(k), duration=YEAR) for k in (3, 1 / 3))
        return {"usual": usual, "same": usual.adding(*effects, ms.UpFront("x", ms.cost(price)))}

    scenario = ms.Scenario(ms.Inputs, arms, wtp=30_000, horizon=ms.years(15))
    results, verdict = run(scenario, detail="summary"), "dominated" if price else "no difference"
    assert results.verdicts.verdict[0] == verdict
    assert results.break_even.year.isna().all()
    assert set(analyse(ms.cases, scenario, engine="individual").cases.verdict) == {
        "reference",
        verdict,
    }


def test_fiellers_interval_is_where_net_benefit_stops_being_clear_of_zero():
    cost, effect, correlation = Difference(900, 400), Difference(0.03, 0.02), 0.4
    for price in icer_interval(cost, effect, correlation):
        health = price * effect.margin
        margin = (health**2 + cost.margin**2 - 2 * correlation * health * cost.margin) ** 0.5
        assert abs(price * effect.amount - cost.amount) == pytest.approx(margin)
    assert icer_interval(cost, effect, np.nan) == pytest.approx((500 / 0.05, 1300 / 0.01))


def test_the_icers_interval_is_printed_and_covers_the_true_one(run):
    covered = 0
    for seed in range(30):
        results = run(drug(), seed=seed, set={"start_up": 4000}, patients=300, detail="summary")
        low, high = icer_interval_in(in_terms_of(results.summary, "qalys"), "drug", 5000)
        covered += low <= 3500 <= high
    assert covered >= 26
    assert "Monte Carlo interval is" in " ".join(str(results).split())


def test_no_digit_of_a_small_evpi_is_lost(analyse):
    draws = pd.DataFrame({"cost_a": 0, "effect_a": 1, "cost_b": [5] * 9 + [-0.47], "effect_b": 1})
    assert "0.047" in str(analyse(ms.cea, draws, wtp=1000))


def test_an_amount_that_rounds_to_nothing_has_no_sign():
    assert [money(k, "GBP", signed=True) for k in (-0.2, 0.2, -0.6)] == ["£0", "£0", "-£1"]
