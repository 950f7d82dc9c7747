"""The comparison of strategies that a run prints."""

import math
from typing import Any, NamedTuple

import pandas as pd

from microsim.analysis.frontier import frontier_of
from microsim.analysis.verdict import all_told_apart, clear_best, difference, verdicts
from microsim.inputs.resolve import show_value
from microsim.report.text import decimals_for, decimals_within, money, table, wrap
from microsim.report.wards import ward_use

_MOST_SIDE_BY_SIDE = 4


class _Row(NamedTuple):
    label: str
    scale: float = 1
    exact_decimals: int = 1
    is_money: bool = False


_ROWS = {
    "tpa": _Row("tPA, %", 100),
    "evt": _Row("EVT, %", 100),
    "transfer": _Row("Transfers per 100", 100),
    "onset_to_needle_min": _Row("Onset to needle, min"),
    "onset_to_puncture_min": _Row("Onset to puncture, min"),
    "stroke_unit": _Row("Reach a stroke unit, %", 100),
    "stroke_unit_within_4h": _Row("  within 4 h of door, %", 100),
    "stay_days": _Row("Stay, days"),
    "bed_wait_days": _Row("Wait for a bed, days", 1, 2),
    "diverted": _Row("Diverted, %", 100),
    "turned_away": _Row("Turned away, %", 100),
    "independent": _Row("Independent (mRS 0-2), %", 100),
    "dead_at_90_days": _Row("Dead at 90 days, %", 100),
    "dead_at_1_year": _Row("Dead at 1 year, %", 100),
    "life_years": _Row("Life-years, undiscounted", 1, 4),
    "qalys": _Row("QALYs", 1, 4),
    "cost": _Row("Cost", 1, 0, is_money=True),
}


def comparison(
    manifest: dict[str, Any], summary: pd.DataFrame, wards: pd.DataFrame | None = None
) -> str:
    strategies, currency = manifest["strategies"], manifest["currency"]
    if _is_crowded(manifest, summary):
        strategies = strategies[:_MOST_SIDE_BY_SIDE]
    indexed = summary.set_index(["metric", "strategy"]).sort_index()
    own = {
        name: _Row(f"{name.replace('_', ' ')} per 100", 100) for name in manifest["counted_events"]
    }
    wanted = [*list(_ROWS)[:-3], *own, *list(_ROWS)[-3:]]
    rows = {name: (own | _ROWS)[name] for name in wanted if name in indexed.index}
    for name in {"bed_wait_days", "diverted", "turned_away"} & set(rows):
        if not indexed.loc[name, "value"].any():
            del rows[name]
    if _is_exact(manifest):
        rows = {
            name: row._replace(exact_decimals=row.exact_decimals + 2) for name, row in rows.items()
        }

    def grid(title: str, names: list[str], column: str, margin: str) -> str:
        def cell(metric: str, strategy: str) -> str:
            if (metric, strategy) not in indexed.index:
                return "n/a"
            found = indexed.loc[metric, strategy]
            return _figure(found[column], found[margin], rows[metric], currency, column != "value")

        body = [
            [row.label, *(cell(metric, name) for name in names)] for metric, row in rows.items()
        ]
        return table([title, *names], body)

    parts = [_heading(manifest), grid("Mean per patient", strategies, "value", "margin")]
    if wards is not None:
        parts.append(ward_use(wards, strategies))
    if len(strategies) > 1:
        title = f"Difference from {strategies[0]}"
        parts.append(grid(title, strategies[1:], "difference", "difference_margin"))
        parts.append(_conclusions(manifest, summary))
    parts += [wrap(f"Caution: {caution}") for caution in manifest["cautions"]]
    if (summary["margin"] != 0).any():
        parts.append("± is the 95% Monte Carlo margin. It leaves out uncertainty about the inputs.")
    return "\n\n".join(filter(None, parts))


def _is_exact(manifest: dict[str, Any]) -> bool:
    """A cohort in cycles is plain arithmetic, so it can be held to a paper's last digit."""
    return manifest["engine"] == "cohort" and len(manifest["cycles"]) == len(manifest["strategies"])


def _figure(amount: float, margin: float, row: _Row, currency: str, signed: bool) -> str:
    if math.isnan(amount):
        return "n/a"
    if signed and amount == 0 == margin:
        return "0"
    amount, margin = amount * row.scale, margin * row.scale
    decimals = decimals_within(margin, row.exact_decimals)
    if row.is_money and margin >= 10_000:
        tens = decimals_for(margin, 2)
        return f"{money(amount, currency, tens, signed=signed)} ± {money(margin, '', tens)}"
    if row.is_money:
        shown = money(amount, currency, decimals, signed=signed)
    else:
        shown = f"{amount:{'+' if signed else ''},.{decimals}f}"
    if math.isnan(margin):
        return f"{shown} ± ?"
    return f"{shown} ± {margin:,.{decimals}f}" if round(margin, decimals) else shown


