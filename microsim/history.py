"""What the engines record, before any value is put on it.

`patient` is a position in the columns of the counted patients. Days count from that patient's
entry. Names are stored once, and rows hold positions in that list.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
NOWHERE = -1
DEAD = "dead"
DEATH = "death"


@dataclass(frozen=True)
class Labels:
    """A column of names, kept as codes. A code of -1 means none."""

    codes: Array
    names: tuple[str, ...]

    @classmethod
    def repeat(cls, name: str, size: int) -> Self:
        return cls(np.zeros(size, np.int32), (name,))

    @classmethod
    def none(cls, size: int) -> Self:
        return cls(np.full(size, NOWHERE, np.int32), ())

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        position = {name: code for code, name in enumerate(names)}
        recoded = [
            np.array([*(position[name] for name in part.names), NOWHERE], np.int32)[part.codes]
            for part in parts
        ]
        return cls(np.concatenate(recoded), names)

    def __getitem__(self, rows: Array | slice) -> Self:
        return replace(self, codes=self.codes[rows])

    def among(self, names: Iterable[str]) -> Array:
        wanted = set(names)
        is_wanted = np.array([*(name in wanted for name in self.names), False])
        if is_wanted.sum() == 1:
            return self.codes == int(is_wanted.argmax())
        return is_wanted.take(self.codes)

    def decode(self) -> Array:
        return np.array([*self.names, None], object)[self.codes]


Columns = Mapping[str, Array | Labels]


@dataclass(frozen=True)
class Events:
    """Things that happened at an instant. Each patient's rows are in the order of time."""

    patient: Array
    day: Array
    event: Labels
    place: Labels
    state: Labels
    """The health state that the event led to, if it was a transition."""

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            np.concatenate([part.patient for part in parts]),
            np.concatenate([part.day for part in parts]),
            Labels.concat([part.event for part in parts]),
            Labels.concat([part.place for part in parts]),
            Labels.concat([part.state for part in parts]),
        )

    def __getitem__(self, rows: Array) -> Self:
        labels = self.event[rows], self.place[rows], self.state[rows]
        return type(self)(self.patient[rows], self.day[rows], *labels)

    def named(self, *names: str) -> Self:
        return self[np.flatnonzero(self.event.among(names))]

    def count(self, name: str, patients: int) -> Array:
        return np.bincount(self.patient.compress(self.event.among([name])), minlength=patients)


@dataclass(frozen=True)
class Spells:
    """Stretches of time in a health state, or in a place of care."""

    patient: Array
    start: Array
    end: Array
    state: Labels

    @classmethod
    def concat(cls, parts: Sequence[Self]) -> Self:
        return cls(
            np.concatenate([part.patient for part in parts]),
            np.concatenate([part.start for part in parts]),
            np.concatenate([part.end for part in parts]),
            Labels.concat([part.state for part in parts]),
        )

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)(self.patient[rows], self.start[rows], self.end[rows], self.state[rows])

    def named(self, *names: str) -> Self:
        rows = np.flatnonzero(self.state.among(names))
        # Those of one health state lie together, and so need no copy.
        lie_together = len(rows) and rows[-1] - rows[0] < len(rows)
        return self[slice(rows[0], rows[-1] + 1) if lie_together else rows]

    def between(self, start: Array | float, end: Array | float) -> Self:
        """The part of each spell inside the limits, without those of which nothing is left."""
        cut = replace(self, start=np.maximum(self.start, start), end=np.minimum(self.end, end))
        is_left = cut.end > cut.start
        return cut if is_left.all() else cut[np.flatnonzero(is_left)]

    def days(self, patients: int) -> Array:
        # With no spells at all, NumPy would give whole numbers.
        return np.bincount(self.patient, self.end - self.start, patients).astype(float, copy=False)


@dataclass(frozen=True)
class History:
    """All that happened to the counted patients of one strategy, up to the horizon."""

    events: Events
    health: Spells | None
    """Covers each life once, from entry. A spell that the horizon cut short never ends."""
    care: Spells | None
    """Time in ambulances and on wards."""
    left_day: Array
    """Discharge, or death in hospital. 0 with no acute pathway."""
    horizon_day: float

    @cached_property
    def health_in_order(self) -> Spells:
        """By patient, and then by time."""
        assert self.health is not None
        return self.health[np.lexsort((self.health.end, self.health.start, self.health.patient))]
