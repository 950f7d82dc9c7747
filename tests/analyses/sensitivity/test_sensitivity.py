import numpy as np
import pytest

import microsim as ms
from tests.worlds import at_once, drug, figure


def given(value, distribution=None, **options):
    return ms.param(value, distribution, source="a test", **options)


LINEAR = at_once(
    lambda p: {
        "old": (0, 0),
        "new": (p.price + 1000 * p.mix["dear"] + 100 * p.mix["fair"], p.gain),
    },
    price=given(500.0, range=(-400, 900)),
    gain=given(0.1, ms.Uniform(0, 0.2), within=(0, 0.11)),
    mix=given({"dear": 0.2, "fair": 0.4, "free": 0.4}),
    wtp=10_000,
)


def ends(found):
    return {r.input: (r.result_low, r.result_high) for r in found.tornado.itertuples()}


def test_a_tornado_takes_stated_ranges_and_intervals_widest_first(analyse):
    found = analyse(ms.tornado, LINEAR)
    assert found.tornado.result_base.tolist() == pytest.approx([260, 260])
    assert ends(found) == {"price": pytest.approx((1160, -140)), "gain": pytest.approx((-690, 360))}
    assert found.tornado.basis.tolist() == ["stated range", "95% interval, cut at its limit"]


def test_a_share_that_moves_rescales_its_siblings(analyse):
    found = analyse(ms.tornado, LINEAR, vary="mix.dear", percent=50, on="cost")
    assert ends(found)["mix.dear"] == pytest.approx((500 + 100 + 45, 500 + 300 + 35))


def test_an_end_at_which_a_strategy_dominates_has_no_icer(analyse):
    found = analyse(ms.tornado, LINEAR, vary="price", on="icer")
    bar = found.tornado.iloc[0]
    assert (np.isnan(bar.result_low), bar.note_low) == (True, "dominant")
    assert (bar.result_base, bar.result_high) == pytest.approx((7400, 11_400))
    assert "-1,600" not in str(found)


def test_an_invalid_end_is_blank_and_reported(analyse):
    scenario = at_once(
        lambda p: {"a": (0, 0), "b": (1 / p.x, 1)}, x=given(1.0, range=(0, 2)), wtp=1
    )
    with pytest.warns(ms.ModelWarning, match="invalid at 1 of the ends.*ZeroDivisionError"):
        assert analyse(ms.tornado, scenario).tornado.note_low[0] == "invalid"


@pytest.mark.parametrize(
    ("input", "by_hand"),
    [("price", 2000), ("wtp", 2500), ("utility", 0.4), ("effect", 0.75)],
)
def test_a_threshold_is_the_one_worked_out_by_hand(analyse, input, by_hand):
    # Net benefit is wtp * utility * (5 / effect - 5) - price * 5 / effect.
    between = {"effect": "0.6:0.9", "utility": "0.1:1"}.get(input)
    scenario = drug(horizon=ms.years(150))
    found = analyse(ms.threshold, in_cycles(scenario), input, between=between).threshold
    assert found.value.tolist() == pytest.approx([by_hand], rel=3e-3)


def in_cycles(scenario):
    cycles = ms.Cycles(ms.months(6))

    def strategies(p):
        return {k: each.replace(cycles=cycles) for k, each in scenario.strategies(p).items()}

    return ms.Scenario(scenario.inputs, strategies, wtp=scenario.wtp, horizon=scenario.horizon)


def test_a_threshold_among_individuals_has_a_margin_that_covers_it(analyse):
    found = analyse(ms.threshold, drug(), "start_up", between="0:30000", engine="individual")
    row = found.threshold.iloc[0]
    assert abs(row.value - 10_000) < 2 * row.margin < 2000


def test_the_sign_of_the_cost_flips_apart_from_the_decision_or_not_at_all(analyse):
    assert analyse(ms.threshold, LINEAR, "price", on="cost").threshold.value[0] == pytest.approx(
        -240
    )
    found = analyse(ms.threshold, LINEAR, "price", between=(0, 100))
    assert found.threshold.value.isna().all()
    assert "not in this range" in str(found)


def test_the_best_of_several_changes_at_the_published_icers(analyse):
    switches = analyse(ms.threshold, "sick_sicker", "wtp").switches
    assert switches.value.round().tolist() == [72_988, 125_764]
    assert switches.best_above.tolist() == ["b", "ab"]


def test_a_two_way_sweep_has_every_combination(analyse):
    found = analyse(ms.sweep, LINEAR, {"price": "0:900:4", "gain": [0.05, 0.1]}).sweep
    new = found[found.strategy == "new"]
    assert len(new) == 8
    assert new.extra_net_benefit.tolist() == pytest.approx(10_000 * new.gain - new.price - 240)
    assert (new.best == (new.extra_net_benefit > 0)).all()


def test_each_point_of_a_sweep_is_what_a_run_with_that_setting_gives(analyse, run):
    options = {"engine": "individual", "patients": 300, "replications": 2}
    found = analyse(ms.sweep, drug(), {"death": [0.1, 0.3], "price": [1, 5]}, **options).sweep
    for row in found[found.strategy == "drug"].itertuples():
        alone = run(
            drug(), set={"death": row.death, "price": row.price}, detail="summary", **options
        )
        assert row.extra_cost == pytest.approx(figure(alone, "cost", "drug").difference)
        assert row.qalys == pytest.approx(figure(alone, "qalys", "drug").value)


def test_cases_give_a_row_each_with_intervals_from_what_is_still_uncertain(analyse):
    scenario = at_once(
        lambda p: {"old": (0, 0), "new": (p.price, p.gain)},
        price=given(500.0, ms.Uniform(0, 1000)),
        gain=given(0.1, ms.Uniform(0, 0.2)),
        cases={"free": {"price": 0}},
    )
    found = (
        analyse(ms.cases, scenario, draws=1000).cases.query("strategy == 'new'").set_index("case")
    )
    assert found.verdict.to_dict() == {"base": "more health at more cost", "free": "dominant"}
    assert found.extra_cost_high.tolist() == pytest.approx([975, 0], abs=15)
    with pytest.raises(ms.UserError, match=r'case "typo".*Did you mean "price"'):
        analyse(ms.cases, scenario, {"typo": {"prise": 1}})


def test_life_years_are_discounted_and_the_price_of_a_qaly_is_not_put_on_them(run):
    scenario = drug(discount=ms.Discount(costs=0.05, health=0.05))
    found = run(scenario, engine="cohort", effect="life_years")
    assert found.frontier.effect.tolist() == pytest.approx(
        1 / (np.log(1.05) + np.array([0.2, 0.1])), 1e-4
    )
    assert "net_benefit" not in found.frontier
    saved = found.frontier_in("lives_saved").effect.tolist()
    assert saved == pytest.approx(np.exp([-0.2, -0.1]), 1e-4)
