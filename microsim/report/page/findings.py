"""What each analysis comes to, in a sentence or two for the top of the page."""

from microsim.report.page.answer import listed
from microsim.report.page.sections import opening
from microsim.report.passage import large_sum, shown, with_interval
from microsim.report.sensitivity import against, measured
from microsim.report.source import Source
from microsim.results.effects import effect_in

_MOST_NAMED = 4


def findings(source: Source) -> list[str]:
    own = {"psa": _draws, "tornado": _widest_bars, "threshold": _flips, "sweep": _span}
    own |= {"cases": _signs, "budget": _spending, "evas": _ranking}
    return own.get(source.family, opening)(source)


def _draws(psa: Source) -> list[str]:
    about, said = psa.about, opening(psa)
    if "intervals" not in psa.tables or "frontier" not in psa.tables:
        return said
    rows, gains = psa.tables["intervals"].set_index(["strategy", "metric"]), []
    for name in psa.others if len(psa.others) <= _MOST_NAMED else ():
        columns = ["difference", "difference_low", "difference_high"]
        health, cost = (
            with_interval(about, metric, *rows.loc[name, metric][columns], signed=True)
            for metric in ("effect", "cost")
        )
        gains.append(
            f"Against {psa.reference}, {name} changes {effect_in(about).plural} by {health} and "
            f"cost by {cost} a patient."
        )
    if gains:
        gains[-1] += f" In brackets is the middle 95% of {about['draws']:,} draws."
    steps = psa.tables["frontier"].dropna(subset="icer")
    if not said and len(psa.others) == len(steps) == 1:
        cheaper = next(name for name in psa.strategies if name != steps["strategy"].iloc[0])
        icer = large_sum(steps["icer"].iloc[0], about["currency"])
        said = [
            f"On average over the draws, {steps['strategy'].iloc[0]} gains health over {cheaper} "
            f"at {icer} per {effect_in(about).unit}."
        ]
    return [*said, *gains]


def _flips(threshold: Source) -> list[str]:
    said = opening(threshold)
    if "switches" in threshold.tables:
        # With several strategies, it is the changes in the best one that matter.
        del said[1 : 1 + len(threshold.tables["threshold"])]
    return [" ".join(said)]


def _span(sweep: Source) -> list[str]:
    about, table, on = sweep.about, sweep.tables["sweep"], sweep.about["on"]
    names, signed = sweep.others or sweep.strategies, bool(sweep.others)
    ends = table.groupby("strategy")[f"extra_{on}" if signed else on].agg(["min", "max"])
    said = []
    for name in names:
        low, high = (shown(about, on, each, signed=signed) for each in ends.loc[name])
        span = f"stays at {low}" if low == high else f"lies between {low} and {high}"
        said.append(f"{span} for {against(about, name)}")
    over = f"over these values of {listed(about['axes'])}"
    return [f"{measured(about)}, {over}, {listed(said)}."] * (len(said) <= _MOST_NAMED)


def _signs(cases: Source) -> list[str]:
    table, said = cases.tables["cases"], []
    metric = next((k for k in ("net_benefit", "effect") if f"extra_{k}" in table), None)
    if metric is None or not 0 < len(cases.others) <= _MOST_NAMED:
        return []
    for name in cases.others:
        own = table[table["strategy"] == name]
        gain, margin = own[f"extra_{metric}"], own[f"extra_{metric}_margin"]
        above, below = (gain > margin).sum(), (gain < -margin).sum()
        counts = {
            "ahead in": above,
            "behind in": below,
            "too close to call in": len(own) - above - below,
        }
        said.append(f"{name} is {listed([f'{k} {n}' for k, n in counts.items() if n])}")
    what = "net benefit" if metric == "net_benefit" else effect_in(cases.about).plural
    return [
        f"Of {table['case'].nunique()} cases, in {what} against {cases.reference}: "
        f"{'; '.join(said)}. That leaves out doubt about the inputs."
    ]


def _ranking(evas: Source) -> list[str]:
    first = evas.tables["evas"].drop_duplicates("addition")
    names = list(first["addition"][first["value"].abs().sort_values(ascending=False).index])
    said = f"From the most to the least, the additions that change the result are {listed(names)}."
    return [said] * (len(names) > 1)


def _widest_bars(tornado: Source) -> list[str]:
    """Nothing is said where an end has no result, since that input may matter most."""
    about, table = tornado.about, tornado.tables["tornado"]
    results = table[["result_low", "result_high", "result_base"]]
    swing = results.max(axis=1) - results.min(axis=1)
    if results.isna().any(axis=None) or table["note_low"].ne(table["note_high"]).any():
        return []
    widest = table.loc[swing[swing > 0].groupby(table["strategy"], sort=False).idxmax()]
    said = [f"{row.input} for {against(about, row.strategy)}" for row in widest.itertuples()]
    if not 0 < len(said) <= _MOST_NAMED:
        return []
    return [f"Of the inputs that were tried, the one that moves the result most is {listed(said)}."]


def _spending(budget: Source) -> list[str]:
    about, currency, years = budget.about, budget.about["currency"], budget.about["years"]
    sums = budget.tables["budget"].groupby("strategy")[["cost", "difference"]].sum()
    span = (
        f"Over {years} year{'s' * (years > 1)}, with {about['per_year']:,.0f} new patients a year"
    )
    if not budget.others:
        return [f"{span}, spending comes to {large_sum(sums['cost'].iloc[0], currency)}."]
    changes = []
    for name in budget.others:
        change, margin = sums.at[name, "difference"], about["margins"].get(name, 0)
        doubt = " (within noise)" * bool(abs(change) < margin * years)
        changes.append(f"{large_sum(change, currency, signed=True)} under {name}{doubt}")
    uptake = " at the uptake given below" * (min(about["uptake"]) < 1)
    return [f"{span}, spending{uptake} differs from {budget.reference} by {listed(changes)}."]
