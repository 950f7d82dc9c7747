"""Runs a scenario's wards with no limit, to find how many beds they need."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import special
from tqdm.auto import tqdm

from microsim.acute.beds import lay_out
from microsim.acute.visits import Layout
from microsim.analysis.demand import MEANINGS, Occupancy, beds_needed, delay_curve, occupancies
from microsim.analysis.steadiness import cautions
from microsim.errors import UserError, check_number
from microsim.lifetime.model import as_names
from microsim.luck import KeyedLuck
from microsim.report.text import ShownAsText
from microsim.report.wards import bed_plan
from microsim.results.folder import claim_tables
from microsim.results.parquet import encode_frame
from microsim.results.summary import batches_for_wards
from microsim.results.wards import WardTotals, ward_totals
from microsim.runner.driver import check_options
from microsim.runner.loading import blaming, load, plan_of
from microsim.runner.scenario import Scenario, warn_of_unread
from microsim.runner.stages import arrivals_of, measured_days, visits_of
from microsim.runner.strategy import Strategy
from microsim.runner.workers import cores, start_workers

_Key = tuple[str, str, str]


@dataclass(frozen=True, repr=False)
class BedPlan(ShownAsText):
    """`beds` has the chances of delay at each bed count; `demand` the occupancy and beds needed."""

    beds: pd.DataFrame
    demand: pd.DataFrame
    folder: Path
    _about: dict[str, Any]

    @property
    def cautions(self) -> list[str]:
        return list(self._about["cautions"])

    def __repr__(self) -> str:
        return bed_plan(self._about, self.demand, self.beds)


def beds(
    scenario: str | Path | Scenario,
    *,
    target: float = 0.05,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int = 1,
    replications: int | None = None,
    patients: int | None = None,
    strategies: Sequence[str] = (),
    set: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: bool = True,
) -> BedPlan:
    """Find each ward's need for beds, as `microsim beds` does. The options are `run`'s.

    `target` is the greatest acceptable chance of delay, as in 0.05.
    """
    check_options(seed, replications=replications, patients=patients, workers=workers)
    check_number(target, "the target chance of delay, written as in 0.05,", 1e-6, 0.999)
    loaded = load(scenario)
    plan = plan_of(loaded, set, tables, as_names(strategies))
    with blaming(loaded.own_file):
        layouts = {name: _unlimited(each) for name, each in plan.strategies.items()}
    folder, write = claim_tables(out, loaded.name, ["beds", "demand"], overwrite)
    number = int(replications or loaded.scenario.replications)
    size = int(patients or next(iter(plan.strategies.values())).population.default_size)
    work = partial(_replicate, plan.strategies, layouts, size, seed, number)

    found: dict[_Key, list[Occupancy]] = defaultdict(list)
    totals: dict[str, list[WardTotals]] = defaultdict(list)
    with start_workers(min(workers or cores(), number), loaded.own_file) as pool:
        done = pool.map(work, range(number))
        for occupancy, own in tqdm(
            done, "Simulating", number, unit="replication", disable=not progress
        ):
            for key, each in occupancy.items():
                found[key].append(each)
            for name, sums in own.items():
                totals[name].append(sums)
    warn_of_unread(plan)
    curves, demand = _tables(found, target)
    write("beds", encode_frame(curves, ""))
    write("demand", encode_frame(demand, ""))

    whole = {name: WardTotals.concat(parts) for name, parts in totals.items()}
    days = next(iter(whole.values())).days
    about: dict[str, Any] = {
        "scenario": loaded.name,
        "seed": seed,
        "replications": number,
        "target": target,
    }
    about |= {"days": days.sum() / number, "t": special.stdtrit(max(len(days) - 1, 1), 0.975)}
    about["cautions"] = cautions(
        whole, layouts, {k: arrivals_of(s) for k, s in plan.strategies.items()}
    )
    if demand.filter(like="beds_for").isna().any(axis=None):
        about["cautions"].append(
            "Where the beds needed are unknown, too few patients came to tell, or the answer lies "
            "below any occupancy that the run saw. Try more replications, or another target."
        )
    chosen = curves.merge(demand.dropna(subset="beds_for_delay"))
    chosen = chosen[chosen["beds"] == chosen["beds_for_delay"]]
    if (chosen["se"] * about["t"] > target / 3).any():
        about["cautions"].append(
            "Some chances of delay are too uncertain to fix the beds needed to within one. "
            "Four times the --replications halve the margins."
        )
    return BedPlan(curves, demand, folder, about)


def _unlimited(strategy: Strategy) -> Layout:
    if strategy.acute is None:
        raise UserError("This scenario has no hospital, so it has no beds to plan.")
    return lay_out(strategy.acute, strategy.population, limited=False)


def _replicate(
    strategies: dict[str, Strategy],
    layouts: dict[str, Layout],
    patients: int,
    seed: int,
    replications: int,
    number: int,
) -> tuple[dict[_Key, Occupancy], dict[str, WardTotals]]:
    luck, found, totals, samples = KeyedLuck(seed, number), {}, {}, {}
    for name, strategy in strategies.items():
        if id(strategy.population) not in samples:
            samples[id(strategy.population)] = strategy.population.draw(patients, luck)
        sample, layout = samples[id(strategy.population)], layouts[name]
        visits, days = visits_of(strategy, sample, layout, luck), measured_days(sample)
        batches, warm_up = batches_for_wards(days, replications), arrivals_of(strategy).warm_up.days
        for hospital, ward, occupancy in occupancies(visits, layout, days, batches):
            found[name, hospital, ward] = occupancy
        totals[name] = ward_totals(visits, layout, sample.entry_day, days, batches, warm_up)
    return found, totals


def _tables(found: dict[_Key, list[Occupancy]], target: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    if not found:
        raise UserError("No hospital in the region has a ward, so there are no beds to plan.")
    curves, rows = [], []
    for key, parts in found.items():
        keys = dict(zip(("strategy", "hospital", "ward"), key, strict=True))
        curve, occupancy = delay_curve(parts)
        curves.append(curve.assign(**keys)[[*keys, *curve]])
        needed = {f"beds_for_{each}": beds_needed(curve, each, target, parts) for each in MEANINGS}
        rows.append({**keys, **occupancy, "target": target, **needed})
    demand = pd.DataFrame(rows).astype({f"beds_for_{each}": "Int64" for each in MEANINGS})
    return pd.concat(curves, ignore_index=True), demand
