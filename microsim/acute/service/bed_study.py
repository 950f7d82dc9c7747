"""Wards alone, with no ambulances, treatment or outcomes: a study of beds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from microsim.acute.service.layout import GENERAL_WARD
from microsim.acute.service.wards import DISCHARGE, Ward, as_route, check_chain, stops_on
from microsim.errors import UserError, check_known
from microsim.population.traits import check_time

WAS_TURNED_AWAY = "turned_away"
CARE_HOME = "care_home"


@dataclass(frozen=True, kw_only=True)
class BedStudy:
    """An acute stage that is only a chain of wards, each with its `stay`.

    `first` is the ward that patients come to, written like a ward's `then`. A route ends at one of
    the `destinations`; those bound for "care_home" keep their last bed for `care_home_delay` more.
    With several `hospitals`, each patient needs the trait `hospital`, and a diversion goes at once
    to the next in the list that has a bed. A patient who is turned away leaves the study.
    """

    wards: Sequence[Ward]
    first: Any = None
    destinations: Sequence[str] = (DISCHARGE,)
    hospitals: Sequence[str] = ("hospital",)
    care_home_delay: Any = None

    def __post_init__(self) -> None:
        for name in ("destinations", "hospitals"):
            names = getattr(self, name)
            if isinstance(names, str) or not names or len(set(names)) < len(names):
                raise UserError(f"{name} must be a list of names, each given once.")
        object.__setattr__(self, "wards", tuple(self.wards))
        check_chain(self.wards, self.destinations, self.hospitals)
        object.__setattr__(self, "first", as_route(self.first) or self.wards[0].name)
        for stop in stops_on(self.first):
            check_known(stop, [ward.name for ward in self.wards], "a ward", "first")
        for ward in self.wards:
            if ward.stay is None:
                raise UserError(f'ward "{ward.name}" needs a stay.')
        if self.care_home_delay is not None:
            check_time(self.care_home_delay, "care_home_delay")
            check_known(CARE_HOME, self.destinations, "a destination", "care_home_delay")

    @property
    def event_names(self) -> tuple[str, ...]:
        admissions = (f"{name}_admission" for name in (*(w.name for w in self.wards), GENERAL_WARD))
        return (*admissions, "transfer", DISCHARGE, WAS_TURNED_AWAY)
