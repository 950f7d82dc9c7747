"""What a page and its charts are drawn from: a folder's records and small tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from microsim.errors import UserError
from microsim.report.palette import colours_of
from microsim.results.schema import FOLDERS
from microsim.results.storage.folder import read_records, read_table

# Older runs lack some of these, and so do results that came from no scenario.
_DEFAULTS: dict[str, Any] = {
    **dict.fromkeys(["command_line", "question", "wtp", "perspective", "price_year"]),
    **dict.fromkeys(["patients_per_year", "replications"]),
    **dict.fromkeys(["strategies", "inputs", "cautions", "counted_events"], ()),
    **{"effect": "qalys", "currency": "", "hospitals": {}, "tables": {}, "cycles": {}},
    **{"relative_volumes": {}, "read": ()},
}


@dataclass(frozen=True)
class StoredResult:
    """One run or analysis."""

    kind_name: str
    about: dict[str, Any]
    tables: Mapping[str, pd.DataFrame]
    colours: Mapping[str, str]
    """Of every strategy in the folder."""

    @property
    def strategies(self) -> list[str]:
        return list(self.about["strategies"])

    @property
    def reference(self) -> str:
        return self.strategies[0]

    @property
    def others(self) -> list[str]:
        return self.strategies[1:]

    @property
    def comparable(self) -> "StoredResult":
        """Without the strategies that have another number of patients than the reference."""
        apart = list(self.about.get("relative_volumes", ()))
        about = self.about | {"strategies": [name for name in self.strategies if name not in apart]}
        tables = {
            name: table[~table["strategy"].isin(apart)] if "strategy" in table else table
            for name, table in self.tables.items()
        }
        return replace(self, about=about, tables=tables) if apart else self


def read_results(folder: Path) -> list[StoredResult]:
    """All that are complete. The tables with a row for each patient or day are never opened."""
    records = {k: _DEFAULTS | each for k, each in read_records(folder).items() if each["complete"]}
    if not records:
        raise UserError(f"Nothing in {folder} finished, so there is nothing to report.")
    colours = colours_of(name for each in records.values() for name in each["strategies"])
    return [StoredResult(k, each, _tables(folder, each), colours) for k, each in records.items()]


def _tables(folder: Path, about: dict[str, Any]) -> dict[str, pd.DataFrame]:
    found = {k: read_table(folder, about, k) for k in about["outputs"] if k not in FOLDERS}
    return {
        name: table.astype(dict.fromkeys(table.select_dtypes("category"), object))
        for name, table in found.items()
    }
