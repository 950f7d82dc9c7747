"""Follows the recipes of the architecture page on a copy of the package."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    for name in ("microsim", "populations", "scenarios"):
        shutil.copytree(ROOT / name, folder / name)
    page = (ROOT / "docs" / "architecture.md").read_text("utf-8")
    for path, code in re.findall(r'^```py title="(?:Add to )?(.*?)"\n(.*?)^```', page, re.S | re.M):
        (folder / path).parent.mkdir(exist_ok=True)
        with (folder / path).open("a", encoding="utf-8") as file:
            file.write(code)
    return folder


def microsim(folder, line):
    command = [
        sys.executable,
        "-m",
        "microsim",
        *line.split(),
        *["--workers=1"] * ("--out" in line),
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_an_analysis(copy):
    shutil.copy(ROOT / "tests" / "cli" / "options_scenario.py", copy / "mine.py")
    assert "Extra cost" in microsim(copy, "extremes mine.py --without death --out ends")
    idle = pd.read_parquet(copy / "ends" / "extremes.parquet").query("strategy == 'idle'")
    assert idle.extra_cost.iloc[1] > idle.extra_cost.iloc[0] + 5000
    page = (copy / "ends" / "report.html").read_text("utf-8")
    assert 'data-chart="extremes"' in page and "--without death" in page


def test_a_kind_of_table(copy):
    (copy / "s.csv").write_text("Depot,Ambulances\nNorth,3\n")
    assert microsim(copy, "check stations s.csv").split()[1].startswith("North,3")


def test_a_step_of_the_journey(copy):
    microsim(copy, "run perfusion.py --set region=Sussex --no-report --out scans")
    summary = pd.read_parquet(copy / "scans" / "summary.parquet").set_index(["strategy", "metric"])
    assert summary.value["perfusion", "perfusion"] == pytest.approx(0.2, abs=0.02)
