"""Runs every patient of a sample through the journey."""

import gc
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import cache, partial
from itertools import repeat
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
import simpy

from microsim.acute.service.description import StrokeService
from microsim.acute.service.layout import WardLayout
from microsim.acute.service.network import Network
from microsim.acute.service.patient import LazyColumns, Patient, PatientDraws
from microsim.acute.service.places import Hospital, NearestHospitals, Place
from microsim.acute.service.resources import ONE_FLEET
from microsim.acute.service.routing import Mothership, Nearest, Triage, WithError
from microsim.acute.service.wards import DISCHARGE, Itineraries, draw_itineraries
from microsim.acute.simulation.beds import WardBeds
from microsim.acute.simulation.inpatient import HospitalWards, Step
from microsim.acute.simulation.journey import Journey
from microsim.acute.simulation.log import Log
from microsim.errors import UserError, check_known
from microsim.history import Array
from microsim.inputs.distributions import LogNormal
from microsim.inputs.quantities import MINUTES_IN_DAY
from microsim.inputs.reading.kinds.hospitals import SERVICES
from microsim.luck import EvenLuck, Luck
from microsim.population.people import By, People, select, with_columns
from microsim.population.population import Population, Sample
from microsim.population.traits import draw_days, link

_NEEDED_TRAITS = ("stroke_type", "arrival", "onset_known", "onset_to_call_min", "prognosis")
_PACK_EVERY = 4096


def check_fit(pathway: StrokeService, population: Population) -> None:
    if population.arrivals is None or population.arrivals.areas is None:
        raise UserError("A pathway needs a population with arrivals=ms.Arrivals(areas=...).")
    for trait in _NEEDED_TRAITS:
        if trait not in population.traits:
            raise UserError(f'An acute pathway needs the population to have the trait "{trait}".')
    pathway.network.check_reaches(population.arrivals.areas, population.arrivals.kept_areas)
    for fleet in set(pathway.fleets) - {ONE_FLEET}:
        regions = set(population.arrivals.areas.frame.get("region", ()))
        check_known(fleet, sorted(regions), "a region", "ambulances")
    for name in {each.name for each in population.others} & set(pathway.stay.mean):
        raise UserError(f'"{name}" is a stroke type. Give that group of others another name.')


def simulate(pathway: StrokeService, sample: Sample, layout: WardLayout, luck: Luck) -> Log:
    """Runs until the last patient has left, so nobody is cut off."""
    _check_traits(pathway, sample.people)
    calls = sample.entry_day * MINUTES_IN_DAY + sample.people["onset_to_call_min"]
    order = np.argsort(calls, kind="stable")
    suits_late_evt = luck.uniform("acute/late evt", sample.keys) < pathway.evt.late_share
    # The warm-up's others who take no bed leave no trace, unless they can hold someone up.
    apart = _meet_only_on_wards(pathway)
    if apart:
        admitted = np.array([*(each.admitted for each in sample.others), 1.0])[sample.group]
        matters = luck.uniform("acute/admitted", sample.keys) < admitted
        matters[sample.counted_others] = True
        order = order[matters[order]]
    only_waits = apart and pathway.has_simple_stay
    # A pilot's numbers hang on the order in which they are first asked for, so it keeps to time.
    apart &= not isinstance(luck, EvenLuck)
    never_meet = apart and only_waits and not np.isfinite(layout.own).any()
    clock: Any = _OwnClock()
    env = clock if never_meet else simpy.Environment(float(calls[order[0]]))
    log = Log(pathway.event_names, len(calls))
    all_wards = HospitalWards(env, layout, pathway.network.minutes_between(), log.visits.fresh)
    hospitals = open_hospitals(pathway.network, all_wards)
    by_id = _ById((each.id, each) for each in hospitals)
    journey = pathway.journey(pathway, env, by_id, all_wards, log)
    callers = zip(
        calls[order].data,
        _patients(pathway, sample, luck, hospitals, order, suits_late_evt),
        strict=True,
    )
    with _garbage_collector_paused():
        if never_meet:
            _one_at_a_time(journey, log, callers)
            return log
        if apart:
            before = _UpToTheWard(pathway, clock, by_id, all_wards, log)
            before.admitted = []
            _one_at_a_time(before, log, callers)
            steps = _stays(journey, before.admitted)
        else:
            steps = ((at, _whole(journey, who)) for at, who in callers)
        env.process(_start_each(env, log, steps, _follow_timeouts if only_waits else env.process))
        env.run()
    all_wards.check_nobody_is_stuck()
    return log


