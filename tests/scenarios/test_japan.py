"""The EVAS study, against a loop written from the published inputs."""

from collections import Counter
from math import exp

import numpy as np
import pandas as pd
import pytest
from microsim.populations import japan

import microsim as ms

NAME = "japan_evas"
FITTED = pd.read_csv(japan.FITTED, index_col="input")["value"]
STROKE_UTILITY = np.dot((0.15, 0.25, 0.2, 0.15, 0.15, 0.1), (1, 0.83, 0.67, 0.45, 0.24, 0.09))
DEATH = {"well": [0], "stroke": [0.207, 0.067, 0.058, 0.059], "chd": [0.0204], "esrd": [0.097]}
UTILITY = {"well": [1], "stroke": [STROKE_UTILITY], "chd": [0.68, 0.72], "esrd": [0.75]}


def after(years, values):
    return values[min(years, len(values) - 1)]


def by_hand(recurrence=(0,), chd=0, esrd=0):
    """QALYs, and discounted years with kidney failure."""
    cohort, qalys, kidney_years = {("well", 0): 1.0}, 0, 0
    for year in range(10):
        other, moved = 1 - exp(-0.006478 if year < 5 else -0.009965), Counter()
        for (state, years), share in cohort.items():
            alive = share * (1 - other - after(years, DEATH[state]))
            moves = {
                "well": {"stroke": 0.0049, "chd": chd, "esrd": esrd},
                "stroke": {"stroke": after(years, recurrence)},
            }.get(state, {})
            moved[state, years + 1] += alive * (1 - sum(moves.values()))
            for to, risk in moves.items():
                moved[to, 0] += alive * risk * (0.93 if to == "chd" else 1)
        cohort = moved
        for (state, years), share in cohort.items():
            qalys += share * after(years, UTILITY[state]) / 1.03**year
            kidney_years += share * (state == "esrd") / 1.03**year
    return qalys, kidney_years


@pytest.fixture
def quietly(tmp_path):
    return {"out": tmp_path, "workers": 1, "progress": False, "report": False}


@pytest.mark.filterwarnings("ignore:These strategies are versions")
def test_each_model_matches_a_loop_written_from_the_published_inputs(run):
    means = run(NAME, engine="cohort").summary.set_index(["metric", "strategy"])["value"]
    with_esrd, kidney_years = by_hand(esrd=0.00021)
    expected = {
        "basic": by_hand()[0],
        "recurrence": by_hand(recurrence=(0.129, 0.082))[0],
        "chd": by_hand(chd=0.00117)[0],
        "esrd_dialysis": with_esrd,
        "esrd_conservative": with_esrd,
    }
    assert means["qalys"].to_dict() == pytest.approx(expected, rel=1e-9)
    yearly = FITTED["dialysis_cost"] - 300_000 + FITTED["earnings"] * (0.3 - 0.025)
    extra = means["cost"]["esrd_dialysis"] - means["cost"]["esrd_conservative"]
    assert extra == pytest.approx(yearly * kidney_years)


def test_evas_ranks_the_additions_as_the_paper_does(quietly):
    table = ms.evas(NAME, sd=[0.125], discount_rates=[0.03], draws=10, **quietly).evas
    ranked = table.sort_values("evas", ascending=False).addition.tolist()
    assert ranked == ["chd", "esrd_dialysis", "recurrence", "esrd_conservative"]


def test_calibration_gives_the_bundled_values_again(quietly):
    found = ms.calibrate(NAME, **quietly).calibration.set_index("name")["value"]
    assert found[FITTED.index].tolist() == pytest.approx(FITTED.tolist(), rel=1e-5)


def test_the_audit_passes(cli):
    assert cli("audit", NAME, "--patients", 5000)[0] == 0


def test_a_run_says_that_its_strategies_are_not_options(run):
    with pytest.warns(ms.ModelWarning, match="not options for care"):
        assert "not options for care" in " ".join(str(run(NAME, engine="cohort")).split())
