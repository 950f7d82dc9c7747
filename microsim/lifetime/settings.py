"""Reads a setting: a plain value, `By` a column, `Bands` of a clock, or a function of patients."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from microsim.errors import UserError, check_known, check_number
from microsim.history import Array
from microsim.inputs.quantities import DAYS_IN_YEAR, Duration, Quantity, check_kind
from microsim.lifetime.moment import CLOCKS, Moment, among, at, clock, refuse, settled_for
from microsim.population.people import By, cases

ROUNDING = 1e-9
"""Years. A clock this near an edge has reached it."""
_SHORTEST_STEP, LONGEST_STEP = 1 / DAYS_IN_YEAR, 1 / 12


@dataclass(frozen=True)
class Bands:
    """A value for each band of "age", "time_in_state" or "time_since_entry".

    Each key starts a band: an age in years, or a time. The last band has no end unless `until`
    gives one. It is an error for a patient to need a value outside the bands. A value may itself
    be `Bands` or `By`.

    >>> from microsim import rate
    >>> Bands("age", {60: rate(0.01), 70: rate(0.03)}).starts.tolist()
    [60.0, 70.0]
    """

    on: str
    values: Mapping[Any, Any]
    until: float | Duration | None = None
    name: str = ""
    """What errors call it. By default, the input that its values came from."""

    def __post_init__(self) -> None:
        check_known(self.on, CLOCKS, "a clock")
        if not self.values or any(a >= b for a, b in pairwise([*self.starts, self.end])):
            raise UserError(f"Bands of {self.on} must be given, each starting after the last.")

    def _years(self, edge: Any) -> float:
        if isinstance(edge, Duration):
            return edge.years
        if self.on != "age" and edge != 0:
            check_kind(edge, f"the edge of a band of {self.on}", Duration)
        check_number(edge, "the edge of a band", low=0)
        return float(edge)

    @cached_property
    def starts(self) -> Array:
        return np.array([self._years(start) for start in self.values])

    @property
    def end(self) -> float:
        return math.inf if self.until is None else self._years(self.until)


class PerPatient:
    """A function of the patients that does not change with time, and whose values are sound."""

    def __call__(self, patients: Moment) -> Any:
        raise NotImplementedError


def band_of(bands: Bands, years: Array) -> Array:
    return np.maximum(np.searchsorted(bands.starts, years + ROUNDING, "right") - 1, 0)


def check_covers(bands: Bands, moment: Moment, years: Array, what: str) -> None:
    def complaint(row: int) -> str:
        table = bands.name or inputs_of(bands) or "its table"
        edge = (
            f"ends at {bands.end:g}" if years[row] > bands.end else f"starts at {bands.starts[0]:g}"
        )
        reading = f"{bands.on.replace('_', ' ')} {years[row]:.4g}"
        return f"{what} is needed for {reading}, but {table} {edge} years."

    refuse(moment, (years < bands.starts[0] - ROUNDING) | (years > bands.end + ROUNDING), complaint)


def parts_of(setting: Any) -> Iterator[Any]:
    """The setting and all that is nested in it."""
    yield setting
    if isinstance(setting, By | Bands):
        for part in (setting.cases if isinstance(setting, By) else setting.values).values():
            yield from parts_of(part)


def is_plain(setting: Any) -> bool:
    return not (isinstance(setting, By | Bands) or callable(setting))


def plain_values(setting: Any) -> Iterable[Any]:
    return (setting,) if is_plain(setting) else filter(is_plain, parts_of(setting))


def is_read_in_steps(part: Any) -> bool:
    if isinstance(part, By):
        return part.column in CLOCKS
    return callable(part) and not isinstance(part, PerPatient)


def varies(setting: Any) -> bool:
    """Whether it can change while a patient stays in a state."""
    return any(isinstance(part, Bands) or is_read_in_steps(part) for part in parts_of(setting))


def inputs_of(*settings: Any) -> str:
    """The inputs and tables behind these settings, in words."""
    names: dict[str, None] = {}
    for part in (part for setting in settings for part in parts_of(setting)):
        if isinstance(part, Quantity) and part.input:
            whole = part.input if any(part is s for s in settings) else part.input.split(".")[0]
            names[f'input "{whole}"'] = None
        elif isinstance(part, Bands) and part.name:
            names[part.name] = None
    return ", ".join(names)


def changed(setting: Any, change: Callable[[Any], Any]) -> Any:
    """The same setting, with each value passed through `change`."""
    if isinstance(setting, By):
        return replace(setting, cases={k: changed(v, change) for k, v in setting.cases.items()})
    if isinstance(setting, Bands):
        return replace(setting, values={k: changed(v, change) for k, v in setting.values.items()})
    if callable(setting):
        return lambda patients: changed(setting(patients), change)
    return change(setting)


def values(setting: Any, moment: Moment, what: str) -> Iterator[tuple[Array, Any]]:
    """Splits patients into groups, each with one plain value: (rows, value)."""
    for rows, case in cases(setting, moment):
        group = among(moment, rows)
        if isinstance(case, Bands):
            years = clock(group, case.on)
            check_covers(case, group, years, what)
            band, listed = band_of(case, years), list(case.values.values())
            for k in np.flatnonzero(np.bincount(band)).tolist():
                inside = np.flatnonzero(band == k)
                for within, value in values(listed[k], among(group, inside), what):
                    yield rows[inside[within]], value
        elif isinstance(case, PerPatient):
            yield rows, case(group)
        elif callable(case):
            for within, value in values(case(group), group, what):
                yield rows[within], _checked(value, among(group, within), what)
        else:
            yield rows, case


def _checked(value: Any, moment: Moment, what: str) -> Any:
    amount = value.amount if isinstance(value, Quantity) else value
    if not isinstance(amount, np.ndarray):
        return value
    if amount.dtype == object:
        raise UserError(f"{what}: put the unit outside, as in ms.rate(np.where(..., 0.1, 0.2)).")
    if amount.shape not in ((), (len(moment),)):
        raise UserError(f"{what}: its function must return one value, or one for each patient.")
    if not isinstance(value, Quantity):
        return value
    source = inputs_of(value)
    what = f"{what} ({source})" if source else what
    return replace(value, amount=within(amount, *value.limits, moment, what))


def within(numbers: Any, low: float, high: float, moment: Moment, what: str) -> Array:
    """Refuses numbers outside the limits."""
    found = np.broadcast_to(np.asarray(numbers, float), len(moment))
    bad = ~(np.isfinite(found) & (found >= low) & (found <= high))

    def complaint(row: int) -> str:
        limit = f"above {high:g}" if found[row] > high else f"below {low:g}"
        cause = f"cannot be {limit}" if math.isfinite(found[row]) else "must be a finite number"
        return f"{what} comes to {found[row]:.6g}, but {cause}."

    refuse(moment, bad, complaint)
    return np.where(bad, 0, found)


def read(setting: Any, moment: Moment, number: Callable[[Any], Any], what: str) -> Any:
    """`number` of each patient's value. A plain setting gives one number for all."""
    if is_plain(setting):
        return number(setting)
    if isinstance(setting, PerPatient):
        return number(setting(moment))
    found = np.empty(len(moment))
    for rows, value in values(setting, moment, what):
        found[rows] = number(value)
    return found


