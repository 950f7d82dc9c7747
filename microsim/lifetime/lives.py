"""Collects the transitions of each round, and turns them into events and spells."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from microsim.errors import UserError, check_known
from microsim.history import DEATH, NOWHERE, Array, Events, Labels, Spells
from microsim.inputs.quantities import DAYS_IN_YEAR
from microsim.lifetime.exits import Exit
from microsim.lifetime.model import UNNAMED, StateModel
from microsim.lifetime.moment import Moment

LONGEST_LIFE_YEARS = 2_000


@dataclass(frozen=True)
class Lives:
    events: Events
    spells: Spells


class LivesLog:
    """Also the `Past` that hazards read while the lives go on."""

    def __init__(self, model: StateModel, start_state: Array, early_death_day: Array) -> None:
        """`early_death_day` is infinite but for those who die before the model takes over."""
        self._model = model
        self._dead = len(model.states)
        self.event_names = (DEATH, UNNAMED, *model.events)
        self.codes = start_state.copy()
        """Each patient's state now."""
        size = len(start_state)
        self._entered = np.zeros(size)
        self._counts = {name: np.zeros(size, np.int64) for name in model.events}
        self._latest = {name: np.full(size, -np.inf) for name in model.events}
        self._moves: list[tuple[Array, ...]] = [
            (np.arange(size), np.zeros(size), np.full(size, NOWHERE), start_state)
        ]
        dead_at_entry = np.flatnonzero(start_state == self._dead)
        self.move(dead_at_entry, np.zeros(len(dead_at_entry)), DEATH, start_state[dead_at_entry])
        self._early_death_day = early_death_day

    def move(self, patient: Array, years: Array, event: str, state: Array) -> None:
        code = np.full(len(patient), self.event_names.index(event))
        self._moves.append((patient, years * DAYS_IN_YEAR, code, state))
        self.codes[patient], self._entered[patient] = state, years
        if event in self._counts:
            self._counts[event][patient] += 1
            self._latest[event][patient] = years

    def state(self, patient: Array, now: Array) -> Array:
        return np.array(self._model.all_states, object)[self.codes[patient]]

    def entered(self, patient: Array, now: Array) -> Array:
        return self._entered[patient]

    def count(self, event: str, patient: Array, now: Array) -> Array:
        check_known(event, self._counts, "an event of the state model")
        return self._counts[event][patient]

    def latest(self, event: str, patient: Array, now: Array) -> Array:
        check_known(event, self._latest, "an event of the state model")
        return self._latest[event][patient]

    def finish(self) -> Lives:
        patient, day, event, state = map(np.concatenate, zip(*self._moves, strict=True))
        order = np.argsort(patient, kind="stable")
        patient, day, event, state = patient[order], day[order], event[order], state[order]

        is_last = np.diff(patient, append=-1) != 0
        end = np.where(is_last, self._early_death_day[patient], np.roll(day, -1))
        spells = Spells(patient, day, end, Labels(state, tuple(self._model.states)))

        # A named event that kills is followed by a death of its own.
        death = self.event_names.index(DEATH)
        copies = np.where((state == self._dead) & (event != death), 2, 1) * (event != NOWHERE)
        rows = np.repeat(np.arange(len(patient)), copies)
        codes = np.where(np.diff(rows, prepend=-1) == 0, death, event[rows])
        events = Events(
            patient[rows],
            day[rows],
            Labels(codes, self.event_names),
            Labels.none(len(rows)),
            Labels(state[rows], self._model.all_states),
        )
        return Lives(events, spells[np.flatnonzero(state != self._dead)])


def pick_branch(model: StateModel, way: Exit, moment: Moment, luck: Callable[[], Array]) -> Array:
    """The code of the state that each patient goes to."""
    shares = way.shares(moment)
    codes = np.array([model.all_states.index(name) for name in shares])
    if len(codes) == 1:
        return np.repeat(codes, len(moment))
    cumulative = np.cumsum([np.full(len(moment), share) for share in shares.values()], axis=0)
    return codes[(cumulative < luck() * cumulative[-1]).sum(axis=0)]


def check_mortal(state: str, years: float, horizon: float) -> None:
    if years > LONGEST_LIFE_YEARS and math.isinf(horizon):
        raise UserError(
            f'A patient in "{state}" lives for over {LONGEST_LIFE_YEARS:,} years. '
            "Add a way to die, or set a horizon: a survival curve may have a very long tail."
        )
