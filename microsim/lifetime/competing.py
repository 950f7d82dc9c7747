"""How a state's exits share a cycle."""

import numpy as np

from microsim.errors import warn
from microsim.history import Array
from microsim.lifetime.exits import SLACK, Exit, sources_of
from microsim.lifetime.moment import Moment, among, clock, refuse

# At this total hazard of moving, a tenth of a cycle's deaths are escaped.
_SHIELDING_HAZARD = 0.215


def chances(exits: list[Exit], competing: str, start: Moment, stop: Array) -> Array:
    """The chance of taking each exit in a cycle: a row for each exit, a column for each patient."""
    hazards = np.empty((len(exits), len(stop)))
    for k, each in enumerate(exits):
        hazards[k] = each.rate_in_cycle(start, stop)
    hazards *= stop - clock(start)
    if competing == "as_rates":
        _warn_if_moves_shield(exits, hazards, start)
        total = hazards.sum(axis=0)
        return hazards * mean_survival(total)
    alone = -np.expm1(-hazards)
    if competing == "as_given":
        return _at_most_one(alone, exits, start)
    deaths = [k for k, each in enumerate(exits) if each.transition.kills]
    moves = [k for k in range(len(exits)) if k not in deaths]
    for rows in (deaths, moves):
        if len(rows) > 1:
            alone[rows] = _at_most_one(alone[rows], [exits[k] for k in rows], start)
    surviving = 1 - sum(alone[k] for k in deaths)
    for k in moves:
        alone[k] *= surviving
    return alone


def _warn_if_moves_shield(exits: list[Exit], hazards: Array, moment: Moment) -> None:
    kills = np.array([each.transition.kills for each in exits], bool)
    can_die = hazards[kills].sum(axis=0) > 0
    if (can_die & (hazards[~kills].sum(axis=0) > _SHIELDING_HAZARD)).any():
        warn(
            f'So many leave "{among(moment, np.zeros(1, int))["state"][0]}" in a cycle that its '
            "deaths fall by a tenth or more, since whoever moves cannot also die in that cycle. "
            'Use shorter cycles, continuous time or competing="death_first".'
        )


def mean_survival(hazard: Array) -> Array:
    """The share of a step that is spent before leaving, given the step's total hazard."""
    hazard = np.maximum(hazard, 1e-300)
    return -np.expm1(-hazard) / hazard


def _at_most_one(chance: Array, exits: list[Exit], moment: Moment) -> Array:
    if len(chance) < 2:
        return chance
    total = chance.sum(axis=0)
    bad = total > 1 + SLACK
    if not bad.any():
        return chance

    def complaint(row: int) -> str:
        each = (
            f"{p:.4g} to {'/'.join(e.transition.branches)}"
            for e, p in zip(exits, chance[:, row], strict=True)
        )
        return (
            f"the chances of leaving in one cycle sum to {total[row]:.6g}: {', '.join(each)}"
            f'{sources_of(exits)}. Lower them, or use competing="as_rates".'
        )

    refuse(moment, bad, complaint)
    return np.where(bad, 0, chance)
