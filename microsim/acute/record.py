"""Turns a simulation's log into the counted patients' columns, events and spells."""

from dataclasses import dataclass

import numpy as np

from microsim.acute.log import SPELLS, Log
from microsim.acute.outcomes import MRS_DEAD
from microsim.acute.pathway import Pathway
from microsim.errors import UserError
from microsim.history import NOWHERE, Array, Events, Labels, Spells
from microsim.inputs.quantities import MINUTES_IN_DAY
from microsim.luck import Luck
from microsim.population.population import Sample

_DESTINATIONS = ("home", "care_home", "died")


@dataclass(frozen=True)
class AcuteRecord:
    columns: dict[str, Array | Labels]
    events: Events
    care: Spells
    mrs: Array
    left_day: Array
    """Days from onset to discharge, or to death in hospital."""
    last_hospital: Array
    ward_use: Array
    """Everyone's spells, counted or not: start day, end day, kind, hospital."""

    @property
    def died(self) -> Array:
        return self.mrs == MRS_DEAD


def read_log(log: Log, pathway: Pathway, sample: Sample, luck: Luck) -> AcuteRecord:
    size = len(sample.counted)
    events = _events(log, pathway, sample)
    mrs = np.array(log.mrs)[sample.counted]
    _check_endings(events, mrs)
    mrs = mrs.astype(np.int64)

    row, start, end, kind, hospital = log.spells.columns()
    patient = row.astype(np.int64) - sample.counted[0]
    onset = sample.entry_day[row.astype(np.int64)] * MINUTES_IN_DAY
    since_onset = ((minute - onset) / MINUTES_IN_DAY for minute in (start, end))
    care = Spells(patient, next(since_onset), next(since_onset), Labels(kind.astype(int), SPELLS))
    care = care[np.flatnonzero((patient >= 0) & (patient < size))]

    def first(*names: str) -> tuple[Array, Array]:
        found = events.named(*names)
        is_first = np.flatnonzero(np.diff(found.patient, prepend=-1))
        day, place = np.full(size, np.nan), np.full(size, NOWHERE)
        day[found.patient[is_first]] = found.day[is_first]
        place[found.patient[is_first]] = found.place.codes[is_first]
        return day, place

    door, first_hospital = first("hospital_arrival")
    left, last_hospital = first("discharge", "death")
    needle, puncture, unit = (first(name)[0] for name in ("tpa", "evt", "stroke_unit_admission"))
    care_home_chance = np.array([*pathway.stay.to_care_home, 0])[mrs]
    to_care_home = luck.uniform("acute/care home", sample.keys[sample.counted]) < care_home_chance
    columns: dict[str, Array | Labels] = {
        "first_hospital": Labels(first_hospital, pathway.network.ids),
        "last_hospital": Labels(last_hospital, pathway.network.ids),
        "tpa": ~np.isnan(needle),
        "evt": ~np.isnan(puncture),
        "stroke_unit": ~np.isnan(unit),
        "onset_to_door_min": door * MINUTES_IN_DAY,
        "onset_to_needle_min": needle * MINUTES_IN_DAY,
        "onset_to_puncture_min": puncture * MINUTES_IN_DAY,
        "door_to_unit_min": (unit - door) * MINUTES_IN_DAY,
        "general_ward_days": care.named("general_ward").days(size),
        "stay_days": left - door,
        "destination": Labels(np.where(mrs == MRS_DEAD, 2, to_care_home), _DESTINATIONS),
        "mrs": mrs,
    }
    ward_use = np.array([start / MINUTES_IN_DAY, end / MINUTES_IN_DAY, kind, hospital])
    return AcuteRecord(columns, events, care, mrs, left, last_hospital, ward_use)


def _events(log: Log, pathway: Pathway, sample: Sample) -> Events:
    counted = sample.counted
    onset_minute = sample.entry_day * MINUTES_IN_DAY
    none = np.full(len(counted), NOWHERE)
    onsets = [counted, onset_minute[counted], 0 * counted + log.event_codes["onset"], none]
    columns = np.concatenate([onsets, log.events.columns()], axis=1)
    order = np.argsort(columns[0].astype(np.int32), kind="stable")
    row, code, place = (columns[k].astype(np.int32)[order] for k in (0, 2, 3))
    day = (columns[1][order] - onset_minute[row]) / MINUTES_IN_DAY
    labels = Labels(code, pathway.event_names), Labels(place, pathway.network.ids)
    return Events(row - counted[0], day, *labels, Labels.none(len(day)))


def _check_endings(events: Events, mrs: Array) -> None:
    """A user's journey or outcome model could otherwise corrupt the tables without a sign."""
    is_ending = events.event.among(["discharge", "death"])
    endings = np.bincount(events.patient[is_ending], minlength=len(mrs))
    if (endings != 1).any():
        raise UserError("Every journey must end exactly once, with self.stay or self.leave.")
    if not np.isin(mrs, range(MRS_DEAD + 1)).all():
        raise UserError("The outcome model must return a whole number from 0 to 6.")
    is_last = np.diff(events.patient, append=len(mrs)) > 0
    if not is_ending[is_last].all():
        late = events.event[is_last & ~is_ending].decode()[0]
        raise UserError(f'The journey recorded "{late}" after the patient had left or died.')
    if (np.diff(events.day)[~is_last[:-1]] < 0).any():
        raise UserError("The journey must record each patient's events in the order of time.")
