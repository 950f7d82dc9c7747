"""Patients at an instant in their lives: what a user's hazard or reward function is given."""

from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from microsim.errors import UserError
from microsim.history import Array
from microsim.inputs.quantities import MINUTES_IN
from microsim.population.people import MissingColumn, People, select

CLOCKS = ("age", "time_in_state", "time_since_entry")
OWN_COLUMNS = ("state", "age_at_entry", "time_in_state", "time_since_entry")
_SECONDS_IN_YEAR = MINUTES_IN["years"] * 60

Complaint = Callable[[int], str]


class Past(Protocol):
    """What is known of each patient's history at `now`. Times are years since entry."""

    def state(self, patient: Array, now: Array) -> Array: ...

    def entered(self, patient: Array, now: Array) -> Array: ...

    def count(self, event: str, patient: Array, now: Array) -> Array: ...

    def latest(self, event: str, patient: Array, now: Array) -> Array: ...


class Moment(People):
    """The patients' columns as NumPy arrays, with their history so far. Times are in years.

    `age` is their age now. `age_at_entry`, `time_since_entry`, `time_in_state` and `state` are
    added to their own columns.
    """

    def __init__(self, people: People, patient: Array, now: Array, past: Past) -> None:
        self._people, self._patient, self._now, self._past = people, patient, now, past
        self._size = len(patient)

    def count(self, event: str) -> Array:
        """How many times this event of the state model has happened to each."""
        return self._past.count(event, self._patient, self._now)

    def time_since(self, event: str) -> Array:
        """Years since it last happened, or infinity."""
        return _to_the_second(self._now - self._past.latest(event, self._patient, self._now))

    def __contains__(self, name: str) -> bool:
        return name in tuple(self)

    def __iter__(self) -> Iterator[str]:
        return iter((*self._people, *OWN_COLUMNS))

    def __getitem__(self, name: str) -> Array:
        if name == "age":
            return self["age_at_entry"] + _to_the_second(self._now)
        if name in CLOCKS:
            return _to_the_second(self._clock(name))
        if name == "state":
            return self._past.state(self._patient, self._now)
        name = "age" if name == "age_at_entry" else name
        if name not in self._people:
            raise MissingColumn(name, self)
        return select(self._people, self._patient)[name]

    def _clock(self, name: str) -> Array:
        if name == "time_in_state":
            return np.maximum(self._now - self._past.entered(self._patient, self._now), 0)
        return self["age_at_entry"] + self._now if name == "age" else self._now

    def _take(self, rows: Array) -> "Moment":
        return type(self)(self._people, self._patient[rows], self._now[rows], self._past)

    def _at(self, now: Array) -> "Moment":
        return type(self)(self._people, self._patient, now, self._past)

    def _settled_for(self) -> Array:
        return self._clock("time_in_state")

    def _refuse(self, bad: Array, complaint: Complaint) -> None:
        raise UserError(self._explain(int(np.argmax(bad)), complaint))

    def _explain(self, row: int, complaint: Complaint) -> str:
        one = self._take(np.array([row]))
        when = f"{one._now[0]:.4g} years from entry"
        if "age" in self._people:
            when = f"at age {one['age'][0]:.4g}, {when}"
        return f'In state "{one["state"][0]}", {when}: {complaint(row)}'


def _to_the_second(years: Array) -> Array:
    """So that twelve monthly cycles make exactly one year, in a user's comparison."""
    return np.round(years * _SECONDS_IN_YEAR) / _SECONDS_IN_YEAR


# These are functions so that a user's column may have any name.
def clock(moment: Moment, name: str = "time_since_entry") -> Array:
    return moment._clock(name)


def patients_of(moment: Moment) -> Array:
    return moment._patient


def at(moment: Moment, now: Array) -> Moment:
    return moment._at(now)


def among(moment: Moment, rows: Array) -> Moment:
    return moment if len(rows) == len(moment) else moment._take(rows)


def settled_for(moment: Moment) -> Array:
    """Years since the last change of which the engine keeps track."""
    return moment._settled_for()


def refuse(moment: Moment, bad: Array, complaint: Complaint) -> None:
    """An error, if anyone is there. A cohort learns that later, so the caller must carry on."""
    if bad.any():
        moment._refuse(bad, complaint)
