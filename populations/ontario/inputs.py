"""The source's inputs, and ours for those that our copy of it lacks. Canadian dollars."""

from math import inf
from typing import Any

import microsim as ms

from . import geography

REPORT = "Acute Care Economic Model for the Stroke Task Group (Ontario, data of 1997)"
YEAR = ms.years(1)
_SCHEMATIC = f"assumed: a schematic map, with the counts of the {REPORT}"


def _share(value: Any, source: str, about: str, range: Any = None) -> Any:
    return ms.param(value, source=source, about=about, within=(0, 1), range=range, shares=False)


def _amount(value: Any, source: str, about: str = "", range: Any = None) -> Any:
    return ms.param(value, source=source, about=about, within=(0, inf), range=range)


def _by_level(ischaemic: tuple[Any, ...], ich: tuple[Any, ...]) -> dict[str, Any]:
    levels = list(geography.PATIENTS_AT)
    return {
        kind: dict(zip(levels, values, strict=True))
        for kind, values in (("ischaemic", ischaemic), ("ich", ich))
    }


class Inputs(ms.Inputs):
    hospitals = ms.table("hospitals", geography.HOSPITALS, source=_SCHEMATIC)
    areas = ms.table("areas", geography.AREAS, source=_SCHEMATIC)
    travel = ms.table("travel", geography.TRAVEL, source=_SCHEMATIC)
    transfers = ms.table("transfers", geography.TRANSFERS, source=_SCHEMATIC)

    volume = _amount(11_376, REPORT, "First strokes a year", (5_000, 20_000))
    prevented = _share(0.0, "a choice", "Share of those that prevention stops")
    mean_age = ms.param(_by_level((75.6, 74.3, 72.4), (73.8, 72.1, 68.0)), source=REPORT)
    age_sd = ms.param(_by_level((10.9, 12.0, 12.9), (12.3, 13.2, 13.7)), source=REPORT)
    male = _share(_by_level((0.49, 0.47, 0.51), (0.51, 0.49, 0.53)), REPORT, "")
    charlson_mean = ms.param(_by_level((0.97, 1.02, 1.37), (0.91, 0.82, 1.10)), source=REPORT)
    charlson_sd = ms.param(_by_level((1.32, 1.27, 1.57), (1.57, 1.19, 1.50)), source=REPORT)
    by_ambulance = _share(0.6, "assumed", "", (0.4, 0.8))
    from_chronic_care = _share(0.1, "assumed", "Share who lived there before", (0.05, 0.15))

    ambulance_error = _share(0.1, REPORT, "Ischaemic strokes taken to the wrong level", (0, 1))
    ambulance_error_ich = _share(0.1, REPORT, "The same, of haemorrhages")
    tpa_share = _share(
        0.1, f"{REPORT}, for Level I; assumed elsewhere", "Of ischaemic strokes", (0.02, 0.2)
    )
    ich_moved = _share(0.1, REPORT, "Haemorrhages moved at once under three_level")
    moved_late = _share(0.05, "assumed", "Of those left at the wrong level", (0.02, 0.1))
    bleed_share = _share(0.06, REPORT, "After tPA")

    stroke_unit_odds_ratio = _amount(ms.odds_ratio(0.82), REPORT, "On chronic care", (0.7, 1))
    stroke_unit_on_death = _amount(ms.odds_ratio(0.82), REPORT, "In hospital", (0.7, 1))
    tpa_odds_ratio = _amount(
        ms.odds_ratio(0.77), REPORT, "On chronic care, in the unit's place", (0.6, 1)
    )
    multiply_by_odds_ratios = ms.param(
        True, source=REPORT, about="As its tree does: on the probability, where odds would be right"
    )
    transferred_baseline = ms.param(
        True,
        source=REPORT,
        about="As its tree does: reformed care starts from transferred patients'",
    )

    hospital_death = _share(
        {"ischaemic": 0.17, "ich": 0.4}, "assumed", "At Level II or III in 1997"
    )
    death_at_level_1 = _amount(1.0, "assumed", "Relative to that")
    death_if_transferred = _amount(1.0, "assumed", "Relative to that")
    to_chronic_care = _share(0.2, "assumed", "Of survivors who lived at home", (0.1, 0.3))
    chronic_care_at_level_1 = _amount(1.0, "assumed", "Relative to that")
    chronic_care_if_transferred = _amount(1.0, "assumed", "Relative to that")
    to_institution = _share(
        0.3, "assumed", "Of chronic care; the rest is nursing homes", (0.1, 0.5)
    )
    otherwise = ms.param(
        {"home": 0.55, "home_care": 0.25, "rehabilitation": 0.2},
        source="assumed",
        about="Where the other survivors go",
        within=(0, 1),
        shares=True,
    )
    nursing_home_after_rehabilitation = _share({"to_75": 0.18, "older": 0.32}, REPORT, "")
    later_death = _share(0.1, "assumed", "At home, from discharge to the end of the first year")
    later_death_in_care = _amount(2.0, "assumed", "Relative to that")
    recurrence = _share(0.08, "assumed", "In the first year", (0.04, 0.12))
    after_the_first_year = _share(
        {"death": 0.1, "recurrence": 0.05}, "assumed", "Yearly risks at home, for longer horizons"
    )

    stay = _amount(
        ms.days(13), "assumed: so that a stroke unit's is the source's 10", "Of survivors"
    )
    days_saved = _amount(ms.days(3), REPORT, "By a stroke unit, for survivors")
    days_to_death = _amount(ms.days(8), "assumed", "Mean, in hospital")
    bed_day_cost = _amount(ms.cost(350, per=ms.days(1)), REPORT)
    admission_cost = _amount(ms.cost(5000), "assumed", "Of a stay, beyond its bed-days")
    transfer_cost = _amount(ms.cost(500), REPORT, "Work-up and immediate transfer")
    tpa_cost = _amount(ms.cost(2025), REPORT, "The drug")
    giving_tpa_cost = _amount(ms.cost(1000), "assumed", "With its monitoring", (0, 2000))
    bleed_cost = _amount(ms.cost(5000), "assumed", "", (2000, 10_000))
    rehabilitation_cost = _amount(ms.cost(16_000), REPORT)
    recurrence_cost = _amount(ms.cost(10_000), REPORT)
    care_cost = _amount(
        {
            "home_care": ms.cost(4100, per=YEAR),
            "nursing_home": ms.cost(34_800, per=YEAR),
            "institution": ms.cost(110_000, per=YEAR),
        },
        REPORT,
    )
    fixed_cost = _amount(ms.cost(15_300_000, per=YEAR), REPORT, "Of either reform", (5e6, 30e6))

    count_tia = ms.param(False, source="a choice", about="Add TIA, which the source leaves out")
    tia_admissions = _amount(2630, REPORT, "A year")
    tia_cost = _amount(
        {"admitted": ms.cost(2800), "outpatient": ms.cost(500)},
        f"{REPORT}; the outpatient's is assumed",
    )
    tia_outpatients = _share(0.8, 'assumed, for the source\'s "most"', "Under either reform")
