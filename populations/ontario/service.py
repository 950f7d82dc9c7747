"""Who is treated where under each strategy, and with what chances of death and chronic care."""

from dataclasses import dataclass
from typing import NamedTuple

from .inputs import Inputs

RIGHT_LEVEL = {"ischaemic": 2, "ich": 3}
DESTINATIONS = "home", "home_care", "rehabilitation", "nursing_home", "institution", "back_to_care"


@dataclass(frozen=True)
class Service:
    reformed: bool = False
    """Levels II and III have stroke units and give tPA."""
    bypass: bool = False
    """Ambulances make for the right hospital, and anyone at a wrong one is moved at once."""


class Care(NamedTuple):
    """What one patient had."""

    stroke_type: str
    level: int
    """Of their nearest hospital."""
    route: str
    """"right" from the start or by bypass, moved "at_once" or "late", or "left" where they were."""
    tpa: bool


def moved_at_once(p: Inputs, service: Service) -> dict[str, float]:
    """Of those at the wrong level. Under three levels, the ischaemic are those fit for tPA."""
    if service.bypass or not service.reformed:
        return dict.fromkeys(RIGHT_LEVEL, float(service.bypass))
    return {"ischaemic": p.tpa_share, "ich": p.ich_moved}


def errors(p: Inputs) -> dict[str, float]:
    return {"ischaemic": p.ambulance_error, "ich": p.ambulance_error_ich}


def has_unit(service: Service, care: Care) -> bool:
    return service.reformed and care.route in ("right", "at_once")


def chances(p: Inputs, service: Service, care: Care) -> tuple[float, float]:
    """Of death in hospital; and for a survivor who lived at home, of chronic care."""
    death, chronic = p.hospital_death[care.stroke_type], p.to_chronic_care
    if care.route == "late" or (has_unit(service, care) and p.transferred_baseline):
        death, chronic = death * p.death_if_transferred, chronic * p.chronic_care_if_transferred
    elif care.level == 1:
        death, chronic = death * p.death_at_level_1, chronic * p.chronic_care_at_level_1
    if max(death, chronic) > 1:
        raise ValueError("A chance of death or of chronic care has passed 1.")
    if not has_unit(service, care):
        return death, chronic

    def with_ratio(chance: float, ratio: float) -> float:
        odds_scale = 1 if p.multiply_by_odds_ratios else 1 - chance + chance * ratio
        return min(chance * ratio / odds_scale, 1)

    on_chronic_care = p.tpa_odds_ratio if care.tpa else p.stroke_unit_odds_ratio
    return with_ratio(death, p.stroke_unit_on_death.amount), with_ratio(
        chronic, on_chronic_care.amount
    )


def mean_stay_days(p: Inputs, service: Service, care: Care) -> float:
    """Of a survivor."""
    return p.stay.days - p.days_saved.days * has_unit(service, care)
