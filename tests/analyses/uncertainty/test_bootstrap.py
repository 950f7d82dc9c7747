"""Matching and resampling a trial's patients, against answers worked by hand."""

import numpy as np
import pandas as pd
import pytest

import microsim as ms

YEAR = ms.years(1)
SMALL = pd.DataFrame(
    [
        ("new", "f", 60, 10),
        ("new", "f", 70, 20),
        ("new", "m", 70, 30),
        ("old", "f", 65, 100),
        ("old", "f", 75, 200),
        ("old", "m", 50, 400),
        ("old", "m", 71, 800),
    ],
    columns=["arm", "sex", "age", "bill"],
)
MATCHING = {"exact": ["sex"], "nearest": ["age"]}


def trial_of(table, **terms):
    return ms.Trial(table, treated="new", columns=["sex", "age", "bill"], **terms)


def scenario_of(table, **terms):
    """Each pays their bill, and lives for two yearly cycles or, with a chance of a half, one."""
    trial = trial_of(table, **terms)
    model = ms.StateModel(
        states=["alive"],
        transitions=[ms.Transition("alive", "dead", ms.risk(0.5, over=YEAR))],
        cycles=ms.Cycles(YEAR, count="start"),
    )
    prices = ms.Prices(
        costs=[ms.UpFront("bill", lambda patients: ms.cost(patients.bill))],
        utilities={"alive": lambda patients: patients.age_at_entry / 100},
    )
    arms = {
        arm: ms.Strategy(
            population=ms.Population(traits=trial.traits(arm)), lifetime=model, prices=prices
        )
        for arm in ("old", "new")
    }
    return ms.Scenario(ms.Inputs, lambda p: arms, horizon=ms.years(2), wtp=1000)


@pytest.fixture
def bootstrap(tmp_path):
    def bootstrap(scenario, **options):
        quietly = {"out": tmp_path, "overwrite": True, "workers": 1, "progress": False}
        return ms.bootstrap(scenario, **quietly, report=False, **options)

    return bootstrap


def by_draw(found, metric):
    return found.draws.pivot(index="draw", columns="strategy", values=metric)


def test_a_patient_is_shared_equally_among_their_nearest_controls():
    # The woman of 60 takes the one of 65; the woman of 70 takes half of each.
    weights = trial_of(SMALL, **MATCHING).weights(np.ones(7))
    assert weights == pytest.approx(np.array([1, 1, 1, 1.5, 0.5, 0, 1]) / 3)


def test_a_resample_is_matched_afresh_with_each_copy_counted():
    weights = trial_of(SMALL, **MATCHING).weights(np.array([0, 2, 1, 1, 2, 1, 0]))
    assert weights == pytest.approx(np.array([0, 2, 1, 2 / 3, 4 / 3, 1, 0]) / 3)


def test_a_run_gives_the_matched_means(run):
    found = run(scenario_of(SMALL, **MATCHING), engine="cohort").frontier.set_index("strategy")
    assert found.cost.to_dict() == pytest.approx({"new": 20, "old": (150 + 100 + 800) / 3})


def test_a_subgroup_is_matched_within_itself():
    weights = trial_of(SMALL, **MATCHING, only={"sex": "female"}).weights(np.ones(4))
    assert weights == pytest.approx([0.5, 0.5, 0.75, 0.25])
    with pytest.raises(ms.UserError, match=r'no patient has "women"\. It has: female, male'):
        trial_of(SMALL, only={"sex": "women"})


def test_a_patient_with_no_exact_match_is_refused_by_row():
    with pytest.raises(ms.UserError, match=r"row \d.*no control matches"):
        trial_of(SMALL[:5], **MATCHING)


@pytest.mark.parametrize("engine", ["cohort", "individual"])
def test_the_spread_of_whole_arms_is_the_standard_error_of_the_means(bootstrap, engine):
    random = np.random.default_rng(1)
    table = pd.DataFrame({"arm": ["new"] * 30 + ["old"] * 50, "sex": "f"})
    table = table.assign(age=random.integers(20, 90, 80), bill=random.gamma(4, 500, 80).round())
    found = bootstrap(scenario_of(table), draws=2000, engine=engine)
    for metric, each in (("cost", table.bill), ("qalys", 1.5 * table.age / 100)):
        arms, gain = each.groupby(table.arm), by_draw(found, metric).eval("new - old")
        error = np.sqrt((arms.var(ddof=0) / arms.size()).sum())
        assert gain.std() == pytest.approx(error, rel=0.05)
        assert gain.mean() == pytest.approx(arms.mean().new - arms.mean().old, abs=0.1 * error)
    assert not found.cautions


@pytest.mark.parametrize("engine", ["cohort", "individual"])
def test_a_pair_is_one_treated_patient_and_one_of_their_matches(bootstrap, engine):
    with pytest.warns(ms.ModelWarning, match="how patients differ"):
        scenario = scenario_of(SMALL, **MATCHING)
        found = bootstrap(scenario, draws=1500, resample="pairs", engine=engine)
    shares = by_draw(found, "cost").round()[["new", "old"]].value_counts(normalize=True).to_dict()
    expected = {(10, 100): 1 / 3, (20, 100): 1 / 6, (20, 200): 1 / 6, (30, 800): 1 / 3}
    assert shares == pytest.approx(expected, abs=0.04)


def test_draws_that_matching_moves_off_centre_bring_a_caution(bootstrap):
    # The only near control is cheap, and is missing from a third of the resamples.
    rows = [("new", "f", 60, 0)] * 5 + [("old", "f", 60, 0)] + [("old", "f", 80, 900)] * 9
    scenario = scenario_of(pd.DataFrame(rows, columns=SMALL.columns), nearest=["age"])
    with pytest.warns(ms.ModelWarning, match="moves the centre"):
        found = bootstrap(scenario, draws=1000)
    assert by_draw(found, "cost").old.mean() == pytest.approx(900 * 0.9**10, abs=45)
