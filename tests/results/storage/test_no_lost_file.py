"""A user's own files, and results that are whole, survive whatever goes wrong."""

import errno
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import microsim as ms
from tests.worlds import drug, study

SMALL = {"patients": 20, "replications": 2}


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_overwrite_removes_only_what_the_record_lists(run, tmp_path):
    run(drug(), out=tmp_path, patients=20, replications=3)
    names = ["notes.txt", ".lock", "patients/mine.parquet", "events/plots/a.png", "wards.parquet"]
    for path in (tmp_path / name for name in names):
        path.parent.mkdir(exist_ok=True)
        path.write_text("mine")
    assert len(run(drug(), out=tmp_path, overwrite=True, **SMALL).patients()) == 80
    assert all((tmp_path / name).read_text() == "mine" for name in names)
    assert len(list(tmp_path.glob("ledger/*"))) == 4


def test_old_results_stay_whole_if_one_file_is_open_elsewhere(run, tmp_path, monkeypatch):
    run(drug(), out=tmp_path, **SMALL)
    before, rename = contents(tmp_path), Path.replace

    def as_on_windows(path, target):
        if path == tmp_path / "years.parquet":
            raise PermissionError(errno.EACCES, "In use")
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(ms.UserError, match=r"years.parquet cannot be replaced.*close it"):
        run(drug(), out=tmp_path, overwrite=True, seed=2, **SMALL)
    assert before.items() <= contents(tmp_path).items()


def test_a_workbook_is_replaced_only_on_request(cli, run, tmp_path):
    folder, book = run(drug(), engine="cohort").folder, tmp_path / "mine.xlsx"
    book.write_text("mine")
    status, _, errors = cli("report", folder, "--xlsx", book)
    assert status == 2 and "--overwrite" in errors and book.read_text() == "mine"
    ms.export_tables(folder, book, overwrite=True)
    assert "summary" in pd.read_excel(book, sheet_name=None)


def test_a_full_disk_leaves_no_cut_file(cli, tmp_path, monkeypatch):
    write = Path.write_bytes

    def only_half(path, content):
        write(path, content[: len(content) // 2])
        raise OSError(errno.ENOSPC, "No space left")

    monkeypatch.setattr(Path, "write_bytes", only_half)
    status, _, errors = cli("inputs", "sick_sicker", "--save", "inputs.csv")
    assert status == 2 and "No space left" in errors and not list(tmp_path.iterdir())


def test_someone_elses_manifest_is_refused_before_any_work(analyse, tmp_path, monkeypatch):
    (tmp_path / "manifest.json").write_text('{"name": "a web page"}')
    monkeypatch.setattr("microsim.analyses.context.AnalysisContext.evaluate", None)
    with pytest.raises(ms.UserError, match="is not microsim's"):
        analyse(ms.tornado, drug(), out=tmp_path)


@pytest.fixture
def seldom_full(run):
    """In some replications nobody waits, and a sum of no waits could be stored as an integer."""
    ward = ms.Ward("ward", stay=ms.days(2.5), beds=5)
    results = run(study(ward, warm_up=ms.days(10)), patients=15, replications=8)
    waits = results.patients().groupby("replication").general_ward_days.sum()
    assert waits.min() == 0 < waits.max()
    return results


def test_every_part_of_a_table_has_the_same_types(seldom_full):
    for table in ("patients", "events", "occupancy"):
        first, *others = map(pq.read_schema, (seldom_full.folder / table).iterdir())
        assert others and all(first.equals(each) for each in others)


def test_a_folder_that_was_written_with_mixed_types_opens_whole(seldom_full):
    expected = seldom_full.patients()
    for path in (seldom_full.folder / "patients").iterdir():
        part = pq.read_table(path)
        if not any(part["general_ward_days"].to_pylist()):
            position = part.schema.get_field_index("general_ward_days")
            whole = part["general_ward_days"].cast(pa.int64())
            pq.write_table(part.set_column(position, "general_ward_days", whole), path)
    pd.testing.assert_frame_equal(ms.open_run(seldom_full.folder).patients(), expected)
