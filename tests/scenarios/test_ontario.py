import pytest
from microsim.scenarios import ontario_1997

import microsim as ms
from tests.worlds import figure, solved

pytestmark = pytest.mark.xdist_group("ontario")
TREE = ms.Scenario(ontario_1997.scenario.inputs, ontario_1997.tree, horizon=ms.years(1))


@pytest.fixture(scope="module")
def journey(run):
    return run("ontario_1997", replications=2, detail="patients")


def test_the_journey_agrees_with_the_tree(journey, run):
    tree = run("ontario_1997", engine="cohort")
    for name in ("status_quo", "two_level", "three_level"):
        for metric in ("cost", "dead_at_1_year", "recurrence", "later_death"):
            ours, exact = figure(journey, metric, name), figure(tree, metric, name)
            assert abs(ours.value - exact.value) <= 4 * ours.se
            assert abs(ours.difference - exact.difference) <= 4 * ours.difference_se


def test_the_patients_are_those_of_1997(journey):
    patients = journey.patients(strategy="status_quo")
    assert len(patients) == 2 * 11_376
    assert "mrs" not in patients
    groups = patients.groupby(["stroke_type", "region"])
    assert (groups.size() / 2).tolist() == pytest.approx(
        [195, 709, 478, 3260, 4445, 2289], rel=0.12
    )
    assert groups.charlson.agg(["mean", "std"]).iloc[-1].tolist() == pytest.approx(
        [1.37, 1.57], rel=0.05
    )
    residents = patients[patients.from_chronic_care]
    assert set(residents.destination) == {"back_to_care", "died"}


def test_two_levels_bring_everyone_to_the_right_hospital_and_three_levels_a_tenth(journey):
    def at_level_1(strategy):
        return journey.patients(strategy=strategy).last_hospital.str.startswith("I-").mean()

    assert at_level_1("two_level") == 0
    assert at_level_1("three_level") == pytest.approx(3455 / 11_376 * 0.9 * 0.95, abs=0.01)
    misplaced = (3260 + 195 + 709) / 11_376 * (1 - 0.6 * 0.9)
    assert figure(journey, "moved_at_once", "two_level").value == pytest.approx(
        misplaced, abs=0.008
    )


@pytest.mark.parametrize(
    ("multiply", "ratio"), [(True, 0.82), (False, 0.82 / (1 - 0.3 + 0.3 * 0.82))]
)
def test_an_odds_ratio_multiplies_the_chance_only_if_that_is_asked(multiply, ratio):
    settings = {"hospital_death": (0.3, 0.3), "later_death": 0, "multiply_by_odds_ratios": multiply}
    assert solved(TREE, "two_level", **settings)["dead_at_1_year"] == pytest.approx(0.3 * ratio)


@pytest.mark.slow
def test_calibration_gives_the_bundled_values_again(analyse):
    found = analyse(ms.calibrate, "ontario_1997").calibration.query("kind == 'input'")
    bundled = ms.list_inputs("ontario_1997").set_index("name").loc[found.name]
    assert found.value.tolist() == pytest.approx(bundled.value.tolist(), rel=1e-4)
    assert bundled.source.str.startswith("fitted").all()
