"""Is adding lamivudine to zidovudine worth it? The textbook HIV model, in life-years."""

import microsim as ms

YEAR = ms.years(1)
BOOK = "Chancellor 1997, as taught by Briggs, Claxton and Sculpher 2006"
LIVING = ["A", "B", "C"]


class Inputs(ms.Inputs):
    counts = ms.param(
        {
            "A": {"A": 1251, "B": 350, "C": 116, "dead": 17},
            "B": {"B": 731, "C": 512, "dead": 15},
            "C": {"C": 1312, "dead": 437},
        },
        {"A": ms.Dirichlet(size=1734), "B": ms.Dirichlet(size=1258), "C": ms.Dirichlet(size=1749)},
        source=BOOK,
        about="Where patients in each state were a year later",
        within=(0, 1e9),
    )
    care = ms.param(
        {"A": ms.cost(2756, per=YEAR), "B": ms.cost(3052, per=YEAR), "C": ms.cost(9007, per=YEAR)},
        source=BOOK,
    )
    zidovudine = ms.param(ms.cost(2278, per=YEAR), source=BOOK)
    lamivudine = ms.param(ms.cost(2086.50, per=YEAR), source=BOOK)
    effect = ms.param(
        ms.relative_risk(0.509),
        ms.LogNormal(median=0.509, sigma=0.17),
        source=f"{BOOK}; its spread is assumed",
        about="On every move",
    )
    treated_years = ms.param(2, source=BOOK, about="Whole years of lamivudine", within=(0, 100))


def strategies(p: Inputs) -> dict[str, ms.Strategy]:
    transitions = [
        ms.Transition(origin, to, ms.risk(count / sum(row.values()), over=YEAR))
        for origin, row in p.counts.items()
        for to, count in row.items()
        if to != origin
    ]
    monotherapy = ms.Strategy(
        population=ms.Population(),
        lifetime=ms.StateModel(
            states=LIVING,
            transitions=transitions,
            cycles=ms.Cycles(YEAR, count="end", competing="as_given"),
        ),
        prices=ms.Prices(
            costs=[
                *(ms.InState(state, p.care[state], category="care") for state in LIVING),
                ms.InState(LIVING, p.zidovudine, item="zidovudine"),
            ],
            utilities=dict.fromkeys(LIVING, 1),
        ),
    )

    def lamivudine(patients: ms.Moment) -> object:
        # Each year is counted at its end, so two years are rows 1 and 2.
        return p.lamivudine * (patients.time_since_entry <= p.treated_years)

    combination = monotherapy.adding(
        ms.Effect(p.effect, duration=ms.years(p.treated_years)),
        ms.InState(LIVING, lamivudine, item="lamivudine"),
    )
    return {"monotherapy": monotherapy, "combination": combination}


scenario = ms.Scenario(
    Inputs,
    strategies,
    currency="GBP",
    horizon=ms.param(ms.years(20), source=BOOK),
    discount=ms.Discount(costs=0.06, health=0, source=BOOK),
)
