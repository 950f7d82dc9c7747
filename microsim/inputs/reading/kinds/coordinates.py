"""Latitude and longitude: reading them, noticing when they are swapped, and distances."""

import numpy as np
import pandas as pd

from microsim.errors import warn
from microsim.history import Array
from microsim.inputs.reading.columns.table import Table

ALIASES = {"latitude": "lat latitude_deg", "longitude": "lon long lng longitude_deg"}

_EARTH_RADIUS_KM = 6371.0088
_FAR_KM = 500
_SWAP = "Swap them back."


def kilometres(from_frame: pd.DataFrame, to_frame: pd.DataFrame) -> Array:
    """Great-circle distances, with a row for each row of `from_frame`."""
    return _haversine(_points(from_frame)[:, :, None], _points(to_frame)[:, None, :])


def read_coordinates(table: Table) -> dict[str, Array]:
    """In decimal degrees, NaN where blank. Empty unless the table has both columns."""
    present = [column for column in ALIASES if table.has(column)]
    if len(present) == 1:
        warn(f'{table.name}: "{present[0]}" is not used, as it needs both latitude and longitude.')
    if len(present) < 2:
        return {}
    latitude, longitude = (
        table.checked(column, table.numerals(column, 180, "°"), -180, 180, blank_ok=True)
        for column in ALIASES
    )
    for column in ALIASES:
        table.note_use(column, "degrees")
    beyond = np.abs(latitude) > 90
    cause = f"is beyond 90. Are latitude and longitude swapped? {_SWAP}"
    table.report_cells(beyond, "latitude", cause)
    points = np.where(beyond, np.nan, np.array([latitude, longitude]))
    table.report(
        _nearer_if_swapped(points, points),
        "latitude",
        f"latitude and longitude seem swapped, as the other rows are far from here. {_SWAP}",
    )
    return {"latitude": latitude, "longitude": longitude}


def check_same_part_of_the_world(areas: Table, hospitals: Table) -> None:
    """Raises if one table's latitude and longitude are swapped against the other's."""
    if not all(column in table.frame for table in (areas, hospitals) for column in ALIASES):
        return
    sites = _points(hospitals.frame)
    swapped = _nearer_if_swapped(sites, _points(areas.frame))
    if swapped.sum() > np.isfinite(sites).all(axis=0).sum() / 2:
        raise hospitals.error(
            hospitals.frame.index[swapped][0],
            "latitude",
            f"the hospitals are far from the areas of {areas.name}, and would be among them with "
            "latitude and longitude swapped. Swap the two headings in whichever file is wrong.",
        )


def _nearer_if_swapped(points: Array, others: Array) -> Array:
    others = others[:, np.isfinite(others).all(axis=0)]
    if not others.size:
        return np.zeros(points.shape[1], bool)
    # A real place, since the mean of swapped and unswapped rows is near neither.
    middle = others[:, [np.argsort(others[0])[others.shape[1] // 2]]]
    usual = np.quantile(_haversine(others, middle), 0.5, method="lower")
    as_given, swapped = _haversine(points, middle), _haversine(points[::-1], middle)
    far = as_given > max(_FAR_KM, 4 * usual)
    among_them = swapped < np.minimum(as_given / 4, max(_FAR_KM, 3 * usual))
    return far & among_them & (np.abs(points[1]) <= 90)


def _points(frame: pd.DataFrame) -> Array:
    return frame[list(ALIASES)].to_numpy(float).T


def _haversine(start: Array, end: Array) -> Array:
    (north, east), (to_north, to_east) = np.radians(start), np.radians(end)
    across = np.cos(north) * np.cos(to_north) * np.sin((to_east - east) / 2) ** 2
    chord = np.clip(np.sin((to_north - north) / 2) ** 2 + across, 0, 1)
    return 2 * _EARTH_RADIUS_KM * np.arcsin(np.sqrt(chord))
