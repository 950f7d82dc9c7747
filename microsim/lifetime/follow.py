"""Follows individuals through a state model, from entry or from the end of the acute phase."""

import numpy as np

from microsim.errors import UserError
from microsim.history import DEAD, Array
from microsim.inputs.quantities import DAYS_IN_YEAR, Duration
from microsim.lifetime.continuous import ContinuousEngine
from microsim.lifetime.discrete import run_cycles
from microsim.lifetime.lives import Lives, LivesLog
from microsim.lifetime.model import StateModel
from microsim.luck import Luck
from microsim.population.people import People, cases
from microsim.population.traits import Choice, pick_weighted


def follow(
    model: StateModel,
    people: People,
    luck: Luck,
    horizon: Duration,
    from_day: Array,
    early_death_day: Array,
    start: Duration,
) -> Lives:
    """Transitions begin on `from_day`, which is never for those who die before it.

    Cycles count from `start` for everyone.
    """
    state = np.empty(len(people), np.int32)
    for rows, case in cases(model.start, people):
        if isinstance(case, Choice):
            codes = np.array([model.all_states.index(name) for name in case.shares])
            u = luck.uniform("lifetime/start", rows)
            state[rows] = codes[pick_weighted(list(case.shares.values()), u)]
        else:
            state[rows] = model.all_states.index(case)
    dead = len(model.states)
    if ((state == dead) & (from_day > 0)).any():
        raise UserError(
            f'After an acute pathway nobody can start in "{DEAD}": the pathway has its own deaths. '
            "Give mRS 6 the living state that stands for the days before death."
        )
    log = LivesLog(model, state, early_death_day)
    from_years = from_day / DAYS_IN_YEAR
    if model.cycles is None:
        ContinuousEngine(model, people, luck, log).run(from_years, horizon.years)
    elif start.years < horizon.years:
        run_cycles(model, people, luck, log, start.years, from_years, horizon.years)
    return log.finish()