def _heading(manifest: dict[str, Any]) -> str:
    how = "solved as a cohort, with no sampling"
    if replications := manifest["replications"]:
        how = (
            f"{replications} replication{'s' * (replications > 1)} of "
            f"{manifest['patients']:,} patients, seed {manifest['seed']}"
        )
    lines = [f"{manifest['scenario']}: {how}"]
    discount, horizon = manifest["discount"], manifest["horizon_years"]
    if "ledger" in manifest["stages"]:
        span = "a lifetime" if horizon is None else f"{horizon:g} year{'s' * (horizon != 1)}"
        lines.append(
            f"Over {span}, discounting costs at {discount['costs'] * 100:g}% "
            f"and QALYs at {discount['health'] * 100:g}% a year"
        )
    terms = [
        manifest["perspective"] and f"from the {manifest['perspective']} perspective",
        manifest["price_year"] and f"in {manifest['price_year']} prices",
    ]
    if any(terms):
        lines.append("Costs are " + ", ".join(filter(None, terms)))
    changes = [
        f"{each['name']} = {show_value(each['value'])} {each['unit']}".removesuffix("table").strip()
        for each in manifest["inputs"]
        if each["changed"]
    ]
    if changes:
        lines.append("With " + "; ".join(changes))
    return "\n".join(map(wrap, lines))


def _conclusions(manifest: dict[str, Any], summary: pd.DataFrame) -> str:
    found = verdicts(summary)
    lines = [wrap(_conclusion(manifest, summary, row)) for row in found.itertuples()]
    crowded = _is_crowded(manifest, summary)
    if crowded:
        lines = [_every_strategy(manifest, summary), ""]
    if manifest["engine"] == "cohort" and len(found) > 1:
        lines = [*(lines if crowded else []), _frontier(manifest, summary), ""]
    elif len(found) > 1 and all_told_apart(summary):
        lines += ["", _frontier(manifest, summary), ""]
    if (
        len(found) > 0
        and manifest["wtp"] is not None
        and set(found["verdict"]) != {"no difference"}
    ):
        price = money(manifest["wtp"], manifest["currency"])
        said = " this run cannot tell which strategy is best"
        if best := clear_best(summary):
            said = f", {best} has the highest net benefit"
        elif manifest["engine"] == "cohort":
            said = ", the best strategies tie"
        lines.append(wrap(f"At {price} per QALY{said}."))
    return "\n".join(lines).rstrip()


def _is_crowded(manifest: dict[str, Any], summary: pd.DataFrame) -> bool:
    return len(manifest["strategies"]) > _MOST_SIDE_BY_SIDE + 1 and "qalys" in set(
        summary["metric"]
    )


def _every_strategy(manifest: dict[str, Any], summary: pd.DataFrame) -> str:
    reference, volume = manifest["strategies"][0], manifest["patients_per_year"]
    money_row = _ROWS["cost"]._replace(scale=volume or 1)
    columns = {"qalys": _ROWS["qalys"]._replace(scale=volume or 1), "cost": money_row}
    if manifest["wtp"] is not None:
        columns["net_benefit"] = money_row._replace(label="Net benefit")

    def cell(strategy: str, metric: str) -> str:
        found = difference(summary, strategy, metric)
        return _figure(found.amount, found.margin, columns[metric], manifest["currency"], True)

    rows = [[name, *(cell(name, m) for m in columns)] for name in manifest["strategies"][1:]]
    whose = f"a year's {volume:,.0f} patients" if volume else "each patient"
    header = ["Strategy", *(row.label for row in columns.values())]
    return f"Difference from {reference}, for {whose}:\n{table(header, rows)}"


def _frontier(manifest: dict[str, Any], summary: pd.DataFrame) -> str:
    rows = [
        [row.strategy, row.status, "" if math.isnan(row.icer) else _icer(manifest, row.icer)]
        for row in frontier_of(summary).itertuples()
    ]
    return table(["By cost", "Status", "ICER along the frontier"], rows, left=2)


def _icer(manifest: dict[str, Any], icer: float) -> str:
    decimals = 2 if _is_exact(manifest) else min(decimals_for(icer, 3), 0)
    return money(icer, manifest["currency"], decimals)


def _conclusion(manifest: dict[str, Any], summary: pd.DataFrame, row: Any) -> str:
    reference, currency = manifest["strategies"][0], manifest["currency"]
    if row.verdict == "no difference":
        return f"{row.strategy} has the same cost and QALYs as {reference}."
    if row.verdict == "dominant":
        said = f"dominates {reference}: no less health, at no more cost."
    elif row.verdict == "dominated":
        said = f"is dominated by {reference}: no more health, at no less cost."
    elif row.verdict == "unclear":
        said = _what_is_clear(summary, row.strategy, reference)
    else:
        icer = _icer(manifest, row.icer)
        said = f"gains health over {reference} at an ICER of {icer} per QALY."
        if row.extra_qalys < 0:
            said = f"loses health against {reference}, and saves {icer} per QALY lost."
    if manifest["wtp"] is not None:
        net = difference(summary, row.strategy, "net_benefit")
        said += f" Net benefit {_figure(net.amount, net.margin, _ROWS['cost'], currency, True)}"
        said += " a patient."
    return f"{row.strategy} {said}"


def _what_is_clear(summary: pd.DataFrame, strategy: str, reference: str) -> str:
    cost, qalys = (difference(summary, strategy, metric).sign for metric in ("cost", "qalys"))
    if qalys is not None:
        health = {1: "gains health over", 0: "gives the same health as", -1: "loses health against"}
        return f"{health[qalys]} {reference}; noise hides whether it costs more or less."
    if cost is not None:
        price = {1: "more than", 0: "the same as", -1: "less than"}[cost]
        return f"costs {price} {reference}; noise hides whether it gains health or loses it."
    return f"cannot be told from {reference}: noise hides both differences."
