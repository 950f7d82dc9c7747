"""Treat the symptoms, slow the disease, or both? The Sick-Sicker teaching model."""

from typing import Any

import microsim as ms

YEAR = ms.years(1)
PAPER = "Alarid-Escudero et al. 2023"
SOURCE = f"{PAPER}; the distribution is assumed"
SICK = ["S1", "S2"]


def uncertain(value: Any, share: float = 0.2, about: str = "") -> Any:
    def spread(amount: float) -> Any:
        return ms.Gamma(mean=amount, sd=share * amount)

    is_dict = isinstance(value, dict)
    each = {k: spread(v.amount) for k, v in value.items()} if is_dict else spread(value.amount)
    return ms.param(value, each, source=SOURCE, about=about)


class Inputs(ms.Inputs):
    falling_sick = uncertain(ms.rate(0.15))
    recovery = uncertain(ms.rate(0.5))
    progression = uncertain(ms.rate(0.105))
    death = uncertain(ms.rate(0.002), about="When healthy")
    death_ratio = uncertain({"S1": ms.hazard_ratio(3), "S2": ms.hazard_ratio(10)}, 0.1)
    care = uncertain(
        {
            "H": ms.cost(2000, per=YEAR),
            "S1": ms.cost(4000, per=YEAR),
            "S2": ms.cost(15_000, per=YEAR),
        },
        0.1,
    )
    utility = ms.param(
        {"H": 1.0, "S1": 0.75, "S2": 0.5},
        {"S1": ms.Beta(mean=0.75, sd=0.03), "S2": ms.Beta(mean=0.5, sd=0.03)},
        source=SOURCE,
        within=(-1, 1),
    )
    cost_of_a = uncertain(ms.cost(12_000, per=YEAR), 0.1)
    utility_with_a = ms.param(
        0.95, ms.Beta(mean=0.95, sd=0.015), source=SOURCE, about="In S1", within=(-1, 1)
    )
    cost_of_b = uncertain(ms.cost(13_000, per=YEAR), 0.1)
    effect_of_b = uncertain(ms.hazard_ratio(0.6), 0.1, about="On progression")


def papers_weights(cycles: int) -> list[float]:
    inner = [2 / 3 if row % 2 else 4 / 3 for row in range(1, cycles)]
    return [1 / 3, *inner, 1 / 3]


def strategies(p: Inputs) -> dict[str, ms.Strategy]:
    standard = ms.Strategy(
        population=ms.Population(),
        lifetime=ms.StateModel(
            states=["H", *SICK],
            transitions=[
                ms.Transition("H", "S1", p.falling_sick),
                ms.Transition("S1", "H", p.recovery),
                ms.Transition("S1", "S2", p.progression),
                ms.Transition("H", "dead", p.death),
                *(ms.Transition(s, "dead", p.death, times=p.death_ratio[s]) for s in SICK),
            ],
            cycles=ms.Cycles(YEAR, count=papers_weights, competing="death_first"),
        ),
        prices=ms.Prices(
            costs=[ms.InState(state, cost, category="care") for state, cost in p.care.items()],
            utilities=p.utility,
        ),
    )
    a = standard.replace(utilities=p.utility | {"S1": p.utility_with_a})
    a = a.adding(ms.InState(SICK, p.cost_of_a, item="a"))
    b = ms.Effect(p.effect_of_b, origin="S1", to="S2"), ms.InState(SICK, p.cost_of_b, item="b")
    return {"standard": standard, "a": a, "b": standard.adding(*b), "ab": a.adding(*b)}


scenario = ms.Scenario(
    Inputs,
    strategies,
    currency="USD",
    wtp=ms.param(100_000, source="assumed"),
    horizon=ms.param(ms.years(75), source=PAPER),
    discount=ms.Discount(costs=0.03, health=0.03, source=PAPER),
    quirks={"cycles_add_up": "The paper's Simpson's rule has the odd and even rows swapped."},
)
