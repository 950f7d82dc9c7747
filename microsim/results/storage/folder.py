"""What a folder of results holds, and how it is read."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from microsim.errors import UserError, check_known, suggest
from microsim.results.kinds import kind_name_of, kind_of, result_kinds
from microsim.results.schema import FOLDERS, FORMAT_VERSION
from microsim.results.storage.parquet import common_schema

MANIFEST = "manifest.json"
REPORT = "report.html"


def record_name(kind_name: str) -> str:
    return MANIFEST if kind_name == "run" else f"{kind_name}.json"


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = json.loads(path.read_text("utf-8"))
        _ = record["format_version"], record["complete"], record["scenario"]
    except (OSError, ValueError, KeyError, TypeError):
        raise UserError(f"{path} cannot be read as a run's manifest.") from None
    return {"command": "run", **record}


def peek(path: Path) -> dict[str, Any] | None:
    """None unless it is a record of ours."""
    try:
        return read_record(path)
    except UserError:
        return None


def files_of(record: dict[str, Any]) -> list[str]:
    """All that a record vouches for, but itself, by their paths inside its folder."""
    kind_name, files = kind_name_of(record["command"]), list(record.get("replacing", ()))
    for table in record.get("outputs", ()):
        files += parts_of(record, table) if table in FOLDERS else [f"{table}.parquet"]
    files += kind_of(kind_name).other_files
    # A record is a plain file, and nothing written in it may lead to another's files.
    return [name for name in dict.fromkeys(files) if _is_name_of_ours(name, kind_name)]


def _is_name_of_ours(name: str, kind_name: str) -> bool:
    first, slash, part = name.partition("/")
    is_part = re.fullmatch(r"part(-\d+)+\.parquet", part) is not None
    return first in kind_of(kind_name).files and (is_part or not slash)


def parts_of(
    record: dict[str, Any], table: str, strategy: str | None = None, replication: int | None = None
) -> list[str]:
    chunks = record.get("chunks", 1)
    return [
        part_name(table, position, number, chunk if chunks > 1 else None)
        for position, name in enumerate(record["strategies"])
        for number in range(record["replications"])
        for chunk in range(chunks)
        if strategy in (None, name) and replication in (None, number)
    ]


def read_records(folder: Path) -> dict[str, dict[str, Any]]:
    """By kind of result, whole or not."""
    paths = {kind_name: folder / record_name(kind_name) for kind_name in result_kinds()}
    if not any(path.exists() for path in paths.values()):
        runs = [path.parent for path in folder.parent.glob(f"*/{MANIFEST}")]
        runs += [path.parent for path in folder.glob(f"*/{MANIFEST}")]
        hint = suggest(folder, runs) if runs else ""
        raise UserError(f"{folder} is not a run's folder: it has no {MANIFEST}. {hint}")
    found = {}
    for kind_name, path in paths.items():
        try:
            record = read_record(path)
        except UserError:
            if kind_name == "run" and path.exists():
                raise
            continue
        if record["format_version"] != FORMAT_VERSION:
            raise UserError(
                f"{folder} is in format {record['format_version']}, from a newer microsim. "
                "Upgrade to read it."
            )
        if kind_name_of(record["command"]) == kind_name:
            found[kind_name] = record
    return found


def whole_record(folder: Path, kind_name: str) -> dict[str, Any]:
    records = read_records(folder)
    if kind_name not in records:
        held = ", ".join(each["command"] for each in records.values())
        raise UserError(f"{folder} holds no {kind_name}, only: {held}. Use ms.open_analysis(...).")
    if not records[kind_name]["complete"]:
        command = records[kind_name]["command"]
        raise UserError(f"The {command} in {folder} did not finish, so its tables are not whole.")
    return records[kind_name]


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
            f'The {manifest["command"]} in {folder} has no "{table}" table. '
            f"It has: {', '.join(manifest['outputs'])}."
        )
    paths = [folder / f"{table}.parquet"]
    if table in FOLDERS:
        strategy, replication = equal_to.pop("strategy", None), equal_to.pop("replication", None)
        if strategy is not None:
            check_known(strategy, manifest["strategies"], "a strategy of this run")
        paths = [folder / name for name in parts_of(manifest, table, strategy, replication)]
    try:
        # In folders from the first release, a column's type may differ from part to part.
        schemas = [pq.read_schema(path) for path in paths]
        is_mixed = any(each != schemas[0] for each in schemas)
        dataset = ds.dataset(list(map(str, paths)), common_schema(schemas) if is_mixed else None)
        for column in columns or ():
            check_known(column, dataset.schema.names, f'a column of "{table}"')
        wanted = ds.scalar(True)
        for column, value in equal_to.items():
            wanted &= ds.field(column) == value
        return dataset.to_table(columns and list(columns), wanted).to_pandas()
    except (OSError, pa.ArrowInvalid) as error:
        raise UserError(f'The "{table}" table in {folder} is missing or damaged: {error}') from None


def part_name(table: str, strategy_position: int, replication: int, chunk: int | None) -> str:
    ending = "" if chunk is None else f"-{chunk:05d}"
    return f"{table}/part-{strategy_position:03d}-{replication:05d}{ending}.parquet"
