"""One patient's way from the call for help to discharge or death. The clock is in minutes."""

from collections.abc import Generator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import simpy

from microsim.acute.log import Log
from microsim.acute.outcomes import MRS_DEAD
from microsim.acute.patient import Patient
from microsim.acute.places import Hospital
from microsim.errors import UserError, suggest
from microsim.history import NOWHERE
from microsim.inputs.quantities import days

if TYPE_CHECKING:
    from microsim.acute.pathway import Pathway

Step = Generator[simpy.Event, Any, None]
Trip = Generator[simpy.Event, Any, Hospital]

OUTCOME_TIME = days(90)


class Journey:
    """To change or add a step, subclass this and pass the class as a pathway's `journey`.

    A step waits with `yield self.wait(minutes)` and notes what happened with `self.record`.
    """

    own_events: ClassVar[tuple[str, ...]] = ()
    """The events that a subclass adds. They can be priced, and the summary counts them."""

    def __init__(
        self,
        pathway: "Pathway",
        env: simpy.Environment,
        hospitals: Mapping[str, Hospital],
        log: Log,
    ) -> None:
        self.pathway = pathway
        self.env = env
        self.hospitals = hospitals
        self.wait = env.timeout
        self._log = log
        self._events, self._spells = log.events.fresh, log.spells.fresh
        # Units are converted once here, not once a patient.
        tpa, evt, stay = pathway.tpa, pathway.evt, pathway.stay
        self._tpa_window = tpa.window.minutes
        self._last_scan_for_tpa = tpa.window.minutes - tpa.time_to_spare.minutes
        self._early_window, self._late_window = evt.early_window.minutes, evt.late_window.minutes
        self._any_evt_centre = any(hospital.evt for hospital in hospitals.values())
        self._mean_stay = stay.uncapped_minutes()
        self._longest_stay = stay.longest.minutes
        self._critical_period = stay.critical_period.minutes
        # Just short of it, so that rounding cannot put a death after day 90.
        self._day_90 = OUTCOME_TIME.minutes - 1e-3

    def journey(self, patient: Patient) -> Step:
        hospital = yield from self.reach_hospital(patient)
        if not hospital.admits:
            hospital = yield from self.send_on(patient, hospital)
        yield from self.scan(patient, hospital)
        if self.fit_for_tpa(patient, hospital):
            yield from self.give_tpa(patient, hospital)
        if self.fit_for_evt(patient, hospital):
            hospital = yield from self.reach_evt_centre(patient, hospital)
            if self.still_in_time_for_evt(patient):
                yield from self.give_evt(patient, hospital)
        yield from self.stay(patient, hospital)

    def reach_hospital(self, patient: Patient) -> Trip:
        if patient.by_ambulance:
            self.record(patient, "ambulance_call")
            hospital = self.pathway.routing(patient, self.hospitals)
            if not isinstance(hospital, Hospital):
                raise UserError(f"A routing must return one of its hospitals, not {hospital!r}.")
            drive = patient.area.minutes_to(hospital)
            yield self.wait(patient.minutes("response") + patient.minutes("on_scene") + drive)
            self.arrive(patient, hospital, driven=drive)
        else:
            hospital = patient.area.nearest()
            yield self.wait(patient.area.minutes_to(hospital))
            self.arrive(patient, hospital)
        return hospital

    def send_on(self, patient: Patient, hospital: Hospital) -> Trip:
        yield self.wait(self.left_of(patient, patient.minutes("door_to_sent_on")))
        return (yield from self.transfer(patient, hospital, hospital.nearest("admits")))

    def transfer(self, patient: Patient, hospital: Hospital, destination: Hospital) -> Trip:
        self.record(patient, "transfer", hospital)
        drive = hospital.minutes_to(destination)
        yield self.wait(drive)
        self.arrive(patient, destination, driven=drive)
        return destination

    def scan(self, patient: Patient, hospital: Hospital) -> Step:
        yield self.wait(patient.minutes("door_to_scan"))
        self.record(patient, "scan", hospital)
        if patient.stroke_type == "lvo" or patient.screened_positive:
            self.record(patient, "angiogram", hospital)

    def fit_for_tpa(self, patient: Patient, hospital: Hospital) -> bool:
        if not (hospital.tpa and patient.onset_known):
            return False
        since_onset = self.env.now - patient.onset
        return (
            since_onset <= self._last_scan_for_tpa
            and patient.luck("tpa") < self.pathway.tpa.share.get(patient.stroke_type, 0)
            and since_onset + patient.minutes("scan_to_needle") <= self._tpa_window
        )

    def give_tpa(self, patient: Patient, hospital: Hospital) -> Step:
        yield self.wait(patient.minutes("scan_to_needle"))
        patient.onset_to_needle = self.env.now - patient.onset
        self.record(patient, "tpa", hospital)
        if patient.luck("bleed") < self.pathway.tpa.bleed_share:
            patient.bled = True
            self.record(patient, "bleed", hospital)

    def fit_for_evt(self, patient: Patient, hospital: Hospital) -> bool:
        if patient.stroke_type != "lvo" or not self._any_evt_centre:
            return False
        evt = self.pathway.evt
        if hospital.evt:
            return patient.luck("evt") < evt.picked_at_centre and self.still_in_time_for_evt(
                patient
            )
        if patient.luck("evt") >= evt.picked_elsewhere:
            return False
        # Staff refer on the usual delays, so some transfers arrive too late.
        expected = (
            self.left_of(patient, patient.typical_minutes("door_in_door_out"))
            + hospital.minutes_to(hospital.nearest("evt"))
            + patient.typical_minutes("door_to_puncture_after_transfer")
        )
        return self.in_evt_window(patient, expected)

    def reach_evt_centre(self, patient: Patient, hospital: Hospital) -> Trip:
        if hospital.evt:
            return hospital
        yield self.wait(self.left_of(patient, patient.minutes("door_in_door_out")))
        patient.transferred_for_evt = True
        return (yield from self.transfer(patient, hospital, hospital.nearest("evt")))

    def minutes_to_puncture(self, patient: Patient) -> float:
        if patient.transferred_for_evt:
            return self.left_of(patient, patient.minutes("door_to_puncture_after_transfer"))
        return self.left_of(patient, patient.minutes("door_to_puncture"))

    def still_in_time_for_evt(self, patient: Patient) -> bool:
        return self.in_evt_window(patient, self.minutes_to_puncture(patient))

    def in_evt_window(self, patient: Patient, minutes_from_now: float) -> bool:
        since_onset = self.env.now + minutes_from_now - patient.onset
        early = patient.onset_known and since_onset <= self._early_window
        return early or (patient.suits_late_evt and since_onset <= self._late_window)

    def give_evt(self, patient: Patient, hospital: Hospital) -> Step:
        yield self.wait(self.minutes_to_puncture(patient))
        patient.onset_to_puncture = self.env.now - patient.onset
        self.record(patient, "evt", hospital)
        yield self.wait(patient.minutes("evt_procedure"))

    def stay(self, patient: Patient, hospital: Hospital) -> Step:
        admitted = self.env.now
        to_day_90 = max(patient.onset + self._day_90 - admitted, 0.0)
        # The stay follows from the mRS with full stroke-unit care, which avoids a circle.
        mrs = self.pathway.outcomes.mrs(patient, 0.0)
        stay = self.length_of_stay(patient, mrs)
        with hospital.unit.request() as bed:
            yield self.wait(min(stay, to_day_90))
            if bed.given_at != admitted:
                missed = self.care_missed(admitted, bed.given_at)
                mrs = self.pathway.outcomes.mrs(patient, missed)
            if stay > to_day_90 and mrs != MRS_DEAD:
                yield self.wait(stay - to_day_90)
        self._record_wards(patient, hospital, admitted, bed.given_at)
        self.leave(patient, hospital, mrs)

    def length_of_stay(self, patient: Patient, mrs: int) -> float:
        if mrs == MRS_DEAD:
            return patient.minutes("admission_to_death")
        if not 0 <= mrs < MRS_DEAD:
            raise UserError(f"The outcome model returned {mrs}. An mRS runs from 0 to 6.")
        stay = self._mean_stay[patient.stroke_type][mrs] * patient.relative_stay
        stay = min(stay, self._longest_stay)
        return stay + self.pathway.tpa.bleed_stay.minutes if patient.bled else stay

    def care_missed(self, admitted: float, reached_unit: float | None) -> float:
        """The share of the stay's first days that were spent off the stroke unit."""
        if reached_unit is None:
            return 1.0
        first_days = min(self.env.now - admitted, self._critical_period)
        return min((reached_unit - admitted) / first_days, 1.0)

    def leave(self, patient: Patient, hospital: Hospital, mrs: int) -> None:
        """Every journey must end with this."""
        self._log.mrs[patient.row] = mrs
        self.record(patient, "death" if mrs == MRS_DEAD else "discharge", hospital)

    def arrive(self, patient: Patient, hospital: Hospital, driven: float = 0.0) -> None:
        """`driven` is the minutes just spent in an ambulance."""
        patient.door = now = self.env.now
        self.record(patient, "hospital_arrival", hospital)
        if driven:
            self._record_spell(patient, "ambulance_drive", hospital, now - driven, now)

    def left_of(self, patient: Patient, minutes_from_door: float) -> float:
        return max(patient.door + minutes_from_door - self.env.now, 0.0)

    def record(
        self,
        patient: Patient,
        event: str,
        hospital: Hospital | None = None,
        at: float | None = None,
    ) -> None:
        if patient.counted:
            try:
                code = self._log.event_codes[event]
            except KeyError:
                raise UserError(
                    f'"{event}" is not an event. {suggest(event, self._log.event_codes)} '
                    f'To add it, give your journey own_events = ("{event}",).'
                ) from None
            place = NOWHERE if hospital is None else hospital.index
            self._events += (patient.row, self.env.now if at is None else at, code, place)

    def _record_wards(
        self, patient: Patient, hospital: Hospital, admitted: float, reached_unit: float | None
    ) -> None:
        now = self.env.now
        if reached_unit != admitted:
            until = now if reached_unit is None else reached_unit
            self.record(patient, "general_ward_admission", hospital, admitted)
            self._record_spell(patient, "general_ward", hospital, admitted, until)
        if reached_unit is not None:
            self.record(patient, "stroke_unit_admission", hospital, reached_unit)
            self._record_spell(patient, "stroke_unit", hospital, reached_unit, now)

    def _record_spell(
        self, patient: Patient, kind: str, hospital: Hospital, start: float, end: float
    ) -> None:
        self._spells += (patient.row, start, end, self._log.spell_codes[kind], hospital.index)
