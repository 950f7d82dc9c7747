"""Drive times for a region that has no matrix of them."""

from functools import lru_cache

import numpy as np
import pandas as pd

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.kinds.coordinates import kilometres

# A straight line through England's matrix, for distances under 100 km.
_MINUTES_TO_SET_OFF, _MINUTES_A_KM = 15.9, 0.81
_COORDINATES = ["latitude", "longitude"]


def estimate_travel(areas: Table | None, hospitals: Table) -> Table:
    if areas is None:
        raise UserError("A network with no travel needs areas=..., to estimate it from.")
    _warn_of_straight_lines("travel")
    return _from_coordinates(areas, hospitals, "travel", "area")


def estimate_transfers(hospitals: Table, travel: Table) -> Table:
    if _is_placed(hospitals) and hospitals.frame[_COORDINATES].notna().all(axis=None):
        _warn_of_straight_lines("transfers")
        return _from_coordinates(hospitals, hospitals, "transfers", "hospital")
    warn(
        "There is no table of transfers, so each is taken to be the drive from the area nearest "
        "the first hospital. For real times, add --table transfers=FILE."
    )
    minutes = travel.frame[list(hospitals.frame["hospital"])].to_numpy(float)
    between = minutes[minutes.argmin(axis=0)]
    return _as_table(
        np.minimum(between, between.T), hospitals, hospitals, "transfers", "hospital", travel
    )


def _warn_of_straight_lines(kind: str) -> None:
    warn(
        f"There is no table of {kind}, so drives are estimated as {_MINUTES_TO_SET_OFF} minutes "
        f"plus {_MINUTES_A_KM} a kilometre in a straight line. In England that is out by 7 minutes "
        "on average, and it knows nothing of coasts or hills. For real times, add --table "
        f"{kind}=FILE."
    )


def _is_placed(table: Table) -> bool:
    return set(_COORDINATES) <= set(table.frame)


@lru_cache(maxsize=4)
def _from_coordinates(origins: Table, hospitals: Table, kind: str, column: str) -> Table:
    for table in (origins, hospitals):
        remedy = f"or add --table {kind}=FILE."
        if not _is_placed(table):
            raise UserError(f'{table.name}: needs columns "latitude" and "longitude", {remedy}')
        table.report(
            table.frame[_COORDINATES].isna().any(axis=1),
            "latitude",
            f"is blank. Fill it in, {remedy}",
        )
    minutes = _MINUTES_TO_SET_OFF + _MINUTES_A_KM * kilometres(origins.frame, hospitals.frame)
    return _as_table(minutes, origins, hospitals, kind, column, origins)


def _as_table(
    minutes: Array, origins: Table, hospitals: Table, kind: str, column: str, source: Table
) -> Table:
    if kind == "transfers":
        np.fill_diagonal(minutes, 0)
    frame = pd.DataFrame(minutes, origins.frame.index, list(hospitals.frame["hospital"]))
    frame.insert(0, column, origins.frame[column])
    return Table(frame, f"the estimated {kind}", f"{kind} {source.sha256} {hospitals.sha256}", kind)