def _meet_only_on_wards(pathway: StrokeService) -> bool:
    """A user's own routing or steps may look at the wards, and so need the shared clock."""
    routing = pathway.routing.routing if isinstance(pathway.routing, WithError) else pathway.routing
    is_known = pathway.journey is Journey and type(routing) in (Nearest, Triage, Mothership)
    return is_known and not pathway.services


class _OwnClock:
    """Stands in for SimPy for one patient at a time, with no queue of events."""

    now = 0.0

    def timeout(self, minutes: float) -> None:
        self.now += minutes


class _UpToTheWard(Journey):
    """Ends where patients start to compete, and notes when and where that is."""

    admitted: list[tuple[float, Patient, Hospital]]

    def stay(self, patient: Patient, hospital: Hospital) -> Any:
        self.admitted.append((self.env.now, patient, hospital))
        return ()

    stay_of_another = stay


def _whole(journey: Journey, patient: Patient) -> Step:
    return (
        journey.journey(patient) if patient.other is None else journey.journey_of_another(patient)
    )


def _one_at_a_time(journey: Journey, log: Log, callers: Iterator[tuple[float, Patient]]) -> None:
    clock: Any = journey.env
    for clock.now, patient in callers:
        for _ in _whole(journey, patient):
            pass
        if not patient.row % _PACK_EVERY:
            log.pack()


def _stays(
    journey: Journey, admitted: list[tuple[float, Patient, Hospital]]
) -> Iterator[tuple[float, Step]]:
    admitted.sort(key=itemgetter(0))
    admitted.reverse()
    while admitted:
        minute, patient, hospital = admitted.pop()
        stay = journey.stay if patient.other is None else journey.stay_of_another
        yield minute, stay(patient, hospital)


class _ById(dict[str, Hospital]):
    def __missing__(self, id: str) -> None:
        check_known(id, self, "a hospital's id")


def _follow_timeouts(step: Step, _: simpy.Event | None = None) -> None:
    """For a step that yields only timeouts. A process would add an event at each end."""
    for timeout in step:
        timeout.callbacks.append(partial(_follow_timeouts, step))
        return


def _start_each(
    env: simpy.Environment,
    log: Log,
    processes: Iterator[tuple[float, Step]],
    start: Callable[[Step], object],
) -> Step:
    wait = env.timeout
    for number, (minute, process) in enumerate(processes):
        if (gap := minute - env.now) > 0:
            # Rounding must not leave the clock short of what the patient has already recorded.
            yield wait(gap if env.now + gap >= minute else math.nextafter(gap, math.inf))
        start(process)
        if not number % _PACK_EVERY:
            log.pack()


def _patients(
    pathway: StrokeService,
    sample: Sample,
    luck: Luck,
    hospitals: list[Hospital],
    order: Array,
    suits_late_evt: Array,
) -> Iterator[Patient]:
    """Each is made only when they call."""
    people = sample.people
    area_codes, area_ids = pd.factorize(people["area"])
    areas = map_areas(pathway.network, area_ids, hospitals)
    counted = np.zeros(len(people), bool)
    counted[sample.counted] = counted[sample.counted_others] = True
    relative_stay = LogNormal(mean=1, sigma=pathway.stay.sigma)
    draws = _draws(pathway, sample, luck)
    return map(
        Patient,
        repeat(draws),
        order.data,
        counted[order].data,
        sample.kinds[order],
        map(areas.__getitem__, area_codes[order].data),
        (people["arrival"] == "ambulance")[order].data,
        people["onset_known"][order].data,
        people["prognosis"][order].data,
        suits_late_evt[order].data,
        relative_stay.quantile(luck.uniform("acute/time/stay", sample.keys[order])).data,
        (sample.entry_day * MINUTES_IN_DAY)[order].data,
        np.array([*sample.others, None], object)[sample.group[order]],
    )


