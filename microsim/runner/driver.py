"""Runs a scenario and stores its results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm.auto import tqdm

from microsim.acute.beds import lay_out
from microsim.acute.visits import Layout
from microsim.analysis.steadiness import cautions
from microsim.errors import UserError, check_known, warn
from microsim.inputs.declarations import names_read
from microsim.inputs.resolve import resolve
from microsim.lifetime.model import as_names
from microsim.results.folder import RunWriter, writing_run
from microsim.results.parquet import encode_frame
from microsim.results.schema import FOLDERS
from microsim.results.summary import Tally, summarise
from microsim.results.wards import WardTotals, wards_table
from microsim.results.years import Totals, add_totals, years_table
from microsim.runner.cohorts import cohort_tables
from microsim.runner.loading import blaming, load, plan_of
from microsim.runner.manifest import describe_run
from microsim.runner.replication import Job, replicate
from microsim.runner.scenario import ENGINES, Scenario, declarations, warn_of_unread
from microsim.runner.stages import arrivals_of
from microsim.runner.stored import Run
from microsim.runner.strategy import Strategy
from microsim.runner.workers import Workers, cores, start_workers

_DETAIL = {"full": FOLDERS, "patients": ("patients",), "summary": ()}


def run(
    scenario: str | Path | Scenario,
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    seed: int = 1,
    replications: int | None = None,
    patients: int | None = None,
    strategies: Sequence[str] = (),
    set: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
    perspective: str | None = None,
    engine: str | None = None,
    detail: str = "full",
    workers: int | None = None,
    progress: bool = True,
) -> Run:
    """Simulate a bundled scenario, a `.py` file or a `Scenario`, as `microsim run` does.

    `set` changes inputs and `tables` replaces tables, by name. `patients` is per replication.
    Without `out`, results go to a new folder under `outputs/`. `detail` is "full", "patients" or
    "summary". `workers` defaults to all cores, and never changes the results. `engine` is
    "individual" or "cohort"; a cohort has no patients, so it writes only `summary` and `years`.
    """
    check_options(seed, replications=replications, patients=patients, workers=workers)
    check_known(detail, _DETAIL, "a level of detail")
    loaded = load(scenario)
    plan = plan_of(loaded, set, tables, as_names(strategies), perspective)
    engine = engine or loaded.scenario.engine
    check_known(engine, ENGINES, "an engine")
    if engine == "cohort":
        if patients or replications:
            warn("A cohort is not sampled. For patients or replications, add --engine individual.")
        with blaming(loaded.own_file):
            frames = cohort_tables(plan)
        warn_of_unread(plan)
        with writing_run(out, loaded.name, overwrite, describe_run(loaded, plan, None)) as writer:
            for name, frame in frames.items():
                write_frame(writer, name, frame, loaded.scenario.currency)
        return Run(writer.home)
    reference = next(iter(plan.strategies.values()))
    job = Job(
        strategies=plan.strategies,
        layouts={},
        discount=plan.discount,
        horizon=plan.horizon,
        wtp=plan.wtp,
        currency=loaded.scenario.currency,
        seed=int(seed),
        replications=int(replications or loaded.scenario.replications),
        patients=int(patients or reference.population.default_size),
        given=plan.given,
        tables=tuple(name for name in _DETAIL[detail] if _has_table(reference, name)),
    )
    manifest = describe_run(loaded, plan, job)
    with (
        writing_run(out, loaded.name, overwrite, manifest) as writer,
        start_workers(min(workers or cores(), job.replications), loaded.own_file) as pool,
        tqdm(total=job.replications, unit="replication", disable=not progress) as bar,
    ):
        if reference.acute is not None:
            bar.set_description("Sizing wards")
            layouts = pool.map(_lay_out, job.strategies.values())
            job = replace(job, layouts=dict(zip(job.strategies, layouts, strict=True)))
        bar.set_description("Simulating")
        _simulate(job, pool, writer, bar, manifest)
    warn_of_unread(plan)
    for caution in manifest["cautions"]:
        warn(caution)
    return Run(writer.home)


def check_options(seed: int, **options: int | None) -> None:
    if not isinstance(seed, Integral):
        raise UserError(f"seed must be a whole number, not {seed}.")
    for name, value in options.items():
        if value is not None and (not isinstance(value, Integral) or value < 1):
            raise UserError(f"{name} must be a whole number, 1 or more, not {value}.")


def _has_table(strategy: Strategy, table: str) -> bool:
    return bool({"ledger": strategy.prices, "occupancy": strategy.acute}.get(table, True))


def _lay_out(strategy: Strategy) -> Layout:
    assert strategy.acute is not None
    return lay_out(strategy.acute, strategy.population)


def _simulate(
    job: Job, pool: Workers, writer: RunWriter, bar: Any, manifest: dict[str, Any]
) -> None:
    wards: list[dict[str, WardTotals]] = []
    tallies: dict[tuple[str, str], Tally] = {}
    yearly: dict[str, Totals] = {}
    for done in pool.map(partial(replicate, job), range(job.replications)):
        for name, content in done.files.items():
            writer.write(name, content)
        tallies = {k: tallies[k] + each if tallies else each for k, each in done.tallies.items()}
        yearly = {k: add_totals(yearly.get(k, {}), each) for k, each in done.yearly.items()}
        names_read(job.given).update(done.inputs_read)
        wards.append(done.wards)
        bar.update()
    write_frame(writer, "summary", summarise(tallies), job.currency)
    frames = {"years": years_table(yearly, job.patients * job.replications)}
    if job.layouts:
        totals = {name: WardTotals.concat([each[name] for each in wards]) for name in job.layouts}
        frames["wards"] = wards_table(totals, job.layouts)
        arrivals = {name: arrivals_of(each) for name, each in job.strategies.items()}
        manifest["cautions"] = cautions(totals, job.layouts, arrivals)
    for name, frame in frames.items():
        if frame is not None:
            write_frame(writer, name, frame, job.currency)
            manifest["outputs"].append(name)


def write_frame(writer: RunWriter, name: str, frame: pd.DataFrame, currency: str) -> None:
    writer.write(f"{name}.parquet", encode_frame(frame, currency))


def list_inputs(
    scenario: str | Path | Scenario,
    *,
    set: Mapping[str, Any] | None = None,
    tables: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Every input of a scenario, with its value, unit, distribution and source."""
    loaded = load(scenario)
    inputs = resolve(declarations(loaded.scenario), set or {}, tables or {}, loaded.folder)
    return pd.DataFrame(inputs.describe())
