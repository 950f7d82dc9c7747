"""The words that the sensitivity analyses share."""

from collections.abc import Mapping
from typing import Any

from microsim.report.content import format_of, price, shown

MOST_BARS = 15
MARGINS = "± is the 95% Monte Carlo margin."


def measured(about: dict[str, Any]) -> str:
    is_priced = about["on"] == "net_benefit" and "wtp" not in (
        about.get("input"),
        *about.get("axes", ()),
    )
    return format_of(about, about["on"]).label + (
        f" at {price(about, about['wtp'])}" if is_priced else ""
    )


def against(about: dict[str, Any], strategy: str) -> str:
    reference = about["strategies"][0]
    return strategy if strategy == reference else f"{strategy} against {reference}"


def gain(about: dict[str, Any], row: Mapping[str, Any], metric: str) -> str:
    """Over the reference or, for the reference, its own figure."""
    if row.get("problem"):
        return "invalid"
    if row["strategy"] == about["strategies"][0]:
        return shown(about, metric, row[metric])
    margin = row.get(f"extra_{metric}_margin", 0)
    return shown(about, metric, row[f"extra_{metric}"], margin, signed=True)