def read_number(setting: Any, moment: Moment, low: float, high: float, what: str) -> Any:
    """For a setting with no unit. A plain one was checked when it was given."""

    def number(value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            check_number(value, what)
        return value

    if is_plain(setting):
        return setting
    return within(read(setting, moment, number, what), low, high, moment, what)


def next_step(moment: Moment) -> Array:
    """Steps start short after a transition, when functions of history change fastest."""
    return clock(moment) + np.clip(settled_for(moment) / 4, _SHORTEST_STEP, LONGEST_STEP)


def next_edge(settings: Iterable[Any], moment: Moment) -> Array:
    """The years since entry at which any of their bands next changes."""
    now, until = clock(moment), np.full(len(moment), np.inf)
    parts = [part for setting in settings for part in parts_of(setting)]
    for name in CLOCKS:
        tables = [part for part in parts if isinstance(part, Bands) and part.on == name]
        if tables:
            edges = np.unique(np.concatenate([[*t.starts, t.end, np.inf] for t in tables]))
            years = clock(moment, name)
            ahead = edges[np.searchsorted(edges, years + ROUNDING, "right")] - years
            until = np.minimum(until, now + ahead)
    return until


def steady_until(settings: Sequence[Any], moment: Moment) -> Array:
    """The years since entry up to which, in continuous time, all these are taken as constant."""
    until = next_edge(settings, moment)
    has_function = any(is_read_in_steps(part) for setting in settings for part in parts_of(setting))
    return np.minimum(until, next_step(moment)) if has_function else until


def pieces(
    moment: Moment, end: Array, until: Callable[[Moment], Array]
) -> Iterator[tuple[Array, Moment, Array]]:
    """Cuts each patient's time from now to `end` where `until` says: (rows, start, stop)."""
    rows = np.arange(len(moment))
    while len(rows):
        stop = until(moment)
        stop = np.where(stop < end - ROUNDING, stop, end)
        yield rows, moment, stop
        left = np.flatnonzero(stop < end)
        rows, end, moment = rows[left], end[left], among(at(moment, stop), left)


def midway(moment: Moment, stop: Array) -> Moment:
    return at(moment, (clock(moment) + stop) / 2)
