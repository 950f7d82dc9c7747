import json

import pytest

import microsim as ms
from tests.worlds import cohort


def scenario(traits=None):
    model = ms.StateModel(states=["well"], transitions=[ms.Transition("well", "dead", ms.rate(1))])
    return cohort(model, traits=traits)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def raising(error):
    def trait(people, u):
        raise error

    return scenario({"age": trait})


def test_a_run_never_overwrites_earlier_results_unasked(run, tmp_path):
    run(scenario(), out=tmp_path, patients=10)
    before = contents(tmp_path)
    with pytest.raises(ms.UserError, match="holds an earlier run"):
        run(scenario(), out=tmp_path, patients=20)
    assert contents(tmp_path) == before


def test_without_a_folder_each_run_gets_a_new_one(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = [run(scenario(), out=None, patients=10).folder.name for _ in range(2)]
    assert names == ["scenario", "scenario-2"]


def test_overwriting_leaves_no_old_parts_and_keeps_the_users_own_files(run, tmp_path):
    run(scenario(), out=tmp_path, patients=10, replications=3)
    (tmp_path / "notes.txt").write_text("mine")
    run(scenario(), out=tmp_path, patients=20, overwrite=True)
    assert len(list((tmp_path / "patients").iterdir())) == 1
    assert len(ms.open_run(tmp_path).patients()) == 20
    assert (tmp_path / "notes.txt").read_text() == "mine"


def test_a_run_that_fails_while_overwriting_leaves_the_earlier_one_whole(run, tmp_path):
    run(scenario(), out=tmp_path, patients=10)
    before = contents(tmp_path)
    with pytest.raises(ZeroDivisionError):
        run(raising(ZeroDivisionError), out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_folder_that_is_not_a_run_is_never_overwritten(run, tmp_path):
    (tmp_path / "manifest.json").write_text('{"name": "a web app"}')
    with pytest.raises(ms.UserError, match="holds other files"):
        run(scenario(), out=tmp_path, overwrite=True)


def test_an_interrupted_run_is_not_passed_off_as_whole(run, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        run(raising(KeyboardInterrupt), out=tmp_path)
    with pytest.raises(ms.UserError, match="did not finish"):
        ms.open_run(tmp_path)


def test_a_missing_part_is_an_error_and_not_a_shorter_table(run):
    results = run(scenario(), patients=10, replications=2)
    max((results.folder / "patients").iterdir()).unlink()
    with pytest.raises(ms.UserError, match="missing or damaged"):
        results.patients()


def test_a_newer_format_is_refused(run):
    results = run(scenario(), patients=10)
    newer = results.manifest | {"format_version": 99}
    (results.folder / "manifest.json").write_text(json.dumps(newer))
    with pytest.raises(ms.UserError, match="newer microsim"):
        ms.open_run(results.folder)
