"""Judges whether a whole matrix of drive times can be in the unit that it was read in."""

import re

import numpy as np

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.cells import words
from microsim.inputs.reading.columns.durations import SAY_WHICH
from microsim.inputs.reading.columns.table import Table

# In England the usual drive to the nearest hospital is 20 minutes, and to any of them under 200.
# One city's times in seconds are near 200 and 1,000. Remote regions lie between, so get a warning.
_FAR_NEAREST, _FAR_NEAREST_TRANSFER, _FAR_USUAL = 90, 480, 300
_SHORTEST_USUAL = 3
_MOST_JUDGED = 1_000_000
_NO_MINUTES = r"\b(speeds?|km/h|kph|mph|fares?|prices?|tenths|hundredths)\b|[£$€]"


def check_unit_is_likely(table: Table, minutes: Array, unit: str) -> None:
    """`unit` is the one that was named, if any. With none, an unlikely matrix is refused."""
    is_of_times = re.search(r"\b(times?|durations?)\b(?!.*ths of)", table.title, re.I)
    if not unit and not is_of_times and (other := re.search(_NO_MINUTES, table.title, re.I)):
        raise UserError(
            f'{table.name}: its title says "{other[0]}", so it may not hold minutes. '
            "Give times in minutes. If it does, say so with FILE#minutes."
        )
    sample = minutes[:: max(minutes.size // _MOST_JUDGED, 1)]
    is_drive = np.isfinite(sample) & (sample > 0)
    if not is_drive.any():
        return
    drives = sample[is_drive]
    nearest = np.median(np.where(is_drive, sample, np.inf).min(axis=1)[is_drive.any(axis=1)])
    usual = np.median(drives)
    far = _FAR_NEAREST_TRANSFER if table.kind == "transfers" else _FAR_NEAREST
    too_long = (nearest > far and usual > _FAR_USUAL) or (
        nearest > max(far / 2, 60) and usual > 600
    )
    too_short = usual < _SHORTEST_USUAL and ((drives % 1).any() or bool(unit))
    found = f"the usual drive is {usual:g}, and that to the nearest hospital {nearest:g}"
    if unit:
        if (too_long and nearest > _FAR_USUAL) or too_short:
            warn(f"{table.name}: in minutes, {found}. Are its times really {unit}?")
    elif too_long or (too_short and drives.max() < 10):
        guess = "seconds" if too_long else "hours"
        raise UserError(f"{table.name}: names no unit, and {found}. Are these {guess}? {SAY_WHICH}")
    elif words(table.heading("minutes")) in ("duration", "durations"):
        question = f'{table.name}: is "{table.heading("minutes")}" in minutes or seconds? '
        question += "Routing tools such as OSRM give seconds."
        # As seconds, no drive would reach two minutes.
        if drives.max() >= 120:
            raise UserError(f"{question} {SAY_WHICH}")
        warn(f"{question} It was read as minutes. {SAY_WHICH}")
    elif usual > _FAR_USUAL or nearest > far * 2 / 3:
        warn(f"{table.name}: names no unit, and {found}. They were read as minutes. {SAY_WHICH}")
