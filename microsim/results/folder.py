"""A run's folder: claiming it, filling it, and reading it back."""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds

from microsim.errors import UserError, check_known, suggest
from microsim.results.schema import FOLDERS, FORMAT_VERSION

MANIFEST = "manifest.json"
_OWN_FILES = (MANIFEST, "summary.parquet", "years.parquet", "wards.parquet", *FOLDERS)
_ANALYSES = ("audit.parquet", "beds.parquet", "demand.parquet")


class RunWriter:
    def __init__(self, folder: Path, home: Path) -> None:
        self._folder = folder
        self.home = home
        """Where the results will be once the run is complete."""

    def write(self, name: str, content: bytes) -> None:
        path = self._folder / name
        path.parent.mkdir(exist_ok=True)
        # Readers of Parquet folders pass over names that start with a dot.
        unfinished = path.with_name(f".{path.name}.tmp")
        unfinished.write_bytes(content)
        unfinished.replace(path)

    def write_manifest(self, manifest: dict[str, Any], *, complete: bool) -> None:
        whole = {"format_version": FORMAT_VERSION, "complete": complete, **manifest}
        self.write(MANIFEST, json.dumps(whole, indent=2, allow_nan=False).encode())


@contextmanager
def writing_run(
    out: str | Path | None, name: str, overwrite: bool, manifest: dict[str, Any]
) -> Iterator[RunWriter]:
    """Earlier results are replaced only on request, and only once the new ones are whole."""
    try:
        home = _choose_home(out, name, overwrite)
        folder = home if _claim(home) else _staging_folder(home, overwrite)
    except OSError as error:
        raise UserError(f"{error.filename}: cannot write there ({error.strerror}).") from None
    writer = RunWriter(folder, home)
    try:
        writer.write_manifest(manifest, complete=False)
        yield writer
        writer.write_manifest(manifest, complete=True)
    except BaseException as error:
        # An interrupted run keeps its finished parts; one that was wrong has none worth keeping.
        if folder != home or isinstance(error, Exception):
            _remove_run(folder)
            if not any(folder.iterdir()):
                folder.rmdir()
        raise
    if folder != home:
        RunWriter(home, home).write_manifest(manifest, complete=False)
        _remove_run(home, keep=MANIFEST)
        for path in sorted(folder.iterdir(), key=lambda path: path.name == MANIFEST):
            path.replace(home / path.name)
        folder.rmdir()


def claim_tables(
    out: str | Path | None, scenario: str, names: Sequence[str], overwrite: bool
) -> tuple[Path, Callable[[str, bytes], None]]:
    """An analysis's tables, which may sit beside a run's. A clash shows before the work is done."""
    home = _choose_home(out, f"{scenario}-{names[0]}", overwrite)
    for file in (home / f"{name}.parquet" for name in names):
        if file.exists() and not overwrite:
            raise UserError(f"{file} exists. Choose another --out, or add --overwrite.")

    def write(name: str, content: bytes) -> None:
        try:
            home.mkdir(parents=True, exist_ok=True)
            RunWriter(home, home).write(f"{name}.parquet", content)
        except OSError as error:
            raise UserError(f"{home}: cannot write there ({error.strerror}).") from None

    return home, write


def _choose_home(out: str | Path | None, name: str, overwrite: bool) -> Path:
    if out is not None:
        return Path(out).expanduser()
    homes = (Path("outputs", name if n == 1 else f"{name}-{n}") for n in count(1))
    return next(home for home in homes if overwrite or not home.exists())


def _claim(home: Path) -> bool:
    home.mkdir(parents=True, exist_ok=True)
    if any(path.name[0] != "." and path.name not in _ANALYSES for path in home.iterdir()):
        return False
    # Creating the file fails if another run got here first.
    (home / MANIFEST).touch(exist_ok=False)
    return True


def _staging_folder(home: Path, overwrite: bool) -> Path:
    try:
        read_manifest(home, whole=False)
    except UserError:
        raise UserError(f"{home} holds other files. Choose a new or empty folder.") from None
    if not overwrite:
        raise UserError(f"{home} holds an earlier run. Choose another --out, or add --overwrite.")
    return Path(tempfile.mkdtemp(prefix=".replacing-", dir=home))


def _remove_run(folder: Path, keep: str = "") -> None:
    for name in _OWN_FILES:
        if name in FOLDERS:
            shutil.rmtree(folder / name, ignore_errors=True)
        elif name != keep:
            (folder / name).unlink(missing_ok=True)


def read_manifest(folder: Path, *, whole: bool = True) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
        version, complete, _ = (manifest[k] for k in ("format_version", "complete", "scenario"))
    except FileNotFoundError:
        runs = [path.parent for path in folder.parent.glob(f"*/{MANIFEST}")]
        runs += [path.parent for path in folder.glob(f"*/{MANIFEST}")]
        hint = suggest(folder, runs) if runs else ""
        raise UserError(f"{folder} is not a run's folder: it has no {MANIFEST}. {hint}") from None
    except (OSError, ValueError, KeyError, TypeError):
        raise UserError(f"{folder / MANIFEST} cannot be read as a run's manifest.") from None
    if version != FORMAT_VERSION:
        raise UserError(
            f"{folder} is in format {version}, from a newer microsim. Upgrade to read it."
        )
    if whole and not complete:
        raise UserError(f"The run in {folder} did not finish, so its tables are not whole.")
    return dict(manifest)


def read_table(
    folder: Path,
    manifest: dict[str, Any],
    table: str,
    columns: Sequence[str] | None = None,
    **equal_to: Any,
) -> pd.DataFrame:
    """Reads only the columns, and the part files, that are asked for."""
    if table not in manifest["outputs"]:
        raise UserError(
            f'The run in {folder} has no "{table}" table. It has: {", ".join(manifest["outputs"])}.'
        )
    paths = [folder / f"{table}.parquet"]
    if table in FOLDERS:
        strategy, replication = equal_to.pop("strategy", None), equal_to.pop("replication", None)
        strategies = manifest["strategies"]
        if strategy is not None:
            check_known(strategy, strategies, "a strategy of this run")
        paths = [
            folder / part_name(table, position, number)
            for position, name in enumerate(strategies)
            for number in range(manifest["replications"])
            if strategy in (None, name) and replication in (None, number)
        ]
    try:
        dataset = ds.dataset(list(map(str, paths)))
        for column in columns or ():
            check_known(column, dataset.schema.names, f'a column of "{table}"')
        wanted = ds.scalar(True)
        for column, value in equal_to.items():
            wanted &= ds.field(column) == value
        return dataset.to_table(columns and list(columns), wanted).to_pandas()
    except (OSError, pa.ArrowInvalid) as error:
        raise UserError(f'The "{table}" table in {folder} is missing or damaged: {error}') from None


def part_name(table: str, strategy_position: int, replication: int) -> str:
    return f"{table}/part-{strategy_position:03d}-{replication:05d}.parquet"