def _draws(pathway: StrokeService, sample: Sample, luck: Luck) -> PatientDraws:
    people = sample.people

    def uniform(purpose: str) -> Array:
        return luck.uniform(f"acute/{purpose}", sample.keys)

    def minutes_at(step: str, u: Array) -> Array:
        check_known(step, [each.name for each in fields(pathway.times)], "a step in ms.Times")
        return draw_days(getattr(pathway.times, step), people, u, step) * MINUTES_IN_DAY

    def minutes(step: str) -> Array:
        u = uniform(f"time/{step}")
        if step == "others' stay":
            stays = By("kind", {each.name: each.stay for each in sample.others})
            rows, minutes = np.flatnonzero(sample.group >= 0), np.zeros(len(people))
            others = with_columns(select(people, rows), {"kind": sample.kinds[rows]})
            minutes[rows] = draw_days(stays, others, u[rows], step) * MINUTES_IN_DAY
            return minutes
        if step == "door_to_scan":
            u = link(uniform("tpa"), u, pathway.tpa.scan_correlation)
        return minutes_at(step, u)

    def typical_minutes(step: str) -> Array:
        return minutes_at(step, np.full(len(people), 0.5))

    @cache
    def itineraries(mrs: int) -> Itineraries:
        own = {"stroke_type": sample.kinds, "mrs": np.full(len(people), mrs)}
        route = pathway.wards, pathway.wards[0].name, [DISCHARGE]
        return draw_itineraries(*route, with_columns(people, own), sample.keys, luck)

    return PatientDraws(
        LazyColumns(uniform),
        LazyColumns(minutes),
        LazyColumns(typical_minutes),
        LazyColumns(lambda name: sample.kinds if name == "stroke_type" else people[name]),
        itineraries,
    )


def _check_traits(pathway: StrokeService, people: People) -> None:
    for arrival in pd.unique(people["arrival"]):
        check_known(arrival, ["ambulance", "walk_in"], "a way to arrive", 'trait "arrival"')
    for stroke_type in (*pd.unique(people["stroke_type"]), *pathway.tpa.share):
        check_known(stroke_type, pathway.stay.mean, "a stroke type with a mean stay")
    if people["onset_known"].dtype != bool:
        raise UserError('trait "onset_known" must be true or false. Use ms.Chance(...).')
    prognosis = people["prognosis"]
    if prognosis.dtype != float or not ((prognosis > 0) & (prognosis < 1)).all():
        raise UserError('trait "prognosis" must lie strictly between 0 and 1.')


@contextmanager
def _garbage_collector_paused() -> Iterator[None]:
    """The loop makes millions of short-lived objects and no cycles, so collecting is waste."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def open_hospitals(network: Network, all_wards: HospitalWards) -> list[Hospital]:
    minutes = network.minutes_between()
    hospitals: list[Hospital] = []
    # Of two hospitals on one site, each must still be its own nearest.
    nearest = NearestHospitals(network, minutes - np.diag(minutes.diagonal() + 1), hospitals)
    for index, (id, level) in enumerate(zip(network.ids, network.sites["level"], strict=True)):
        hospital = Hospital(id, index, minutes[index], nearest)
        hospital.level, hospital._own = level, network.own_values[index]
        for service in SERVICES:
            setattr(hospital, service, bool(network.offering[service][index]))
        hospital.unit = all_wards.units[index][0] or WardBeds(all_wards.env, 0)
        hospitals.append(hospital)
    return hospitals


def map_areas(network: Network, ids: Sequence[str], hospitals: list[Hospital]) -> list[Place]:
    minutes = network.minutes_from_areas(ids)
    nearest = NearestHospitals(network, minutes, hospitals)
    return [Place(id, index, minutes[index], nearest) for index, id in enumerate(ids)]
