import os
import subprocess
import sys
from pathlib import Path

import pytest

import microsim as ms
from tests.worlds import county

MINE = """\
import microsim as ms
from microsim.populations import england

def to_the_centre(patient, hospitals):
    return hospitals["centre"]

def strategies(p):
    today = england.today(p)
    return {"today": today, "mine": today.replace(routing=to_the_centre)}

scenario = ms.Scenario(england.Inputs, strategies, currency="GBP", replications=2)
"""


@pytest.fixture
def tables(tmp_path):
    for name, frame in county(beds=[20, 20, 0], name=["General [bold]", "District", ""]).items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    return ["--table", *(f"{name}={name}.csv" for name in county())]


def test_a_run_prints_its_comparison_and_trace_tells_a_patients_story(cli, tables):
    code, out, err = cli(
        "run", "england", *tables, "--workers", 1, "--strategy", "nearest", "triage"
    )
    assert code == 0
    for label in (
        "tPA",
        "EVT",
        "needle",
        "stroke unit",
        "Independent",
        "Dead",
        "QALYs",
        "Cost",
        "±",
    ):
        assert label in out
    assert "mothership" not in out
    assert "Simulating" in err
    assert "Simulating" not in out

    patients = ms.open_run("outputs/england").patients()
    patient = patients[patients.evt & (patients.replication == 1)].iloc[0]
    code, out, _ = cli("trace", "outputs/england", patient.patient_id)
    assert code == 0
    assert "{} h {:02d}  evt".format(*divmod(round(patient.onset_to_puncture_min), 60)) in out
    assert f"£{patient.cost:,.0f}" in out
    assert "centre: General [bold], level 3" in out
    assert cli("trace", "outputs/england", 3600)[::2] == (
        2,
        "Error: There is no patient 3600. Ids run from 0 to 3599.\n",
    )


def test_scenarios_and_inputs_are_listed(cli):
    assert "Should ambulances pass" in cli("list")[1]
    code, out, _ = cli("inputs", "england", "--set", "longest_detour=1 hour")
    assert code == 0
    assert "longest_detour = 60 (minutes)" in out
    assert "uncertainty: Beta(mean=0.66, sd=0.06)" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "englnd"], 'Did you mean "england"?'),
        (["run", "england", "--set", "bed_facter=2"], 'Did you mean "bed_factor"?'),
        (["run", "england", "--strategy", "mothershp"], 'Did you mean "mothership"?'),
        (["run", "england", "--set", "region=north east"], '"North East and Cumbria"'),
        (["run", "england", "--set", "sensitivity=66"], "between 0 and 1, not 66"),
        (["run", "england", "--set", "bed_factor=0"], 'input "bed_factor" must be between'),
        (["run", "england", "--set", "horizon=0"], "above 0"),
        (["run", "england", "--set", "stroke_types.ich=0.5"], "must sum to 1"),
        (["run", "england", "--set", "bed_factor"], "takes NAME=VALUE"),
        (["run", "england", "--table", "hospital=a.csv"], 'Did you mean "hospitals"?'),
        (["run", "england", "--table", "hospitals=a.csv"], "a.csv: cannot be read"),
        (["run", "england", "--patients", "0"], "1 or more"),
        (["trace", "nowhere", "1"], "not a run's folder"),
    ],
)
def test_a_mistake_gets_one_short_line_and_leaves_nothing_behind(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert message in err
    assert err.count("\n") == 1
    assert not Path("outputs").exists()


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("def strategies(p):", "def strategies(p)", "mine.py, line 7: SyntaxError"),
        ("england.today(p)", "p.bed_facter", 'mine.py, line 8: "bed_facter" is not an input. Did'),
        ("=to_the_centre)", "=ms.Triage(0.6, 0.9, 45))", "mine.py, line 9: longest_detour is 45"),
        ("ms.Scenario", "ms.Senario", 'line 11: AttributeError: microsim has no "Senario". Did'),
        ('hospitals["centre"]', "1 / 0", "mine.py, line 5: ZeroDivisionError"),
        ("scenario =", "other =", "must end with: scenario ="),
    ],
)
def test_an_error_in_a_users_file_points_at_their_line(cli, tables, right, wrong, message):
    Path("mine.py").write_text(MINE.replace(right, wrong))
    code, _, err = cli("run", "mine.py", *tables, "--workers", 2)
    assert code == 2
    assert message in err
    assert "Traceback" not in err


def test_help_does_not_load_the_numerical_libraries():
    check = "import sys, microsim.cli; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0


def test_redirected_csv_is_utf_8_and_what_was_read_is_kept_out_of_it(tmp_path):
    (tmp_path / "h.csv").write_text("hospital,level,phone\nŁódź,3,1\n東京,2,2\n", "utf-8")
    line = [sys.executable, "-m", "microsim", "check", "hospitals", tmp_path / "h.csv"]
    done = subprocess.run(
        line, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert done.stdout.decode("utf-8-sig").split() == ["hospital,level", "Łódź,3", "東京,2"]
    assert b'Not used: "phone"' in done.stderr
