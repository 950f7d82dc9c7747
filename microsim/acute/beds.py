"""Sizes the stroke units, and counts who lies in them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.acute.log import SPELLS
from microsim.acute.pathway import Pathway
from microsim.acute.record import read_log
from microsim.acute.simulate import simulate
from microsim.errors import warn
from microsim.history import Array, Labels
from microsim.inputs.quantities import DAYS_IN_YEAR
from microsim.luck import EvenLuck
from microsim.population.population import Population

_FEWEST_IN_PILOT, _MOST_IN_PILOT = 10_000, 50_000


def size_units(pathway: Pathway, population: Population) -> Array:
    """Beds at each hospital: 0 with no unit, and infinite where there is no limit."""
    assert population.arrivals is not None
    network, plan, region = pathway.network, pathway.beds, population.arrivals.region
    has_unit = network.offering["stroke_unit"]
    if plan is None:
        return np.where(has_unit, np.inf, 0)
    beds = np.array(network.sites.get("beds", np.full(len(has_unit), np.nan)), float)
    limited = has_unit.copy()
    # Outside the region most of a hospital's patients are missing, so no limit would be true.
    if region is not None and "region" in network.sites:
        regions = network.sites["region"]
        limited &= (regions == region).to_numpy()
        if not limited.any():
            warn(f'No stroke unit is in the region "{region}", so all beds are unlimited.')
    to_size = limited & np.isnan(beds)
    if to_size.any():
        pilot = replace(pathway, routing=plan.sized_for or pathway.routing)
        beds[to_size] = _load(pilot, population)[to_size] / plan.occupancy
    rounded = np.where(to_size | (beds > 0), np.maximum(np.floor(beds * plan.factor + 0.5), 1), 0)
    return np.where(limited, rounded, np.where(has_unit, np.inf, 0))


def _load(pathway: Pathway, population: Population) -> Array:
    """Mean beds in use with no limit, from a pilot run that does not depend on the seed."""
    assert population.arrivals is not None
    per_year = population.arrivals.per_year
    size = round(np.clip(per_year, _FEWEST_IN_PILOT, _MOST_IN_PILOT))
    luck = EvenLuck()
    sample = population.draw_apart(size, luck)
    unlimited = size_units(replace(pathway, beds=None), population)
    record = read_log(simulate(pathway, sample, unlimited, luck), pathway, sample, luck)
    # A few long stays would sway a small unit, so each patient counts for the mean of their kind.
    stays = pd.Series(record.care.named("stroke_unit", "general_ward").days(size))
    kinds = [sample.people[name] for name in ("stroke_type", "arrival")]
    kinds += [np.asarray(record.columns[name]) for name in ("tpa", "evt")]
    expected = stays.groupby(kinds).transform("mean")
    bed_days = np.bincount(record.last_hospital, expected, len(unlimited))
    return bed_days / size * per_year / DAYS_IN_YEAR


def census(
    ward_use: Array, beds: Array, ids: tuple[str, ...], last_day: int
) -> dict[str, Array | Labels]:
    """Each stroke unit at each midnight from day 0 to `last_day`."""
    start, end, kind, hospital = ward_use
    units = np.flatnonzero(beds > 0)
    width = last_day + 2

    def present(name: str) -> Array:
        rows = kind == SPELLS.index(name)

        def tally(days: Array) -> Array:
            midnight = np.clip(np.ceil(days[rows]), 0, width - 1)
            cell = (hospital[rows] * width + midnight).astype(np.int64)
            return np.bincount(cell, minlength=len(beds) * width).reshape(-1, width)

        return np.cumsum(tally(start) - tally(end), axis=1)[units, :-1].ravel()

    capacity = np.repeat(beds[units], width - 1)
    return {
        "hospital": Labels(np.repeat(units, width - 1), ids),
        "ward": Labels.repeat("stroke_unit", len(capacity)),
        "day": np.tile(np.arange(width - 1), len(units)),
        "in_use": present("stroke_unit"),
        "waiting": present("general_ward"),
        "capacity": np.where(np.isinf(capacity), np.nan, capacity),
    }
