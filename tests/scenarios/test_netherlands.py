"""The EDISSE model, against its printed margins and lives worked cycle by cycle."""

import numpy as np
import pandas as pd
import pytest
from microsim.populations import netherlands

import microsim as ms
from tests.worlds import figure
from tools.make_synthetic_trial import synthetic_trial

NAME = "netherlands_edisse"
BUNDLED = pd.read_csv(netherlands.SYNTHETIC_TRIAL)
pytestmark = pytest.mark.filterwarnings("ignore:These patients are synthetic")


def test_the_synthetic_table_is_what_its_generator_writes():
    pd.testing.assert_frame_equal(synthetic_trial(), BUNDLED, check_dtype=False)


@pytest.mark.parametrize(
    ("arm", "printed"),
    [
        ("stroke_service", (151, 72, 48, 10.8, 6.17, 13_160)),
        ("usual_care", (187, 73, 57, 9.5, 6.19, 13_810)),
    ],
)
def test_the_synthetic_table_has_the_printed_margins(arm, printed):
    rows = BUNDLED[BUNDLED.arm == arm]
    found = len(rows), round(rows.age.mean()), round(100 * (rows.sex == "female").mean())
    found += rows.barthel.mean(), rows.barthel.std(), round(rows.first_cost.mean())
    assert found == pytest.approx(printed, abs=0.05)


def woman_of_80_by_hand(state):
    """Her discounted QALYs and cost after the first six months."""
    population = np.repeat([65.94, 124, 219.4, 354.6, 525.4], [10, 10, 10, 10, 200]) / 36.82
    cardiac = -np.log(1 - np.array([0.038, 0.038, 0.06, 0.06])) * [1, 1.25, 1, 1.25]
    late = -np.log(1 - np.array([0, 0, 0.15, 0.15]))
    now, qalys, cost = np.eye(4)[state], 0, 0
    for cycle in range(1, 200):
        qalys += now @ [0.75, 0.6, 0.2, -0.1] / 2 / 1.015 ** (cycle / 2)
        cost += now @ [500, 3000, 30_000, 30_000] / 2 / 1.04 ** (cycle / 2)
        recur = -np.log(0.91 if cycle == 1 else 0.95) * np.array([1, 1.34, 1, 1.34])
        total = recur + late + (cardiac + 0.0227) * population[cycle]
        recurring = now * (1 - np.exp(-total / 2)) * recur / total
        cost += 13_810 * recurring.sum() / 1.04 ** ((cycle + 1) / 2)
        now = now * np.exp(-total / 2) + 0.79 * np.bincount([1, 2, 3, 3], recurring)
    return qalys, cost


def test_a_users_own_table_gives_the_lives_worked_by_hand(run, recwarn):
    table = pd.DataFrame(
        {"arm": ["Stroke service", "Usual care", "Usual care"], "age": 80, "sex": "F"}
        | {"barthel": 15, "mrs": [1, 4, 6], "first_cost": [9000, 20_000, 4000]}
    )
    settings = {"utility_mrs2_3": 0.6, "care_cost_mrs4_5": 30_000}
    results = run(NAME, engine="cohort", tables={"trial": table}, set=settings)
    expected = {
        "stroke_service": np.array([0.25, 9000]) + woman_of_80_by_hand(0),
        "usual_care": np.array([0.25, 12_000]) + np.array(woman_of_80_by_hand(2)) / 2,
    }
    for arm, (qalys, cost) in expected.items():
        assert figure(results, "qalys", arm).value == pytest.approx(qalys, rel=1e-6)
        assert figure(results, "cost", arm).value == pytest.approx(cost, rel=1e-6)
    assert not recwarn.list


def test_a_barthel_score_out_of_100_is_refused(run):
    with pytest.raises(ms.UserError, match="barthel"):
        run(NAME, patients=200, tables={"trial": BUNDLED.assign(barthel=BUNDLED.barthel * 5)})


def test_a_run_says_that_it_is_synthetic_and_pairs_patients_of_one_age_and_sex(run):
    with pytest.warns(ms.ModelWarning, match="synthetic"):
        results = run(NAME, patients=1000)
    assert "synthetic" in results.manifest["cautions"][0]
    usual, service = (
        results.patients(["age", "sex"], strategy=arm)[["age", "sex"]].to_numpy()
        for arm in ("usual_care", "stroke_service")
    )
    assert (usual == service).all()


def test_calibration_gives_the_bundled_values_again(tmp_path):
    quietly = {"out": tmp_path, "workers": 1, "progress": False, "report": False}
    found = ms.calibrate(NAME, strategies=["usual_care"], **quietly).calibration
    bundled = pd.read_csv(netherlands.FITTED).value
    assert list(found.query("kind == 'input'").value) == pytest.approx(list(bundled), rel=1e-5)
