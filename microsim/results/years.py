"""Builds years.parquet from each replication's yearly totals."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from microsim.history import Array

Totals = Mapping[str, Array]


def add_totals(first: Totals, second: Totals) -> Totals:
    if not first:
        return second
    years = max(map(len, (*first.values(), *second.values())))
    return {
        name: _pad(name, first[name], years) + _pad(name, second[name], years) for name in first
    }


def _pad(name: str, values: Array, years: int) -> Array:
    """After its last year a replication's patients stay as they are, and nothing accrues."""
    mode = "edge" if name.startswith("share_") else "constant"
    return np.pad(values, (0, years - len(values)), mode)  # type: ignore[call-overload]


def years_table(totals: Mapping[str, Totals], patients: int) -> pd.DataFrame | None:
    names = list(dict.fromkeys(name for each in totals.values() for name in each))
    if not names:
        return None
    years = max(len(values) for each in totals.values() for values in each.values())
    names.sort(key=lambda name: not name.startswith("share_"))
    frames = [
        pd.DataFrame(
            {"strategy": strategy, "year": np.arange(1, years + 1)}
            | {name: _pad(name, own.get(name, np.zeros(1)), years) / patients for name in names}
        )
        for strategy, own in totals.items()
    ]
    return pd.concat(frames, ignore_index=True)
