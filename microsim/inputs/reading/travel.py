"""Drive times from areas to hospitals and between hospitals, as a matrix or as a list of pairs."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from microsim.errors import warn
from microsim.history import Array
from microsim.inputs.reading import areas, hospitals, limits
from microsim.inputs.reading.cells import words
from microsim.inputs.reading.headers import without_totals
from microsim.inputs.reading.numerals import Numerals
from microsim.inputs.tables import Table, counted

_TIMES = ("time", "travel_time", "drive_time", "transfer_time", "duration", "travel", "drive")
_UNITS = ("min", "mins", "minutes", "s", "sec", "seconds", "h", "hours")
_MINUTES = " ".join(f"{time}_{unit}" for time in (*_TIMES, "transfer") for unit in _UNITS)
_MINUTES = f"min mins {_MINUTES} | {' '.join(_TIMES)} seconds hours"
_FROM, _TO = "origin origin_id from from_id source", "destination_id dest to to_id target"

TRAVEL_ALIASES = {
    "area": f"{_FROM} from_area {areas.IDS}",
    "hospital": f"destination {_TO} to_hospital {hospitals.IDS} | site hospital_name",
    "minutes": _MINUTES,
}
TRANSFER_ALIASES = {
    "hospital": f"{_FROM} from_hospital hospital_from origin_hospital | {hospitals.IDS} | site",
    "destination": f"{_TO} to_hospital hospital_to destination_hospital",
    "minutes": _MINUTES,
}
_SUSPICIOUS_MINUTES = 300


def understand_travel(table: Table) -> pd.DataFrame:
    table, origins, destinations, minutes = _read(table, "area", "hospital")
    if not table.problems and (blank := int(np.isnan(minutes).sum())):
        warn(f"{table.name}: no time for {counted(blank, 'pair')}, taken to mean no route.")
    unread = np.isneginf(minutes).any(axis=1)
    minutes[np.isnan(minutes)] = math.inf
    nearest = minutes.min(axis=1, initial=math.inf)
    stranded = table.frame.index.isin(origins.index[np.isinf(nearest) & ~unread])
    table.report_cells(stranded, "area", "can reach no hospital. Give it a time to at least one.")
    if not table.problems and np.median(nearest) > _SUSPICIOUS_MINUTES:
        warn(f"{table.name}: most areas are over 5 hours from any hospital. Are these minutes?")
    return _matrix("area", origins, destinations, minutes)


def understand_transfers(table: Table) -> pd.DataFrame:
    table, origins, destinations, minutes = _read(table, "hospital", "destination")
    if table.problems:
        return pd.DataFrame()
    row_of = pd.Index(origins).get_indexer(destinations)
    columns = np.flatnonzero(row_of >= 0)
    both = np.ix_(row_of[columns], columns)
    square = minutes[both]
    np.fill_diagonal(square, np.nan_to_num(square.diagonal(), posinf=math.inf))
    one_way = np.isnan(square) & np.isfinite(square.T)
    minutes[both] = np.where(one_way, square.T, square)
    if one_way.any():
        pairs = counted(int(one_way.sum()), "pair")
        warn(f"{table.name}: a time one way only for {pairs}, which was used both ways.")
    if blank := int(np.isnan(minutes).sum()):
        warn(f"{table.name}: no time for {counted(blank, 'pair')}, taken to mean no route.")
    minutes[np.isnan(minutes)] = math.inf
    return _matrix("hospital", origins, destinations, minutes)


def _matrix(origin: str, ids: pd.Series, destinations: list[str], minutes: Array) -> pd.DataFrame:
    frame = pd.DataFrame(minutes, ids.index, destinations, copy=False)
    frame.insert(0, origin, ids, allow_duplicates=True)
    return frame


def _read(table: Table, origin: str, destination: str) -> tuple[Table, pd.Series, list[str], Array]:
    """The minutes are NaN where none is given, and minus infinity where one is wrong."""
    if table.has(destination) and (
        table.has("minutes") or not table.has(origin) or table.cells(origin).duplicated().any()
    ):
        table = without_totals(table, origin)
        return table, *_from_pairs(table, origin, destination)
    table = without_totals(_with_row_names(table, origin), origin)
    ids = table.ids(origin)
    if not table.has(origin):
        return table, ids, [], np.empty((len(ids), 0))
    headings = [each for each in table.frame.columns if each != table.heading(origin)]
    if (plain := _plain_minutes(table, headings)) is not None:
        return table, ids, headings, plain
    cells = replace(table, headings={})
    minutes = np.empty((len(ids), len(headings)), order="F")
    destinations: list[str] = []
    for heading in headings:
        numerals = cells.numerals(heading, unit=hospitals.MINUTES)
        is_text = numerals.unreadable.any() and np.isnan(numerals.values).all()
        if is_text and not cells.text_at(int(numerals.unreadable.argmax()), heading)[0].isdigit():
            warn(f'{table.name}: column "{heading}" holds no times, so is not used.')
            continue
        minutes[:, len(destinations)] = _minutes(cells, heading, numerals)
        destinations.append(heading)
    return table, ids, destinations, minutes[:, : len(destinations)]


def _plain_minutes(table: Table, headings: list[str]) -> Array | None:
    """A matrix that needs no second look is read several times faster as a whole."""
    cells = table.frame[headings]
    types = set(cells.dtypes)
    if all(isinstance(each, np.dtype) and each.kind in "fiu" for each in types):
        minutes = cells.to_numpy(float, copy=True)
    elif types == {pd.ArrowDtype(pa.large_string())} and not table.decimal_comma:
        try:
            columns = [pa.array(column.array).cast(pa.float64()) for _, column in cells.items()]
        except pa.ArrowInvalid:
            return None
        minutes = np.array([column.to_numpy() for column in columns]).T
    else:
        return None
    return None if (minutes < 0).any() else minutes


def _with_row_names(table: Table, origin: str) -> Table:
    """A matrix's corner is often blank, or reads like "from/to"."""
    if table.has(origin):
        return table
    if table.margin is not None:
        return replace(table, frame=table.frame.assign(**{origin: table.margin}), headings={})
    corner = table.frame.columns[0]
    if re.match(rf"(from|origin|{origin}s?|id|code|name|unnamed)\b", words(corner)):
        return replace(table, headings={origin: corner})
    return table


