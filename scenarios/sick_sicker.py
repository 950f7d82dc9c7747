"""Treat the symptoms, slow the disease, or both? The Sick-Sicker teaching model."""

import microsim as ms

YEAR = ms.years(1)
PAPER = "Alarid-Escudero et al. 2023"
SICK = ["S1", "S2"]


class Inputs(ms.Inputs):
    falling_sick = ms.param(ms.rate(0.15), source=PAPER)
    recovery = ms.param(ms.rate(0.5), source=PAPER)
    progression = ms.param(ms.rate(0.105), source=PAPER)
    death = ms.param(ms.rate(0.002), source=PAPER, about="When healthy")
    death_ratio = ms.param({"S1": ms.hazard_ratio(3), "S2": ms.hazard_ratio(10)}, source=PAPER)
    care = ms.param(
        {
            "H": ms.cost(2000, per=YEAR),
            "S1": ms.cost(4000, per=YEAR),
            "S2": ms.cost(15_000, per=YEAR),
        },
        source=PAPER,
    )
    utility = ms.param({"H": 1.0, "S1": 0.75, "S2": 0.5}, source=PAPER, within=(-1, 1))
    cost_of_a = ms.param(ms.cost(12_000, per=YEAR), source=PAPER)
    utility_with_a = ms.param(0.95, source=PAPER, about="In S1", within=(-1, 1))
    cost_of_b = ms.param(ms.cost(13_000, per=YEAR), source=PAPER)
    effect_of_b = ms.param(ms.hazard_ratio(0.6), source=PAPER, about="On progression")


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
