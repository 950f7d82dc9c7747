"""The same strategies as the source's decision tree, which has no queue and no sampling."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import microsim as ms

from . import patients
from .inputs import Inputs
from .service import RIGHT_LEVEL, Care, Service, chances, errors, mean_stay_days, moved_at_once


def _branches(p: Inputs, service: Service, kind: str, level: int) -> Iterator[tuple[Care, float]]:
    fit = p.tpa_share * service.reformed * (kind == "ischaemic")
    bypassed = p.by_ambulance * (1 - errors(p)[kind]) * service.bypass
    wrong = (1 - bypassed) * (level < RIGHT_LEVEL[kind])
    moved = moved_at_once(p, service)[kind]
    shares = {
        ("right", True): (1 - wrong) * fit,
        ("right", False): (1 - wrong) * (1 - fit),
        ("at_once", True): wrong * fit,
        ("at_once", False): wrong * (moved - fit),
        ("late", False): wrong * (1 - moved) * p.moved_late,
        ("left", False): wrong * (1 - moved) * (1 - p.moved_late),
    }
    return ((Care(kind, level, *branch), share) for branch, share in shares.items())


def _leaves(
    p: Inputs, service: Service, kind: str, level: int
) -> tuple[ms.Choice, dict[str, float]]:
    """Where such patients end up, and their mean costs in hospital by category."""
    ends: dict[str, float] = defaultdict(float)
    costs: dict[str, float] = defaultdict(float)
    a_day = p.bed_day_cost.per_year * ms.days(1).years
    for care, share in _branches(p, service, kind, level):
        death, chronic = chances(p, service, care)
        from_home = share * (1 - death) * (1 - p.from_chronic_care)
        ends["died"] += share * death
        ends["back_to_care"] += share * (1 - death) * p.from_chronic_care
        ends["institution"] += from_home * chronic * p.to_institution
        ends["nursing_home"] += from_home * chronic * (1 - p.to_institution)
        for name, part in p.otherwise.items():
            ends[name] += from_home * (1 - chronic) * part
        days = death * p.days_to_death.days + (1 - death) * mean_stay_days(p, service, care)
        admissions = 2 if care.route == "late" else 1
        costs["hospital"] += share * (admissions * p.admission_cost.amount + days * a_day)
        costs["transfer"] += share * (care.route == "at_once") * p.transfer_cost.amount
        treatment = p.tpa_cost + p.giving_tpa_cost + p.bleed_cost * p.bleed_share
        costs["tpa"] += share * care.tpa * treatment.amount
    return ms.Choice(dict(ends)), costs


def as_a_tree(p: Inputs, service: Service) -> ms.Strategy:
    leaves = {
        kind: {f"level_{level}": _leaves(p, service, kind, level) for level in (1, 2, 3)}
        for kind in RIGHT_LEVEL
    }

    def by_group(category: str | None) -> ms.By:
        cases = {
            kind: {
                k: ms.cost(costs[category]) if category else ends
                for k, (ends, costs) in own.items()
            }
            for kind, own in leaves.items()
        }
        return ms.By("stroke_type", {kind: ms.By("region", own) for kind, own in cases.items()})

    population = patients.population(p)
    in_hospital = [ms.UpFront(name, by_group(name)) for name in ("hospital", "transfer", "tpa")]
    return ms.Strategy(
        population=replace(population, traits={**population.traits, "destination": by_group(None)}),
        lifetime=patients.after_discharge(p, died="dead"),
        prices=ms.Prices(costs=[*in_hospital, *patients.later_costs(p, service)]),
    )
