"""What becomes of those in one state over one step."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from microsim.engine.cohort.cells import CellMoment, Cells, moment_of
from microsim.errors import UserError
from microsim.history import Array
from microsim.lifetime.competing import chances, mean_survival
from microsim.lifetime.exits import Exit, exits_of
from microsim.lifetime.model import StateModel
from microsim.lifetime.moment import Moment, clock
from microsim.lifetime.settings import midway, pieces
from microsim.population.people import People


class Move(NamedTuple):
    event: str
    to: int
    chance: Array


@dataclass(frozen=True)
class StepOutcome:
    moment: CellMoment
    moves: list[Move]
    staying: Array
    years: Array | float
    """The time that each spends in the state. 1 in cycles, whose rows are weighed later."""


class StepOutcomes:
    def __init__(self, model: StateModel, strata: People) -> None:
        self.model, self.strata = model, strata
        self.states = model.all_states
        self._exits = [*exits_of(model), []]

    def through(self, state: int, cells: Cells) -> StepOutcome:
        moment, ways = moment_of(cells, self.states[state], self.strata), self._exits[state]
        if self.model.cycles is None:
            return self._continuous(ways, moment, cells.stop)
        if not ways:
            return StepOutcome(moment, [], np.ones(len(moment)), 1.0)
        chance = chances(ways, self.model.cycles.competing, moment, cells.stop)
        moves = [
            Move(way.transition.name, self.states.index(to), own * share)
            for way, own in zip(ways, chance, strict=True)
            for to, share in way.shares(moment).items()
        ]
        return StepOutcome(moment, moves, np.maximum(1 - chance.sum(axis=0), 0), 1.0)

    def _continuous(self, ways: list[Exit], moment: CellMoment, end: Array) -> StepOutcome:
        size = len(moment)
        staying, years = np.ones(size), np.zeros(size)
        moves = [
            [
                Move(way.transition.name, self.states.index(to), np.zeros(size))
                for to in way.transition.branches
            ]
            for way in ways
        ]

        def until(now: Moment) -> Array:
            return np.min([np.full(len(now), np.inf), *(w.smooth_until(now) for w in ways)], axis=0)

        for rows, start, stop in pieces(moment, end, until):
            reading, span = midway(start, stop), stop - clock(start)
            rates = [way.rate(start, stop, reading) for way in ways]
            hazard = sum(rates) * span
            lived = staying[rows] * span * mean_survival(hazard)
            for way, rate, own in zip(ways, rates, moves, strict=True):
                for move, share in zip(own, way.shares(reading).values(), strict=True):
                    move.chance[rows] += lived * rate * share
            years[rows] += lived
            staying[rows] *= np.exp(-hazard)
        return StepOutcome(moment, [move for own in moves for move in own], staying, years)


def as_matrix(step_outcomes: list[StepOutcome]) -> Array:
    """The chance of moving, by cell, origin and destination."""
    matrix = np.zeros((len(step_outcomes[0].staying), len(step_outcomes), len(step_outcomes)))
    for origin, step_outcome in enumerate(step_outcomes):
        for move in step_outcome.moves:
            matrix[:, origin, move.to] += move.chance
    return matrix


def onward(newcomers: list[StepOutcome]) -> Array:
    """The entries to each state that one entry leads to within its step, itself included."""
    try:
        return np.linalg.inv(np.eye(len(newcomers)) - as_matrix(newcomers))
    except np.linalg.LinAlgError:
        raise UserError("Patients go round some states without end. Check their rates.") from None
