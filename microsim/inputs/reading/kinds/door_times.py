"""The times from a hospital's door, in minutes, from the hospitals table."""

import math
import re

import numpy as np

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.cells import squashed
from microsim.inputs.reading.columns.durations import ASSUMED, SAY_WHICH, read_minutes, time_unit
from microsim.inputs.reading.columns.headers import also_named, unused_headings
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.columns.units import DISTANCES, Unit, time_unit_in, without_time_unit

SCAN, SCAN_TO_NEEDLE, NEEDLE = "door_to_scan_min", "scan_to_needle_min", "door_to_needle_min"
_OTHER_NAMES = {
    SCAN: "doorto(ct|imaging|image)",
    SCAN_TO_NEEDLE: "(ct|imaging)toneedle",
    NEEDLE: "dtn|dnt|d2n|arrivaltoneedle|doorto(ivt|tpa|thrombolysis)",
    "door_to_puncture_min": "dtg|dtp|doorto(groin|groinpuncture|arterialpuncture)",
    "door_in_door_out_min": "dido",
    "door_to_puncture_after_transfer_min": "doortogroinaftertransfer",
}
TIMES = tuple(_OTHER_NAMES)
# No hospital's median is outside these, but one in seconds or hours would be.
_SHORTEST, _LONGEST = 4, 480


def with_time_headings(table: Table) -> Table:
    """Finds headings that differ from ours in their unit, as "Median door to scan (hours)" does."""
    for time, others in _OTHER_NAMES.items():
        name = rf"(median)?({squashed(time.removesuffix('_min'))}|{others})(time)?(median)?"
        spare = unused_headings(table)
        found = [each for each in spare if re.fullmatch(name, squashed(without_time_unit(each)))]
        table = also_named(table, time, found)
    return table


def read_times(table: Table) -> dict[str, Array]:
    times = {column: _minutes(table, column) for column in TIMES if table.has(column)}
    return times | _steps_to_the_needle(table, times) if NEEDLE in times else times


def _time_unit_in_title(text: str) -> Unit | None:
    """A distance there is about some other column."""
    unit = time_unit_in(text)
    return None if unit in DISTANCES else unit


def _minutes(table: Table, column: str) -> Array:
    minutes, unit = read_minutes(table, column, time_unit(table, column, _time_unit_in_title))
    table.note_use(column, unit or ASSUMED)
    table.report((minutes == 0) | (minutes == math.inf), column, "must be above 0, or blank.")
    minutes = np.where(np.isinf(minutes), math.nan, minutes)
    given = minutes[minutes > 0]
    if len(given) and not _SHORTEST <= (usual := np.median(given)) <= _LONGEST:
        where = table.where(column)
        if not unit:
            other = "seconds" if usual > _LONGEST else "hours"
            raise UserError(f"{where}: is usually {usual:g}. Are these {other}? {SAY_WHICH}")
        warn(f"{where}: is usually {usual:.4g} minutes. Are its times really {unit}?")
    return minutes


def _steps_to_the_needle(table: Table, times: dict[str, Array]) -> dict[str, Array]:
    """Door to needle and either of its two steps give the other."""
    whole = times[NEEDLE]
    scan, rest = (times.get(step, np.full(len(whole), math.nan)) for step in (SCAN, SCAN_TO_NEEDLE))
    has_one = np.isnan(scan) != np.isnan(rest)
    cause = "is no longer than one of its steps, door to scan and scan to needle. Correct it."
    table.report_cells(has_one & (whole <= np.fmax(scan, rest)), NEEDLE, cause)
    # Medians need not add up exactly.
    if (differs := np.abs(scan + rest - whole) > 0.2 * whole).any():
        cause = "is far from the sum of its two steps, which were used instead."
        warn(str(table.error(table.frame.index[differs][0], NEEDLE, cause)))
    steps = {
        SCAN: np.where(np.isnan(scan), whole - rest, scan),
        SCAN_TO_NEEDLE: np.where(np.isnan(rest), whole - scan, rest),
    }
    return {step: minutes for step, minutes in steps.items() if not np.isnan(minutes).all()}
