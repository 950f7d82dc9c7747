"""Each patient's way through Ontario's hospitals, on the same journey as England's."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, product
from typing import Any

import microsim as ms

from . import patients
from .inputs import Inputs
from .service import (
    DESTINATIONS,
    RIGHT_LEVEL,
    Care,
    Service,
    chances,
    errors,
    mean_stay_days,
    moved_at_once,
)

_DIED = 6
# These are assumed. No result hangs on them but the timing of the beds.
_LATE = ms.days(3)
_STAY_SIGMA = 0.8
_TIMES = {
    "response": 10,
    "on_scene": 15,
    "door_to_sent_on": 60,
    "door_to_scan": 30,
    "scan_to_needle": 30,
}


@dataclass(frozen=True)
class Bypass:
    """To the right hospital or, in error, to the nearest."""

    errors: Mapping[str, float]

    def __call__(self, patient: ms.Patient, hospitals: Any) -> ms.Hospital:
        errs = patient.luck("routing error") < self.errors[patient.stroke_type]
        return patient.area.nearest(level=1 if errs else RIGHT_LEVEL[patient.stroke_type])


@dataclass(frozen=True)
class Discharges:
    """Death in hospital, or a destination. Each branch of the tree has its own luck."""

    chances: Mapping[Care, tuple[float, float]]
    to_institution: float
    otherwise: Mapping[str, float]
    destinations = DESTINATIONS

    def mrs(self, patient: ms.Patient, off_unit: float) -> int:
        death, chronic = self.chances[patient.note]
        if patient.prognosis > 1 - death:
            return _DIED
        u = patient.luck("destination")
        if patient.trait("from_chronic_care"):
            going = "back_to_care"
        elif patient.luck("chronic care") < chronic:
            going = "institution" if u < self.to_institution else "nursing_home"
        else:
            shares = zip(self.otherwise, accumulate(self.otherwise.values()), strict=True)
            going = next((name for name, up_to in shares if u < up_to), "home")
        return DESTINATIONS.index(going)


def _journey(
    at_once: Mapping[str, float], late: float, stays: Mapping[Care, float]
) -> type[ms.Journey]:
    class OntarioJourney(ms.Journey):
        own_events = ("moved_at_once", "moved_late")

        def journey(self, patient: ms.Patient) -> Any:
            kind = patient.stroke_type
            hospital = yield from self.reach_hospital(patient)
            right = hospital.nearest(level=RIGHT_LEVEL[kind])
            route = "right" if hospital is right else "left"
            if route == "left" and patient.luck("tpa") < at_once[kind]:
                route, hospital = (
                    "at_once",
                    (yield from self.move(patient, hospital, right, "at_once")),
                )
            yield from self.scan(patient, hospital)
            if self.fit_for_tpa(patient, hospital):
                yield from self.give_tpa(patient, hospital)
            if route == "left" and patient.luck("late") < late:
                route, hospital = "late", (yield from self.move(patient, hospital, right, "late"))
            had_tpa = patient.onset_to_needle is not None
            patient.note = Care(kind, patient.area.nearest().level, route, had_tpa)
            yield from self.stay(patient, hospital)

        def move(
            self, patient: ms.Patient, here: ms.Hospital, there: ms.Hospital, when: str
        ) -> Any:
            yield self.wait(_LATE.minutes if when == "late" else patient.minutes("door_to_sent_on"))
            self.record(patient, f"moved_{when}", here)
            return (yield from self.transfer(patient, here, there))

        def length_of_stay(self, patient: ms.Patient, mrs: int) -> float:
            return super().length_of_stay(patient, mrs) * (
                1 if mrs == _DIED else stays[patient.note]
            )

    return OntarioJourney


def simulated(p: Inputs, service: Service) -> ms.Strategy:
    routes = "right", "at_once", "late", "left"
    every_care = [Care(*each) for each in product(RIGHT_LEVEL, (1, 2, 3), routes, (False, True))]
    upper = ("admits", "tpa", "stroke_unit") if service.reformed else ("admits",)
    stays = {care: mean_stay_days(p, service, care) / p.stay.days for care in every_care}
    pathway = ms.Pathway(
        network=ms.Network(
            hospitals=p.hospitals,
            travel=p.travel,
            transfers=p.transfers,
            services={1: ("admits",), 2: upper, 3: upper},
        ),
        routing=Bypass(errors(p)) if service.bypass else ms.Nearest(),
        journey=_journey(moved_at_once(p, service), p.moved_late, stays),
        times=ms.Times(
            **{step: ms.minutes(minutes) for step, minutes in _TIMES.items()},
            admission_to_death=ms.Gamma(shape=2, scale=p.days_to_death / 2),
        ),
        # The source gives a share who get tPA, and no window.
        tpa=ms.Tpa(
            share={"ischaemic": p.tpa_share},
            window=ms.days(1),
            time_to_spare=ms.days(0),
            scan_correlation=0,
            bleed_share=p.bleed_share,
            bleed_stay=ms.days(0),
        ),
        stay=ms.Stay(
            mean=dict.fromkeys(RIGHT_LEVEL, (p.stay,) * 6),
            sigma=_STAY_SIGMA,
            longest=ms.days(90),
            critical_period=ms.days(7),
        ),
        outcomes=Discharges(
            {care: chances(p, service, care) for care in every_care},
            p.to_institution,
            ms.Choice(p.otherwise).shares,
        ),
    )
    in_hospital = [
        ms.UpFront("admission", p.admission_cost, category="hospital"),
        ms.OnEvent("moved_late", p.admission_cost, item="second_admission", category="hospital"),
        ms.InState(["general_ward", "stroke_unit"], p.bed_day_cost, category="hospital"),
        ms.OnEvent("moved_at_once", p.transfer_cost, category="transfer"),
        ms.OnEvent("tpa", p.tpa_cost + p.giving_tpa_cost),
        ms.OnEvent("bleed", p.bleed_cost, category="tpa"),
    ]
    return ms.Strategy(
        population=patients.population(p),
        acute=pathway,
        # Until they die they are in a state that costs nothing.
        lifetime=patients.after_discharge(p, died="back_to_care"),
        prices=ms.Prices(costs=[*in_hospital, *patients.later_costs(p, service)]),
    )