def _from_pairs(table: Table, origin: str, destination: str) -> tuple[pd.Series, list[str], Array]:
    rows, origins = table.spellings(origin, blank_ok=False)
    columns, destinations = table.spellings(destination, blank_ok=False)
    first_rows = table.frame.index[np.unique(rows, return_index=True)[1]].tolist()
    if origin == "hospital":
        # A hospital that is only ever a destination needs a row too.
        seen_at = table.frame.index[np.unique(columns, return_index=True)[1]]
        firsts = dict(zip(origins, first_rows, strict=True))
        firsts |= {x: row for x, row in zip(destinations, seen_at, strict=True) if x not in firsts}
        origins, first_rows = list(firsts), list(firsts.values())
        columns, destinations = pd.Index(origins).get_indexer(destinations)[columns], origins
    limits.check_shape(f"{table.name}, as a matrix", len(origins), len(destinations))
    if table.has(origin):
        pairs = rows.astype(np.int64) * len(destinations) + columns
        if np.bincount(pairs).max() > 1 and table.has(destination):
            table.report_repeats(pairs, destination, "this pair")
    minutes = np.full((len(origins), len(destinations)), math.nan)
    given = _minutes(table, "minutes", table.numerals("minutes", unit=hospitals.MINUTES))
    minutes[rows, columns] = given if table.has("minutes") else -math.inf
    heading = words(table.heading("minutes"))
    if re.search(r"\b(s|secs?|seconds)$", heading):
        minutes /= 60
    elif re.search(r"\b(h|hrs?|hours)$", heading):
        minutes *= 60
    return pd.Series(origins, first_rows, dtype=object), destinations, minutes


def _minutes(table: Table, column: str, numerals: Numerals) -> Array:
    given = numerals.values
    no_route = given == math.inf
    unreadable = numerals.unreadable | numerals.percent
    finite = replace(numerals, values=np.where(no_route, 0, given), unreadable=unreadable)
    table.checked(column, finite, 0, math.inf, blank_ok=True)
    return np.where(unreadable | (given < 0), -math.inf, given)
