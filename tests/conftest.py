import itertools
import os
from pathlib import Path

import hypothesis
import pytest

import microsim as ms
from microsim.cli import main

hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50)
hypothesis.settings.load_profile("seeded")


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    """ms.run, quietly, in this process and into a fresh folder."""
    root, numbers = tmp_path_factory.mktemp("runs"), itertools.count()

    def run(scenario, **options):
        defaults = {
            "out": root / str(next(numbers)),
            "workers": 1,
            "progress": False,
            "report": False,
        }
        return ms.run(scenario, **defaults | options)

    return run


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in an empty folder. Gives the exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def cli(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return stop.value.code, *capsys.readouterr()

    return cli


@pytest.fixture
def public_data():
    folder = os.environ.get("MICROSIM_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MICROSIM_TEST_DATA does not name the folder of public data")
    return Path(folder)


@pytest.fixture(scope="session")
def analyse(tmp_path_factory):
    """Any analysis, quietly, in this process and into a fresh folder."""

    def analyse(command, *arguments, **options):
        defaults = {"out": tmp_path_factory.mktemp("analysis"), "report": False}
        defaults |= {} if command is ms.cea else {"workers": 1, "progress": False}
        return command(*arguments, **defaults | options)

    return analyse
