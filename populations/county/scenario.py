"""Should our ambulances pass the local hospital for the thrombectomy centre?"""

from microsim.populations import england

import microsim as ms


# Whatever is not declared here is England's: patients, times, outcomes and prices.
# `microsim inputs scenario.py` lists them all, each with its source.
class Inputs(england.Inputs):
    # These tables lie beside this file. Replace their made-up rows with your own.
    hospitals = ms.table("hospitals", "hospitals.csv", source="assumed: a made-up county")
    areas = ms.table("areas", "areas.csv", source="assumed: a made-up county")
    # With None in place of a file, drives are estimated from the coordinates.
    travel = ms.table("travel", "travel.csv", source="assumed: a made-up county")
    transfers = ms.table("transfers", "transfers.csv", source="assumed: a made-up county")
    life_table = ms.table(
        "life_table", "life_table.csv", source="UN World Population Prospects 2024: UK, 2015-19"
    )

    # An input has a value, a source and, if it is uncertain, a distribution.
    sensitivity = ms.param(0.66, ms.Beta(mean=0.66, sd=0.06), source="RACE scale; SD assumed")
    specificity = ms.param(0.90, ms.Beta(mean=0.90, sd=0.02), source="RACE scale; SD assumed")
    longest_detour = ms.param(ms.minutes(45), source="assumed")
    triage_cost = ms.param(ms.cost(20_000, per=ms.years(1)), source="assumed")


def strategies(p: Inputs) -> dict[str, ms.Strategy]:
    today = england.today(p)
    triage = today.replace(routing=ms.Triage(p.sensitivity, p.specificity, p.longest_detour))
    # The first strategy is the one that the others are compared with.
    return {
        "nearest": today,
        "triage": triage.adding(ms.Fixed("triage", p.triage_cost, payer="nhs")),
        "mothership": today.replace(routing=ms.Mothership()),
    }


scenario = ms.Scenario(
    Inputs,
    strategies,
    currency="GBP",  # England's prices are in pounds. Change them too, if you change this.
    wtp=ms.param(20_000, source="NICE"),
    discount=ms.Discount(costs=0.035, health=0.035, source="NICE"),
    replications=20,  # Each is a year of strokes. More give smaller errors.
)
