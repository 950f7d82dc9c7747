"""Should Ontario have two levels of acute stroke care, or three? After its model of 1997."""

from microsim.populations import ontario

import microsim as ms

SERVICES = {
    "status_quo": ontario.Service(),
    "two_level": ontario.Service(reformed=True, bypass=True),
    "three_level": ontario.Service(reformed=True),
}
REPORT = ontario.inputs.REPORT


def strategies(p: ontario.Inputs) -> dict[str, ms.Strategy]:
    return {name: ontario.simulated(p, service) for name, service in SERVICES.items()}


def tree(p: ontario.Inputs) -> dict[str, ms.Strategy]:
    return {name: ontario.as_a_tree(p, service) for name, service in SERVICES.items()}


DEAD = {"status_quo": 0.331, "two_level": 0.312, "three_level": 0.324}
CALIBRATION = ms.Calibration(
    {
        "admission_cost": (2000, 15_000),
        "later_death": (0.05, 0.2),
        "death_at_level_1": (0.8, 1.6),
        "death_if_transferred": (0.8, 1.6),
        "chronic_care_if_transferred": (0.7, 1.4),
        "chronic_care_at_level_1": (0.7, 1.4),
    },
    [
        ms.Target("Cost, status_quo", 23_892, tolerance=119, of="cost"),
        ms.Target("Extra cost, two_level", -159, tolerance=25, of="two_level.extra_cost"),
        ms.Target("Extra cost, three_level", 154, tolerance=25, of="three_level.extra_cost"),
        *(
            ms.Target(
                f"Dead at one year, {name}", share, tolerance=0.002, of=f"{name}.dead_at_1_year"
            )
            for name, share in DEAD.items()
        ),
    ],
)

scenario = ms.Scenario(
    ontario.Inputs,
    strategies,
    as_cohort=tree,
    currency="CAD",
    effect="lives_saved",
    horizon=ms.param(ms.years(1), source=REPORT),
    replications=30,
    calibration=CALIBRATION,
    fitted=ontario.FITTED,
    cases={
        "five_years": {"horizon": ms.years(5)},
        "prevention": {"prevented": 0.25},
        "with_tia": {"count_tia": True},
        "odds_ratio_0.75": {"stroke_unit_odds_ratio": 0.75, "stroke_unit_on_death": 0.75},
        "odds_ratio_0.71": {"stroke_unit_odds_ratio": 0.71, "stroke_unit_on_death": 0.71},
        "true_odds_ratios": {"multiply_by_odds_ratios": False},
        "own_baseline": {"transferred_baseline": False},
    },
)
