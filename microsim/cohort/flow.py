"""What the two ways of moving a cohort forward have in common.

In continuous time, those who move within a step are taken to arrive at its middle, and may move
again in the half that is left. The error of that falls with the square of the step.
"""

import numpy as np

from microsim.cohort.cells import Cells, grid, settle_doubts
from microsim.cohort.passage import Passage, Passages
from microsim.cohort.rewards import Rewards
from microsim.history import Array


class Flow:
    def __init__(self, passages: Passages, rewards: Rewards, start: Array) -> None:
        """`start` is the share of the cohort in each stratum and state."""
        self.passages, self.rewards, self.start = passages, rewards, start
        self.strata, self.states = start.shape
        self.cycles = passages.model.cycles

    def advance(self, first_step: int, times: Array) -> Array:
        """Takes the steps between these times. Gives the shares after each, by state and group."""
        raise NotImplementedError

    def count_last_row(self, row: int, time: float) -> None:
        raise NotImplementedError

    def arrivals(self, first_step: int, times: Array) -> Cells:
        """The cells of those who move in each step, from when they arrive."""
        when = times[1:] if self.cycles else (times[:-1] + times[1:]) / 2
        return grid(first_step, when, times[1:], self.strata, new=True)

    def everywhere(self, cells: Cells) -> list[Passage]:
        return [self.passages.through(state, cells) for state in range(self.states)]

    def count_newcomers(
        self, passages: list[Passage], cells: Cells, entries: Array, years_left: Array
    ) -> None:
        """`years_left` is the part of the step that the movers had not yet lived."""
        years, staying = (entries * by_state(passages, field) for field in ("years", "staying"))
        # Half a step each is only right on average. Those still there at its end make it exact.
        share = staying / np.maximum(staying.sum(axis=1, keepdims=True), 1e-300)
        years += share * (years_left - years.sum(axis=1))[:, None]
        for state, passage in enumerate(passages):
            settle_doubts(passage.moment, entries[:, state])
            self.rewards.spend(state, cells, years[:, state])
            self.count_moves(state, passage, cells, entries[:, state])

    def count_moves(self, state: int, passage: Passage, arrivals: Cells, present: Array) -> None:
        for move in passage.moves if self.rewards.needs_moves else ():
            self.rewards.move(state, move.to, move.event, arrivals, present * move.chance)


def by_state(passages: list[Passage], field: str) -> Array:
    return np.stack([getattr(passage, field) for passage in passages], axis=1)
