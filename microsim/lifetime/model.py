"""The description of a multi-state model."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

from microsim.errors import UserError, check_known, check_shares_sum_to_one
from microsim.history import DEAD, DEATH
from microsim.inputs.quantities import HazardRatio, check_kind
from microsim.lifetime.hazards import as_curve
from microsim.population.people import every_case
from microsim.population.traits import Choice

UNNAMED = "move"


def as_names(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@dataclass(frozen=True)
class Transition:
    """A way to leave `origin`, which is one state or several.

    `to` is a state, "dead", or a dict of states and their shares. Going to the same state starts
    its clock again. `hazard` is a rate, a risk, `Bands`, a life table, a survival curve, or `By`
    a column, and `times` multiplies it. A transition with an `event` name is counted and can be
    priced.
    """

    origin: str | Sequence[str]
    to: str | Mapping[str, float]
    hazard: Any
    _: KW_ONLY
    event: str | None = None
    times: Any = None

    def __post_init__(self) -> None:
        check_shares_sum_to_one(list(self.branches.values()), f"{self}: the branches")
        for hazard in every_case(self.hazard):
            as_curve(hazard, str(self))
        if self.times is not None:
            for ratio in every_case(self.times):
                check_kind(ratio, f"{self}: times", HazardRatio)
        if self.event == DEATH and set(self.branches) != {DEAD}:
            raise UserError(f'{self}: only a transition to "{DEAD}" can be called "{DEATH}".')

    @property
    def branches(self) -> Mapping[str, float]:
        return {self.to: 1.0} if isinstance(self.to, str) else self.to

    @property
    def name(self) -> str:
        return self.event or (DEATH if self.to == DEAD else UNNAMED)

    def __str__(self) -> str:
        return f"the transition from {'/'.join(as_names(self.origin))} to {'/'.join(self.branches)}"


@dataclass(frozen=True, kw_only=True)
class StateModel:
    """Living `states`, and the transitions that compete in each. "dead" is always there.

    `start` is a state, a `Choice` of states, or `By` a column; by default, the first state. After
    an acute pathway that state holds from onset, and transitions begin on day 90.

    >>> from microsim import rate
    >>> StateModel(states=["well"], transitions=[Transition("well", "dead", rate(0.1))]).events
    ()
    """

    states: Sequence[str]
    transitions: Sequence[Transition]
    start: Any = None

    def __post_init__(self) -> None:
        living = tuple(state for state in as_names(self.states) if state != DEAD)
        if not living or len(set(living)) < len(living):
            raise UserError("A model needs at least one living state, and each named once.")
        object.__setattr__(self, "states", living)
        object.__setattr__(self, "transitions", tuple(self.transitions))
        if self.start is None:
            object.__setattr__(self, "start", living[0])
        for transition in self.transitions:
            check_kind(transition, "each of a model's transitions", Transition)
            for origin in as_names(transition.origin):
                check_known(origin, living, "a living state", str(transition))
            for destination in transition.branches:
                check_known(destination, self.all_states, "a state", str(transition))
        for start in every_case(self.start):
            for state in start.shares if isinstance(start, Choice) else [start]:
                check_known(state, self.all_states, "a state", "start")

    @property
    def all_states(self) -> tuple[str, ...]:
        return (*self.states, DEAD)

    @cached_property
    def events(self) -> tuple[str, ...]:
        """The named events, death apart."""
        names = (transition.name for transition in self.transitions)
        return tuple(dict.fromkeys(name for name in names if name not in (DEATH, UNNAMED)))

    def leaving(self, state: str) -> list[Transition]:
        return [each for each in self.transitions if state in as_names(each.origin)]
