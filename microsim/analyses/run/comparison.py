"""The comparison of strategies that a run prints."""

from typing import Any

import pandas as pd

from microsim.analyses.run.conclusions import (
    MOST_SIDE_BY_SIDE,
    breaking_even,
    conclusions,
    is_crowded,
)
from microsim.analyses.run.groups import by_group
from microsim.analyses.run.wards import ward_use
from microsim.report.content import Tables
from microsim.report.heading import heading
from microsim.report.metrics import FORMATS, MetricFormat, is_exact, with_margin
from microsim.report.text import table, wrap
from microsim.results.effects import in_terms_of
from microsim.results.summary import FEWEST_BATCHES

_ONLY_IF_ANY = {"bed_wait_days", "diverted", "turned_away", "evt", "onset_to_puncture_min"}


def comparison(
    manifest: dict[str, Any],
    summary: pd.DataFrame,
    wards: pd.DataFrame | None = None,
    years: pd.DataFrame | None = None,
    groups: pd.DataFrame | None = None,
) -> str:
    summary = in_terms_of(summary, manifest.get("effect", "qalys"))
    strategies, currency = manifest["strategies"], manifest["currency"]
    if is_crowded(manifest, summary):
        strategies = strategies[:MOST_SIDE_BY_SIDE]
    indexed = summary.set_index(["metric", "strategy"]).sort_index()
    own = {
        name: MetricFormat(f"{name.replace('_', ' ')} per 100", 100)
        for name in manifest["counted_events"]
    }
    wanted = [*list(FORMATS)[:-3], *own, *list(FORMATS)[-3:]]
    rows = {name: (own | FORMATS)[name] for name in wanted if name in indexed.index}
    for name in _ONLY_IF_ANY & set(rows):
        if not indexed.loc[name, "value"].any():
            del rows[name]
    if is_exact(manifest):
        rows = {
            name: row._replace(exact_decimals=row.exact_decimals + 2) for name, row in rows.items()
        }

    def grid(title: str, names: list[str], column: str, margin: str) -> str:
        def cell(metric: str, strategy: str) -> str:
            if (metric, strategy) not in indexed.index:
                return "n/a"
            found = indexed.loc[metric, strategy]
            return with_margin(
                found[column], found[margin], rows[metric], currency, column != "value"
            )

        body = [
            [row.label, *(cell(metric, name) for name in names)] for metric, row in rows.items()
        ]
        return table([title, *names], body)

    parts = [heading(manifest), grid("Mean per patient", strategies, "value", "margin")]
    if wards is not None:
        parts.append(ward_use(wards, strategies))
    if len(strategies) > 1:
        title = f"Difference from {strategies[0]}"
        parts.append(grid(title, strategies[1:], "difference", "difference_margin"))
        parts.append(conclusions(manifest, summary))
        parts.append("" if years is None else breaking_even(manifest, summary, years))
    if groups is not None:
        parts += by_group(manifest, groups)
    parts += [wrap(f"Caution: {caution}") for caution in manifest["cautions"]]
    if (summary["margin"] != 0).any():
        parts.append("± is the 95% Monte Carlo margin. It leaves out uncertainty about the inputs.")
    if wards is not None and manifest["replications"] < FEWEST_BATCHES:
        parts[-1] += (
            "\nWith so few replications it is rough. Four times the --replications halve it."
        )
    return "\n\n".join(filter(None, parts))


def as_text(about: dict[str, Any], tables: Tables) -> str:
    return comparison(about, tables["summary"], *map(tables.get, ("wards", "years", "groups")))
