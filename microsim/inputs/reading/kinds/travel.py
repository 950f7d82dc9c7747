"""Drive times from areas to hospitals and between hospitals, as a matrix or as a list of pairs."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.cells import as_text, matches, squashed, words
from microsim.inputs.reading.columns.durations import (
    ASSUMED,
    SAY_WHICH,
    WRITTEN,
    read_minutes,
    time_unit,
)
from microsim.inputs.reading.columns.headers import also_named_by, unused_headings, without_totals
from microsim.inputs.reading.columns.ids import in_words, respellings
from microsim.inputs.reading.columns.stated import unit_columns
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.columns.units import (
    CLOCKS,
    DISTANCES,
    MINUTES,
    Unit,
    split_time_unit,
    time_unit_in,
    time_unit_of_heading,
    without_time_unit,
)
from microsim.inputs.reading.columns.wording import counted, listed
from microsim.inputs.reading.formats import limits
from microsim.inputs.reading.kinds import areas, hospitals
from microsim.inputs.reading.kinds.travel_checks import check_unit_is_likely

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
_A_TIME = r"(total|of)?(travel|drive|driving|transfer|journey)?(times?|durations?)?"


@dataclass(frozen=True, eq=False)
class _DriveTimes:
    table: Table
    origins: pd.Series
    destinations: list[str]
    minutes: Array
    """NaN where none is given, and minus infinity where one is wrong."""
    unit: str
    """The one that was named. Empty if any column has none."""


def understand_travel(table: Table) -> pd.DataFrame:
    times = _read(table, "area", "hospital")
    table, minutes = times.table, times.minutes
    _blanks_as_no_route(table, minutes)
    unread = np.isneginf(minutes).any(axis=1)
    nearest = minutes.min(axis=1, initial=math.inf)
    stranded = table.frame.index.isin(times.origins.index[np.isinf(nearest) & ~unread])
    table.report_cells(stranded, "area", "can reach no hospital. Give it a time to at least one.")
    return _matrix("area", times.origins, times.destinations, minutes)


def understand_transfers(table: Table) -> pd.DataFrame:
    times = _read(table, "hospital", "destination")
    table, minutes = times.table, times.minutes
    if table.problems:
        return pd.DataFrame()
    destinations = _spelt_as_origins(table, times.destinations, times.origins)
    row_of = pd.Index(times.origins).get_indexer(destinations)
    columns = np.flatnonzero(row_of >= 0)
    both = np.ix_(row_of[columns], columns)
    square = minutes[both]
    np.fill_diagonal(square, np.nan_to_num(square.diagonal(), posinf=math.inf))
    one_way = np.isnan(square) & np.isfinite(square.T)
    minutes[both] = np.where(one_way, square.T, square)
    if one_way.any():
        pairs = counted(int(one_way.sum()), "pair")
        warn(f"{table.name}: a time one way only for {pairs}, which was used both ways.")
    _blanks_as_no_route(table, minutes)
    return _matrix("hospital", times.origins, destinations, minutes)


def _blanks_as_no_route(table: Table, minutes: Array) -> None:
    if not table.problems and (blank := int(np.isnan(minutes).sum())):
        warn(f"{table.name}: no time for {counted(blank, 'pair')}, taken to mean no route.")
    minutes[np.isnan(minutes)] = math.inf


def _spelt_as_origins(table: Table, destinations: list[str], origins: Iterable[str]) -> list[str]:
    if changes := respellings(destinations, origins):
        warn(f"{table.name}: {in_words(changes)}.")
    return [changes.get(each, each) for each in destinations]


def _matrix(origin: str, ids: pd.Series, destinations: list[str], minutes: Array) -> pd.DataFrame:
    frame = pd.DataFrame(minutes, ids.index, destinations, copy=False)
    frame.insert(0, origin, ids, allow_duplicates=True)
    return frame


def _read(table: Table, origin: str, destination: str) -> _DriveTimes:
    if table.has(destination):
        table = also_named_by(table, "minutes", _names_a_time)
    if table.has(destination) and (
        table.has("minutes")
        or not table.has(origin)
        or table.cells(origin).duplicated().any()
        or _distances(table)
    ):
        table = without_totals(table, origin)
        times = _from_pairs(table, origin, destination)
    else:
        table = without_totals(_with_row_names(table, origin), origin)
        times = _from_matrix(table, origin)
    table.note_use(origin)
    if not table.problems:
        if not times.unit and (named := time_unit_in(Path(table.file).stem)) and named != MINUTES:
            raise UserError(
                f"{table.name}: only the file's name gives a unit, {named.name}. "
                f"Times are needed, not distances. {SAY_WHICH}"
                if named in DISTANCES
                else f"{table.name}: only the file's name says {named.name}. {SAY_WHICH}"
            )
        check_unit_is_likely(table, times.minutes, times.unit)
    return times


def _names_a_time(heading: str) -> bool:
    unit, rest = time_unit_of_heading(heading), squashed(without_time_unit(heading))
    return unit not in DISTANCES and bool(rest or unit) and bool(re.fullmatch(_A_TIME, rest))


def _distances(table: Table) -> list[str]:
    return [each for each in unused_headings(table) if time_unit_of_heading(each) in DISTANCES]


def _from_matrix(table: Table, origin: str) -> _DriveTimes:
    ids = table.ids(origin)
    if not table.has(origin):
        return _DriveTimes(table, ids, [], np.empty((len(ids), 0)), "")
    corner = table.label(origin)
    cells = replace(table, headings={}, title=f"{table.title}; {corner}")
    headings = [each for each in table.frame.columns if each != table.cells(origin).name]
    plain = _plain_minutes(table, headings)
    if plain is None:
        headings = [each for each in headings if not _is_text(cells, each)]
    names, units = _destinations(cells, headings)
    if len(names) < len(headings):
        plain = None
    minutes = np.empty((len(ids), len(names)), order="F") if plain is None else plain
    named = []
    for at, (heading, unit) in enumerate(units.items()):
        if plain is None or unit in CLOCKS:
            minutes[:, at], name = read_minutes(cells, heading, unit)
        elif unit:
            minutes[:, at], name = unit.convert(minutes[:, at]), unit.name
        else:
            name = ""
        cells.note_use(heading, name or ASSUMED, "times to hospitals")
        named.append(name)
    is_bare = [
        not name and bool(np.isfinite(minutes[:, at]).any()) for at, name in enumerate(named)
    ]
    if any(is_bare) and (others := set(named) - {"", MINUTES.name, WRITTEN}):
        bare = list(units)[is_bare.index(True)]
        raise UserError(
            f'{table.name}: column "{bare}" names no unit, and others are in {min(others)}. '
            "Name it in each heading."
        )
    return _DriveTimes(table, ids, names, minutes, "" if any(is_bare) else max(named, default=""))


def _is_text(cells: Table, heading: str) -> bool:
    """Whether a column beside the times holds names or the like."""
    texts = as_text(cells.cells(heading))
    if matches(texts[:1], r"-?\d.*").any() or matches(texts, r"(pt)?-?\d.*|=.*").any():
        return False
    numerals = cells.numerals(heading)
    is_text = bool(numerals.unreadable.any() and np.isnan(numerals.values).all())
    if is_text and heading not in unit_columns(cells):
        warn(f'{cells.name}: column "{heading}" holds no times, so is not used.')
    return is_text


def _destinations(cells: Table, headings: list[str]) -> tuple[list[str], dict[str, Unit | None]]:
    """The hospital that each column is of, and the unit of each by its heading."""
    parts = {heading: split_time_unit(heading) for heading in headings}
    suffixes = {suffix for _, suffix in parts.values()}
    all_name_one = all(map(time_unit_in, headings))
    for heading, (_, suffix) in parts.items():
        # "Site S", "Royal (H)" and "Seven Mile" are only names.
        is_sure = len(suffix) > 1 and suffix.islower()
        is_shared = len(suffixes) == 1 and (suffix.islower() or len(headings) > 1)
        if not suffix or not (is_sure or is_shared or (len(suffix) > 1 and heading[-1] in ")]")):
            parts[heading] = heading, heading if all_name_one else ""

    def own_unit(text: str) -> Unit | None:
        return time_unit_of_heading(parts[text][1] if text in parts else text)

    far = [x for x in headings if {own_unit(x), own_unit(cells.units.get(x, ""))} & {*DISTANCES}]
    if far and len(far) < len(headings):
        warn(f"{cells.name}: did not use {listed(far)}, as distances are not times.")
        headings = [each for each in headings if each not in far]
    found: dict[tuple[str, str], Unit | None] = {}
    units = {}
    for heading in headings:
        if (labels := (parts[heading][1], cells.units.get(heading, ""))) not in found:
            found[labels] = time_unit(cells, heading, in_heading=own_unit)
        units[heading] = found[labels]
    names = [parts[heading][0] for heading in headings]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise UserError(f'{cells.name}: two columns give times to "{repeated[0]}". Keep one.')
    return names, units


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
    is_label = re.match(rf"(from|origin|{origin}s?|id|code|name|unnamed)\b", words(corner))
    if is_label or _names_a_time(corner) or not without_time_unit(corner):
        return replace(table, headings={origin: corner})
    return table


def _from_pairs(table: Table, origin: str, destination: str) -> _DriveTimes:
    if not table.has("minutes") and (distances := _distances(table)):
        raise UserError(
            f"{table.name}: has {listed(distances)}, and a distance is not a time. Add a column "
            f'"minutes", or name the one with times by --column {table.kind}.minutes=HEADING.'
        )
    rows, origins = table.repeated_ids(origin, table.spellings(destination).codes)
    columns, destinations = table.repeated_ids(destination, rows)
    table.note_use(destination)
    first_rows = table.frame.index[np.unique(rows, return_index=True)[1]].tolist()
    if origin == "hospital":
        destinations = _spelt_as_origins(table, destinations, origins)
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
    named = time_unit(table, "minutes") if table.has("minutes") else None
    given, unit = read_minutes(table, "minutes", named)
    minutes[rows, columns] = given if table.has("minutes") else -math.inf
    table.note_use("minutes", unit or ASSUMED)
    ids = pd.Series(origins, first_rows, dtype=object)
    return _DriveTimes(table, ids, destinations, minutes, unit)
