"""Gives each ward its beds: as stated, or sized to its load in a pilot run."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from microsim.acute.pathway import Pathway
from microsim.acute.service.bed_study import BedStudy
from microsim.acute.service.layout import WardLayout, numbers_at, own_beds, shared_beds
from microsim.acute.service.resources import at_place
from microsim.acute.simulation.record import read_log
from microsim.acute.simulation.simulate import simulate
from microsim.acute.simulation.visits import Visits
from microsim.errors import UserError, collecting_warnings, warn
from microsim.history import Array
from microsim.inputs.quantities import DAYS_IN_YEAR
from microsim.luck import EvenLuck
from microsim.population.population import Population

_FEWEST_IN_PILOT, _MOST_IN_PILOT = 10_000, 50_000


LoadOf = Callable[[Pathway, Population], Array]


def lay_out(
    acute: Pathway | BedStudy,
    population: Population,
    *,
    limited: bool = True,
    load_of: LoadOf | None = None,
) -> WardLayout:
    """Unless `limited`, no ward is ever full. `load_of` stands in for the pilot run."""
    hospitals = tuple(acute.hospitals) if isinstance(acute, BedStudy) else acute.network.ids
    own = np.array([own_beds(ward, hospitals) for ward in acute.wards])
    shared = np.array([shared_beds(ward, hospitals) for ward in acute.wards])
    whole = np.ones(len(hospitals), bool)
    if isinstance(acute, Pathway):
        own[:, ~acute.network.offering["stroke_unit"]] = np.nan
        whole = _in_region(acute, population)
        if limited:
            own = _sized(acute, population, own, whole, load_of or pilot_load)
    for ward, beds in zip(acute.wards, own, strict=True):
        if np.isnan(beds).all() and not np.isnan(own).all():
            raise UserError(f'ward "{ward.name}": no hospital with a stroke unit has it.')
    own[~np.isnan(own) & ~(whole & limited)] = np.inf
    layout = WardLayout(tuple(acute.wards), (), hospitals, own, shared, np.ones_like(own), whole)
    return _with_services(layout, acute) if isinstance(acute, Pathway) else layout


def _in_region(pathway: Pathway, population: Population) -> Array:
    """Outside the region most of a hospital's patients are missing, so no limit would be true."""
    assert population.arrivals is not None
    network, region = pathway.network, population.arrivals.region
    if region is None or "region" not in network.sites:
        return np.ones(len(network.ids), bool)
    inside = (network.sites["region"] == region).to_numpy()
    if not (inside & network.offering["stroke_unit"]).any():
        warn(f'No stroke unit is in the region "{region}", so all beds are unlimited.')
    return inside


def pilot_of(acute: object, population: Population) -> Pathway | None:
    """The pathway whose load the beds are sized for. None if every number is given."""
    asked: list[Pathway] = []

    def note(pilot: Pathway, _: Population) -> Array:
        asked.append(pilot)
        return np.full((len(pilot.wards), len(pilot.network.ids)), 1e9)

    if isinstance(acute, Pathway):
        with collecting_warnings():
            lay_out(acute, population, load_of=note)
    return asked[0] if asked else None


def _pilot(acute: Pathway) -> Pathway:
    assert acute.beds is not None
    pilot = acute.beds.sized_for
    if isinstance(pilot, Pathway):
        return replace(pilot, beds=None)
    return replace(acute, routing=pilot or acute.routing, beds=None)


def _sized(
    pathway: Pathway, population: Population, own: Array, whole: Array, load_of: LoadOf
) -> Array:
    plan, network = pathway.beds, pathway.network
    if plan is None:
        return own
    if "beds" in network.sites:
        listed = network.sites["beds"].to_numpy(float)
        own[0] = np.where(np.isinf(own[0]) & ~np.isnan(listed), listed, own[0])
    to_size = np.isinf(own) & whole
    if to_size.any():
        own[to_size] = load_of(_pilot(pathway), population)[to_size] / plan.occupancy
    has_own = to_size | (own > 0)
    own[has_own] = np.maximum(np.floor(own[has_own] * plan.factor + 0.5), 1)
    for hospital, extra in plan.extra.items():
        column = network.ids.index(hospital)
        if not (whole[column] and own[0, column] + extra >= 1):
            raise UserError(
                f'{extra:+g} beds at "{hospital}": it must have the first ward, '
                "lie in the region, and be left with at least one bed."
            )
        own[0, column] += extra
    return own


def _with_services(layout: WardLayout, pathway: Pathway) -> WardLayout:
    services = pathway.services
    if not services:
        return layout
    fleets = pathway.fleets
    places, more = (*layout.places, *fleets), ((0, 0), (0, len(fleets)))
    offered = {
        "ambulances": [False] * len(layout.places) + [True] * len(fleets),
        "scanners": [*pathway.network.offering["admits"], *[False] * len(fleets)],
        "angio_suites": [*pathway.network.offering["evt"], *[False] * len(fleets)],
    }
    numbers, shares = [], []
    for name, service in services.items():
        number = numbers_at(service.number, places, np.inf)
        hours = [at_place(service.hours, place) for place in places]
        is_limited = np.isfinite(number) | np.array(hours, bool)
        numbers.append(np.where(is_limited & np.array(offered[name]), number, np.nan))
        shares.append([each.share_open if each else 1.0 for each in hours])
    return WardLayout(
        *(layout.wards, tuple(services), places),
        np.vstack([np.pad(layout.own, more, constant_values=np.nan), numbers]),
        np.pad(layout.shared, ((0, len(services)), more[1])),
        np.vstack([np.pad(layout.share_open, more, constant_values=1), shares]),
        np.pad(layout.whole, more[1], constant_values=True),
    )


def pilot_load(pathway: Pathway, population: Population) -> Array:
    """Mean beds in use with no limit, from a pilot run that does not depend on the seed."""
    assert population.arrivals is not None
    per_year = population.arrivals.per_year
    size = round(np.clip(per_year, _FEWEST_IN_PILOT, _MOST_IN_PILOT))
    luck = EvenLuck()
    # Others who are not admitted take no bed.
    others = [
        replace(o, per_stroke=o.per_stroke * o.admitted, admitted=1) for o in population.others
    ]
    sample = replace(population, others=others).draw_apart(size, luck)
    # The pilot's patients come faster than real ones, and must not queue for that.
    never_busy = {name: replace(each, number=None) for name, each in pathway.services.items()}
    pathway = replace(pathway, **never_busy)  # type: ignore[arg-type]
    layout = lay_out(pathway, population, limited=False)
    log = simulate(pathway, sample, layout, luck)
    record = read_log(log, Visits.from_log(log.visits.columns()), pathway, sample, luck)
    visits = record.visits[np.flatnonzero(record.visits.ward < len(pathway.wards))]

    # A few long stays would sway a small unit, so each visit counts for the mean of its kind.
    treatment = np.zeros(len(sample.keys))
    treatment[sample.counted] = np.asarray(record.columns["tpa"]) + 2 * np.asarray(
        record.columns["evt"]
    )
    kinds = [sample.kinds, sample.people["arrival"], treatment]
    is_last = ~pd.Series(visits.row).duplicated(keep="last").to_numpy()
    groups = [*(kind[visits.row] for kind in kinds), visits.ward, visits.how, is_last]
    expected = pd.Series(visits.left - visits.asked).groupby(groups).transform("mean")
    bed_days = np.zeros((len(pathway.wards), len(pathway.network.ids)))
    np.add.at(bed_days, (visits.ward, visits.place), expected)
    return bed_days / size * per_year / DAYS_IN_YEAR
