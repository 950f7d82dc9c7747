"""How long, and how well, do people live who fall sick and recover? A test of speed."""

from math import exp

import microsim as ms

YEAR = ms.years(1)
SOURCE = "assumed: a teaching model"


class Inputs(ms.Inputs):
    falling_sick = ms.param({"shape": 1.2, "scale": ms.years(8)}, source=SOURCE, about="Weibull")
    recovery = ms.param(ms.rate(0.5), source=SOURCE)
    death_when_sick = ms.param({"shape": 0.8, "scale": ms.years(10)}, source=SOURCE, about="Weibull")
    death = ms.param({"rate": ms.rate(5e-5), "growth": 0.09}, source=SOURCE, about="Gompertz, by age")
    care = ms.param({"healthy": ms.cost(1000, per=YEAR), "sick": ms.cost(10_000, per=YEAR)}, source=SOURCE)
    utility = ms.param({"healthy": 0.9, "sick": 0.6}, source=SOURCE, within=(-1, 1))


def strategies(p: Inputs) -> dict[str, ms.Strategy]:
    transitions = [
        ms.Transition("healthy", "sick", ms.Weibull(**p.falling_sick), event="illness"),
        ms.Transition("healthy", "dead", ms.Gompertz(**p.death, on="age")),
        ms.Transition("sick", "healthy", p.recovery),
        ms.Transition("sick", "dead", ms.Weibull(**p.death_when_sick)),
    ]
    usual = ms.Strategy(
        population=ms.Population(traits={"age": 60}, size=100_000),
        lifetime=ms.StateModel(states=["healthy", "sick"], transitions=transitions),
        prices=ms.Prices(
            costs=[ms.InState(state, cost, category="care") for state, cost in p.care.items()],
            utilities=p.utility,
        ),
    )
    return {"usual_care": usual}


# The model is stated with a discount of exp(-0.03 t).
DISCOUNT = ms.Discount(costs=exp(0.03) - 1, health=exp(0.03) - 1, source=SOURCE)
scenario = ms.Scenario(Inputs, strategies, horizon=ms.years(40), discount=DISCOUNT)
