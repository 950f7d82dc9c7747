"""A scenario's inputs, as a table or a sheet to edit."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from microsim.errors import warn_of_no_effect
from microsim.files import check_free
from microsim.inputs.saving import save_tables
from microsim.inputs.sheet import sheet_of
from microsim.scenario.loading import load
from microsim.scenario.options import checked_options
from microsim.scenario.scenario import Scenario, inputs_for
from microsim.scenario.tables_read import tables_read


def list_inputs(
    scenario: str | Path | Scenario,
    *,
    set: Mapping[str, Any] | None = None,
    inputs: Any = None,
    tables: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    save: str | Path | None = None,
    overwrite: bool = False,
) -> pd.DataFrame:
    """Every input of a scenario, with its value, unit, distribution and source.

    `save` also writes them to a .csv or .xlsx file, a row for each value, for `inputs=` to read.
    """
    request = checked_options({"set": set, "inputs": inputs, "tables": tables, "columns": columns})
    loaded = load(scenario)
    found = inputs_for(loaded.scenario, loaded.folder, request)
    if save is not None:
        check_free(Path(save).expanduser(), overwrite)
        save_tables(save, {"inputs": sheet_of(found.declarations)})
    elif overwrite:
        warn_of_no_effect("--overwrite", "nothing is written without --save")
    listed = pd.DataFrame(found.describe())
    listed.attrs["read"] = tables_read(found, (), is_bundled=loaded.is_bundled)
    return listed
