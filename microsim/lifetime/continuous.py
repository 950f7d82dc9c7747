"""Advances every living patient by one transition a round, in continuous time.

Each kind of event gives a patient an exponential amount of hazard to use up, and happens when it
is gone. What is left carries over into the next state. That is exact (the next-reaction method),
and it keeps twins close: in a worse state the same death comes sooner, never later.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from microsim.errors import UserError
from microsim.history import Array
from microsim.lifetime.hazards import Curve, Stepped, as_curve
from microsim.lifetime.lives import LivesLog
from microsim.lifetime.model import UNNAMED, StateModel, Transition
from microsim.luck import Luck
from microsim.population.people import People, cases, select
from microsim.population.traits import pick_weighted

_LONGEST_LIFE_YEARS = 10_000
_MOST_ROUNDS = 20_000


def risk_names(transitions: list[Transition]) -> list[str]:
    """Names for the random numbers of a state's transitions, shared with other states."""
    seen: Counter[str] = Counter()
    names = []
    for each in transitions:
        name = "to " + "/".join(each.branches) if each.name == UNNAMED else each.name
        seen[name] += 1
        names.append(f"{name}/{seen[name]}")
    return names


@dataclass(frozen=True)
class _Group:
    """Patients who share a curve for one transition."""

    rows: Array
    curve: Curve
    offset: Array | float
    """The curve's clock less the time since entry."""
    so_far: Array


class _Exposure:
    """One transition's hazard from now on, for the patients in a state."""

    def __init__(self, transition: Transition, people: People, now: Array, entered: Array) -> None:
        self._where = str(transition)
        self._size = len(now)
        self._ratio = np.ones(len(now))
        if transition.times is not None:
            for rows, ratio in cases(transition.times, people):
                self._ratio[rows] = ratio.amount
        self._groups = []
        for rows, hazard in cases(transition.hazard, people):
            curve = as_curve(hazard, self._where)
            offset: Array | float = 0.0
            if curve.on != "time_since_entry":
                offset = people["age"][rows] if curve.on == "age" else -entered[rows]
            clock = self._clock(curve, now[rows] + offset)
            self._groups.append(_Group(rows, curve, offset, curve.cumulative(clock)))

    def _clock(self, curve: Curve, years: Array) -> Array:
        if isinstance(curve, Stepped):
            curve.bands.check_covers(years, self._where)
        return years

    def time_to_use(self, amount: Array) -> Array:
        with np.errstate(divide="ignore"):
            unscaled = amount / self._ratio
        when = np.empty(self._size)
        for group in self._groups:
            total = group.so_far + unscaled[group.rows]
            when[group.rows] = group.curve.inverse(total) - group.offset
        return when

    def used_by(self, when: Array) -> Array:
        used = np.empty(self._size)
        for group in self._groups:
            clock = self._clock(group.curve, when[group.rows] + group.offset)
            used[group.rows] = group.curve.cumulative(clock) - group.so_far
        return used * self._ratio


class ContinuousEngine:
    def __init__(self, model: StateModel, people: People, luck: Luck, log: LivesLog) -> None:
        self._model, self._people, self._luck, self._log = model, people, luck, log
        self._leaving = [model.leaving(state) for state in model.states]
        self._risks = [risk_names(transitions) for transitions in self._leaving]
        everyone = np.arange(len(people))
        names = dict.fromkeys(name for risks in self._risks for name in risks)
        self._happened = {name: np.zeros(len(people), np.int64) for name in names}
        self._left = {name: self._fresh(name, everyone) for name in names}
        self._entered = np.zeros(len(people))

    def _fresh(self, risk: str, patients: Array) -> Array:
        occurrence = self._happened[risk][patients]
        return -np.log(self._luck.uniform(f"lifetime/{risk}", patients, occurrence))

    def run(self, state: Array, now: Array, horizon: float) -> None:
        """`state` and `now`, in years since entry, are where each patient starts."""
        state, now = state.copy(), now.astype(float)
        dead = len(self._model.states)
        living = np.arange(len(state))
        for _ in range(_MOST_ROUNDS):
            living = living[(state[living] != dead) & (now[living] < horizon)]
            if not len(living):
                return
            states = state[living]
            for code in np.flatnonzero(np.bincount(states)).tolist():
                patients = living[states == code]
                state[patients], now[patients] = self._advance(
                    code, patients, now[patients], horizon
                )
        raise UserError(
            f"A patient made {_MOST_ROUNDS:,} transitions. Check the units of the rates out of "
            f'"{self._model.states[state[living[0]]]}", or shorten the horizon.'
        )

    def _advance(
        self, code: int, patients: Array, now: Array, horizon: float
    ) -> tuple[Array, Array]:
        people, entered = select(self._people, patients), self._entered[patients]
        transitions, risks = self._leaving[code], self._risks[code]
        exposures = [_Exposure(each, people, now, entered) for each in transitions]
        when, winner = np.full(len(now), horizon), np.full(len(now), -1)
        for k, (risk, exposure) in enumerate(zip(risks, exposures, strict=True)):
            due = exposure.time_to_use(self._left[risk][patients])
            winner[due < when] = k
            when = np.minimum(when, due)
        if when.max() > _LONGEST_LIFE_YEARS:
            raise UserError(
                f'A patient in "{self._model.states[code]}" lives for over '
                f"{_LONGEST_LIFE_YEARS:,} years. Add a way to die, or set a horizon."
            )
        when = np.maximum(when, now)

        state = np.full(len(now), code)
        for k, (risk, exposure) in enumerate(zip(risks, exposures, strict=True)):
            left = self._left[risk]
            left[patients] = np.maximum(left[patients] - exposure.used_by(when), 1e-300)
            rows = np.flatnonzero(winner == k)
            state[rows] = self._move(transitions[k], risk, patients[rows], when[rows])
        return state, when

    def _move(self, transition: Transition, risk: str, patients: Array, when: Array) -> Array:
        codes = np.array([self._model.all_states.index(name) for name in transition.branches])
        if len(codes) == 1:
            state = np.repeat(codes, len(patients))
        else:
            u = self._luck.uniform(f"branch/{risk}", patients, self._happened[risk][patients])
            state = codes[pick_weighted(list(transition.branches.values()), u)]
        self._happened[risk][patients] += 1
        self._left[risk][patients] = self._fresh(risk, patients)
        self._entered[patients] = when
        event = np.full(len(patients), self._log.event_names.index(transition.name))
        self._log.add(patients, when, event, state)
        return state
