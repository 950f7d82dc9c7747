"""The use of wards in a run, and the beds that a study finds, as text."""

from typing import Any

import pandas as pd

from microsim.analysis.demand import MEANINGS
from microsim.inputs.reading.account import as_lines
from microsim.report.text import table, wrap

_MOST_ROWS = 12
_HEADINGS = {"delay": "go elsewhere", "outlier": "outlie", "wait": "wait"}


def ward_use(wards: pd.DataFrame, strategies: list[str]) -> str:
    """Wards with a limit. Where there are many, each kind is summed over its hospitals."""
    limited = wards[
        wards["strategy"].isin(strategies) & (wards["capacity"].notna() | (wards["delayed"] > 0))
    ]
    if limited.empty:
        return ""
    apart = len(limited) <= _MOST_ROWS and limited["hospital"].nunique() > 1
    keys = ["strategy", "ward", *(["hospital"] if apart else [])]
    extras = {"general_ward_days": "General-ward days", "blocked_days": "Blocked days"}
    extras |= {"diverted": "Diverted", "turned_away": "Turned away", "returned": "Returned"}
    extras = {f"{k}_per_year": v for k, v in extras.items() if limited[f"{k}_per_year"].any()}
    rows = []
    for key, part in limited.groupby(keys, sort=False):
        weights = part["requests_per_year"] / max(part["requests_per_year"].sum(), 1e-300)
        beds, hours = part["capacity"].sum(), 24 * (part["mean_wait_days"] * weights).sum()
        use = f"{(part['use'] * part['capacity']).sum() / beds:.0%}" if beds else ""
        rows.append(
            [
                *(
                    *key,
                    f"{beds:,.0f}" if beds else "",
                    use,
                    f"{(part['delayed'] * weights).sum():.1%}",
                ),
                f"{hours:,.1f} h" if hours >= 1 or not hours else f"{hours * 60:.1f} min",
                *(f"{part[column].sum():,.0f}" for column in extras),
            ]
        )
    header = [
        *map(str.capitalize, keys),
        "Capacity",
        "Use",
        "Delayed",
        "Mean wait",
        *extras.values(),
    ]
    note = (
        "Counts are yearly, and waits are over all who asked. Capacity includes any pool that "
        "the ward shares. wards.parquet has more."
    )
    return f"{table(header, rows, left=len(keys))}\n{wrap(note)}"


def bed_plan(about: dict[str, Any], demand: pd.DataFrame, curves: pd.DataFrame) -> str:
    target = about["target"]
    keys = [key for key in ("strategy", "hospital") if demand[key].nunique() > 1] + ["ward"]
    rows = [
        [
            *(row[key] for key in keys),
            _with_margin(row["mean_in_use"], row["mean_in_use_se"], about, 1),
            *(str(row[name]) for name in ("p5", "p50", "p95", "p99")),
            *("?" if pd.isna(n := row[f"beds_for_{m}"]) else str(n) for m in MEANINGS),
        ]
        for row in demand.to_dict("records")
    ]
    header = [*map(str.capitalize, keys), "Mean in use", "5%", "50%", "95%", "99%"]
    header += [f"If they {_HEADINGS[meaning]}" for meaning in MEANINGS]
    loss, queue = ["by replay"] * 2 if about.get("replayed") else ["Erlang B", "Erlang C"]
    parts = [
        f"{about['scenario']}: {about['replications']} x {about['days']:,.0f} days with unlimited "
        f"beds, seed {about['seed']}",
        *map(wrap, as_lines(about.get("read", ()))),
        f"Beds in use, and the beds needed for at most {target * 100:g}% to be delayed:\n"
        + table(header, rows, left=len(keys)),
        *([_by_level(demand)] if "level" in demand and demand["hospital"].nunique() > 3 else []),
        "A patient is delayed if every bed is full. How often depends on what they then do:\n"
        f"  go elsewhere  they never take a bed here ({loss}; delay_probability)\n"
        "  outlie        they lie on another ward until one frees, and leave on time\n"
        f"  wait          their whole stay starts once one frees ({queue}; wait_probability)",
    ]
    first = curves[curves["strategy"] == demand["strategy"].iloc[0]]
    groups = first.groupby(["strategy", "hospital", "ward"], sort=False)
    if len(groups) <= 5:
        parts += [_curve(key, curve, about) for key, curve in groups]
    parts += [wrap(f"Caution: {caution}") for caution in about["cautions"]]
    return "\n\n".join([*parts, "± is the 95% Monte Carlo margin."])


def _by_level(demand: pd.DataFrame) -> str:
    rows = [
        [strategy, ward, "I" * level, str(len(own)), f"{own['mean_in_use'].sum():,.0f}"]
        + ["?" if (n := own[f"beds_for_{m}"]).isna().any() else f"{n.sum():,}" for m in MEANINGS]
        for (strategy, ward, level), own in demand.groupby(
            ["strategy", "ward", "level"], sort=False
        )
    ]
    header = ["Strategy", "Ward", "Level", "Hospitals", "Mean in use"]
    header += [f"If they {_HEADINGS[meaning]}" for meaning in MEANINGS]
    return f"Added up by level:\n{table(header, rows, left=3)}"


def _curve(key: tuple[str, ...], curve: pd.DataFrame, about: dict[str, Any]) -> str:
    target = about["target"]
    shown = curve[
        (curve["delay_probability"] < max(0.21, 2 * target))
        & (curve["wait_probability"] > target / 3)
    ]
    errors = {"delay": "se", "outlier": "outlier_se", "wait": "wait_se"}
    rows = [
        [
            str(row["beds"]),
            *(
                _with_margin(100 * row[f"{m}_probability"], 100 * row[errors[m]], about, 1)
                for m in MEANINGS
            ),
        ]
        for row in shown.iloc[:: len(shown) // 15 + 1].to_dict("records")
    ]
    title = f"Chance of delay, %: {key[2]} at {key[1]}, under {key[0]}"
    return (
        f"{title}\n{table(['Beds', *(f'If they {_HEADINGS[m]}' for m in MEANINGS)], rows, left=0)}"
    )


def _with_margin(value: float, se: float, about: dict[str, Any], decimals: int) -> str:
    margin = (
        "?" if pd.isna(se) else f"{max(se * about['t'], 10.0**-decimals * (se > 0)):.{decimals}f}"
    )
    return f"{value:.{decimals}f} ± {margin}"
