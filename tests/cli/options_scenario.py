"""A scenario on which every option of every analysis has something to act."""

import pandas as pd

import microsim as ms

YEAR = ms.years(1)
TRIAL = ms.Trial(
    pd.DataFrame({"arm": ["old", "new"] * 3, "age": [60, 61, 70, 72, 80, 79]}),
    treated="new",
    columns=["age"],
    nearest=["age"],
)


class Inputs(ms.Inputs):
    deaths = ms.table("life_table", None, source="a test")
    death = ms.param(ms.rate(0.2), ms.Uniform(0.1, 0.3), source="a test")
    effect = ms.param(ms.hazard_ratio(0.5), ms.Uniform(0.1, 0.9), source="a test")
    price = ms.param(ms.cost(1000, per=YEAR), source="a test", range=(100, 4000))


def strategies(p):
    deaths = [p.death, *([ms.LifeTable(p.deaths)] if p.deaths else [])]
    transitions = [ms.Transition("ill", "dead", each) for each in deaths]
    care = ms.InState("ill", lambda patients: ms.cost(patients.age, per=YEAR), payer="family")
    old, new = (
        ms.Strategy(
            population=ms.Population(traits={**TRIAL.traits(arm), "sex": "female"}, size=100),
            lifetime=ms.StateModel(states=["ill"], transitions=transitions, cycles=ms.Cycles(YEAR)),
            prices=ms.Prices(costs=[care], utilities={"ill": 0.7}),
        )
        for arm in ("old", "new")
    )
    drug = ms.InState("ill", p.price, item="drug", payer="nhs")
    return {"old": old, "new": new.adding(ms.Effect(p.effect), drug), "idle": new.adding(drug)}


scenario = ms.Scenario(
    Inputs,
    strategies,
    wtp=10_000,
    horizon=ms.years(3),
    perspectives={"society": ["nhs", "family"], "nhs": ["nhs"]},
    cases={"cheap": {"price": 10}},
    additions={"new": ["effect"]},
)
