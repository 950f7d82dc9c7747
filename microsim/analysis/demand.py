"""From wards with no limit, the chance of delay at every number of beds (Monks et al. 2016)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.acute.chain import POOLED
from microsim.acute.visits import Layout, Visits
from microsim.history import Array
from microsim.results.summary import ratio_and_error

MEANINGS = ("delay", "outlier", "wait")
PERCENTILES = (5, 50, 90, 95, 99)
_RAREST = 0.005
_FEWEST_DELAYED = 10


@dataclass(frozen=True)
class Occupancy:
    """By batch, and by the number of beds in use."""

    days: Array
    """The time spent at that number."""
    seen: Array
    """The patients who found that number on arriving."""


def occupancies(
    visits: Visits, layout: Layout, days: float, batches: int
) -> Iterator[tuple[str, str, Occupancy]]:
    """For each hospital and ward, and for a hospital's wards together."""
    visits = visits[np.flatnonzero(~np.isnan(visits.given))]
    for place in np.flatnonzero(layout.whole).tolist():
        here = visits[np.flatnonzero(visits.place == place)]
        wards = [k for k in range(len(layout.wards)) if not np.isnan(layout.own[k, place])]
        groups = {layout.names[k]: [k] for k in wards}
        if len(inside := [k for k in wards if not layout.wards[k].at_home]) > 1:
            groups[POOLED] = inside
        for name, members in groups.items():
            own = here[np.flatnonzero(np.isin(here.ward, members))]
            yield layout.places[place], name, _occupancy(own, days, batches)


def _occupancy(visits: Visits, days: float, batches: int) -> Occupancy:
    starts, ends = np.sort(visits.given), np.sort(visits.left)

    def count(times: Array, weights: Array | None, side: str) -> Array:
        in_use = np.searchsorted(starts, times, side) - np.searchsorted(ends, times, "right")  # type: ignore[call-overload]
        in_use = np.maximum(in_use, 0)
        width = in_use.max(initial=0) + 1
        batch = np.minimum(times / days * batches + 1e-9, batches - 1).astype(np.int64)
        return np.bincount(batch * width + in_use, weights, batches * width).reshape(batches, -1)

    changes = np.concatenate([starts, ends, np.linspace(0, days, batches + 1)])
    changes = np.sort(changes[(changes >= 0) & (changes <= days)])
    # Someone who moves between these wards has a bed already.
    ordered = visits[np.lexsort((visits.given, visits.row))]
    moved = np.zeros(len(ordered.row), bool)
    moved[1:] = (ordered.row[1:] == ordered.row[:-1]) & (ordered.given[1:] == ordered.left[:-1])
    arrivals = np.sort(ordered.given[~moved & (ordered.given >= 0) & (ordered.given < days)])
    return Occupancy(count(changes[:-1], np.diff(changes), "right"), count(arrivals, None, "left"))


def _stacked(parts: Sequence[Array], width: int) -> Array:
    whole, row = np.zeros((sum(map(len, parts)), width)), 0
    for part in parts:
        whole[row : row + len(part), : part.shape[1]] = part
        row += len(part)
    return whole


def delay_curve(parts: Sequence[Occupancy]) -> tuple[pd.DataFrame, dict[str, float]]:
    """The chances at each number of beds that the run has evidence for, and the occupancy."""
    width = max(each.shape[1] for part in parts for each in (part.days, part.seen)) + 1
    days, seen = (_stacked([getattr(part, k) for part in parts], width) for k in ("days", "seen"))
    beds, at_most, everyone = np.arange(width), seen.cumsum(axis=1), seen.sum(axis=1)[:, None]
    delay, se = ratio_and_error(seen, at_most)
    outlier, outlier_se = ratio_and_error(everyone - at_most + seen, everyone + 0 * seen)
    load, load_se = ratio_and_error(days @ beds[:, None], days.sum(axis=1)[:, None])

    def erlang_c(blocked: Array, mean: Array) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(mean < beds, blocked / (1 - mean / beds * (1 - blocked)), 1)

    wait = erlang_c(delay, load)
    # The two errors are strongly correlated, so they are added.
    wait_se = (erlang_c(delay + se, load + load_se) - erlang_c(delay - se, load - load_se)) / 2
    curve = pd.DataFrame(
        {"beds": beds, "delay_probability": delay, "se": se}
        | {"wait_probability": wait, "wait_se": np.abs(wait_se)}
        | {"outlier_probability": outlier, "outlier_se": outlier_se}
    )
    time_below = days.sum(axis=0).cumsum() / days.sum()
    occupancy = {"mean_in_use": load[0], "mean_in_use_se": load_se[0]}
    occupancy |= {f"p{p}": int(np.searchsorted(time_below, p / 100)) for p in PERCENTILES}
    # Far below the load, the ratio rests on a handful of moments.
    enough = (at_most - seen).sum(axis=0) >= _RAREST * everyone.sum()
    return curve[(beds > 0) & enough & ~np.isnan(delay)], occupancy


def beds_needed(
    curve: pd.DataFrame, meaning: str, target: float, parts: Sequence[Occupancy]
) -> int | None:
    """The fewest beds that meet the target, or None if the run saw too little to say."""
    if curve.empty or target * sum(part.seen.sum() for part in parts) < _FEWEST_DELAYED:
        return None
    missed = curve["beds"][curve[f"{meaning}_probability"] > target]
    if len(missed):
        return int(missed.max()) + 1
    return 1 if curve["beds"].min() == 1 else None
