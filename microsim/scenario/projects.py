"""Writes a small working project for a user to edit."""

import importlib
import os
from contextlib import suppress
from pathlib import Path

import pandas as pd

from microsim.errors import UserError, check_known
from microsim.files import write_whole
from microsim.inputs.declarations import TableParam
from microsim.inputs.saving import csv_text
from microsim.scenario.loading import bundled_files, load
from microsim.scenario.scenario import declarations

_SCENARIO = "scenario.py"
_OWN_TABLES = """

# The tables beside this file stand in for the bundled ones. Edit them, or name others.
# To change any other input for good, declare it again here. `microsim inputs` lists them all.
class OwnInputs(scenario.inputs):
{tables}


scenario = dataclasses.replace(scenario, inputs=OwnInputs{fitted})
"""


def init(folder: str | Path, *, start_from: str | None = None) -> Path:
    """Write a scenario and its tables to a folder, as `microsim init` does. Gives the scenario's
    path. `start_from` names a bundled scenario to copy, in place of the small made-up county.
    """
    files = _copy_of(start_from) if start_from else _starter()
    folder = Path(folder).expanduser()
    for name in files:
        if os.path.lexists(folder / name):
            raise UserError(f"{folder / name} exists. Choose a new or empty folder.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            write_whole(folder / name, content)
    except OSError as error:
        # Half a project would only stand in the way of the next try.
        for name in files:
            with suppress(OSError):
                (folder / name).unlink()
        raise UserError(f"{folder}: cannot write there ({error.strerror}).") from None
    return folder / _SCENARIO


def _starter() -> dict[str, bytes]:
    populations = Path(importlib.import_module("microsim.populations").__path__[0])
    files = [*(populations / "county").glob("*.csv"), populations / "county" / _SCENARIO]
    return {
        path.name: path.read_bytes()
        for path in (*files, populations / "england" / "life_table.csv")
    }


def _copy_of(name: str) -> dict[str, bytes]:
    check_known(name, bundled_files(), "a bundled scenario")
    scenario, code = load(name).scenario, bundled_files()[name].read_text("utf-8")
    files, lines = {}, []
    for key, table in declarations(scenario).items():
        if isinstance(table, TableParam) and table.default is not None:
            files[f"{key}.csv"] = _as_csv(table.default)
            lines.append(
                f'    {key} = ms.table("{table.kind}", "{key}.csv", source={table.source!r})'
            )
            for licence in (
                Path(str(table.default)).parent.glob("LICENSE.txt")
                if isinstance(table.default, Path)
                else ()
            ):
                files["TABLES_LICENSE.txt"] = licence.read_bytes()
    if scenario.fitted:
        files["fitted.csv"] = Path(scenario.fitted).read_bytes()
    if files:
        fitted = ', fitted="fitted.csv"' if scenario.fitted else ""
        code = code.replace(
            "\nimport microsim as ms\n", "\nimport dataclasses\n\nimport microsim as ms\n"
        )
        code += _OWN_TABLES.format(tables="\n".join(lines) or "    pass", fitted=fitted)
    return files | {_SCENARIO: code.encode()}


def _as_csv(source: pd.DataFrame | str | Path) -> bytes:
    if isinstance(source, pd.DataFrame):
        return csv_text(source).encode()
    if Path(source).suffix == ".parquet":
        frame = pd.read_parquet(source)
        return csv_text(frame.reset_index(drop=not any(frame.index.names))).encode()
    return Path(source).read_bytes()
