"""Collects the transitions of each round, and turns them into events and spells."""

from dataclasses import dataclass

import numpy as np

from microsim.history import DEATH, NOWHERE, Array, Events, Labels, Spells
from microsim.inputs.quantities import DAYS_IN_YEAR
from microsim.lifetime.model import UNNAMED, StateModel


@dataclass(frozen=True)
class Lives:
    events: Events
    spells: Spells


class LivesLog:
    def __init__(self, model: StateModel, start_state: Array, early_death_day: Array) -> None:
        """`early_death_day` is infinite but for those who die before the model takes over."""
        self._model = model
        self._dead = len(model.states)
        self.event_names = (DEATH, UNNAMED, *model.events)
        everyone = np.arange(len(start_state))
        dead_at_entry = np.flatnonzero(start_state == self._dead)
        self._moves: list[tuple[Array, ...]] = [
            (everyone, np.zeros(len(everyone)), np.full(len(everyone), NOWHERE), start_state)
        ]
        zeros = np.zeros(len(dead_at_entry), int)
        self.add(dead_at_entry, zeros, zeros, start_state[dead_at_entry])
        self._early_death_day = early_death_day

    def add(self, patient: Array, years: Array, event: Array, state: Array) -> None:
        self._moves.append((patient, years * DAYS_IN_YEAR, event, state))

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
