"""Runs a scenario and stores its results."""

import shutil
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm.auto import tqdm

from microsim.acute.pathway import Pathway
from microsim.acute.service.layout import WardLayout
from microsim.acute.sizing import lay_out, pilot_load, pilot_of
from microsim.errors import UserError, check_known, collecting_warnings, warn, warn_of_no_effect
from microsim.history import Array
from microsim.inputs.declarations import names_read
from microsim.lifetime.model import as_names
from microsim.results.schema import FOLDERS
from microsim.results.writing import Writer, writing
from microsim.runner.cohorts import cohort_tables
from microsim.runner.fingerprint import Fingerprints
from microsim.runner.idle_options import (
    warn_of_sampling,
    warn_of_seed,
    warn_of_terms,
    warn_of_workers,
)
from microsim.runner.loading import blaming, load, own_cautions, plan_of
from microsim.runner.manifest import describe_run
from microsim.runner.options import Request, request_from
from microsim.runner.replication import Job, Piece, chunks_of, replicate
from microsim.runner.reporting import report_on
from microsim.runner.scenario import Plan, Scenario, warn_of_unread
from microsim.runner.sizes import sizes_of
from microsim.runner.stored import Run
from microsim.runner.strategy import Strategy
from microsim.runner.totals import RunTotals
from microsim.runner.workers import Workers, start_workers

_DETAIL = {"full": FOLDERS, "patients": ("patients",), "summary": ()}
_MOST_BYTES_FOR_A_PATIENT = 20_000
_PATIENTS_IN_TRIAL = 2_000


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
    inputs: Any = None,
    tables: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    perspective: str | None = None,
    effect: str | None = None,
    engine: str | None = None,
    detail: str = "full",
    by: str | Sequence[str] = (),
    resume: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    report: bool = True,
    progress: bool = True,
) -> Run:
    """Simulate a bundled scenario, a `.py` file or a `Scenario`, as `microsim run` does.

    `set` changes inputs by name, and `inputs` is a sheet of them. `tables` replaces tables, and
    `columns` maps "TABLE.OURS" to a header of theirs. `patients` is per replication. Without `out`,
    results go to a new folder under `outputs/`. `detail` is "full", "patients" or "summary". `by`
    names columns to give results by. `effect` is "qalys", "life_years" or "lives_saved". `engine`
    is "individual" or "cohort"; a cohort has no patients, so it writes only the small tables.

    Work goes to `workers` processes, by default one for each core, or to a Dask `scheduler`, or to
    any `executor`. That never changes the results. `resume` finishes a run that was broken off.
    """
    request = request_from({k: v for k, v in locals().items() if k in Request.__annotations__})
    check_known(detail, _DETAIL, "a level of detail")
    loaded, by = load(scenario), as_names(by)
    engine = engine or loaded.scenario.engine
    loaded = loaded.for_cohort() if engine == "cohort" else loaded
    plan = plan_of(loaded, request)
    reference, job = plan.reference, None
    if engine == "individual":
        sizes = sizes_of(
            plan, request.replications or loaded.scenario.replications, request.patients
        )
        job = Job(
            plan=plan,
            layouts={},
            currency=loaded.scenario.currency,
            seed=request.seed,
            replications=sizes.replications,
            patients=sizes.patients,
            tables=tuple(name for name in _DETAIL[detail] if _has_table(reference, name)),
            by=by,
        )
    elif by:
        raise UserError("A cohort has no patients to group. For --by, add --engine individual.")
    else:
        for check in (warn_of_sampling, warn_of_seed, warn_of_workers):
            check(request)
        request = replace(request, workers=1, scheduler=None)
        if detail == "patients":
            warn_of_no_effect("--detail", "a cohort has no patients. Add --engine individual")
    warn_of_terms("run", request, plan)
    own = {"detail": None if detail == "full" else detail, "by": by}
    manifest = describe_run(loaded, plan, request, job, own)
    unwritten = _unwritten(reference, by)
    with writing(out, manifest, overwrite=overwrite, resume=resume, unwritten=unwritten) as writer:
        if not writer.is_done:
            with (
                blaming(loaded.own_file),
                start_workers(request, loaded.own_file) as pool,
                tqdm(total=0, disable=not (progress and job)) as bar,
            ):
                frames = simulate_tables(job, pool, writer, bar) if job else cohort_tables(plan)
            for name, frame in frames.items():
                writer.write_table(name, frame)
            warn_of_unread(plan)
    said_at_the_start = own_cautions(loaded, plan)
    for caution in manifest["cautions"]:
        if caution not in said_at_the_start:
            warn(caution)
    report_on(writer.home, report)
    return Run(writer.home)


def _unwritten(strategy: Strategy, by: Sequence[str]) -> list[str]:
    """Small tables that this run cannot have, so a user's file of the same name is in no danger."""
    needs: dict[str, Any] = {"groups": by, "wards": strategy.acute, "costs": strategy.prices}
    needs |= dict.fromkeys(["flow", "spread", "places"], isinstance(strategy.acute, Pathway))
    return [table for table, is_met in needs.items() if not is_met]


def _has_table(strategy: Strategy, table: str) -> bool:
    return bool({"ledger": strategy.prices, "occupancy": strategy.acute}.get(table, True))


def simulate_tables(job: Job, pool: Workers, writer: Writer, bar: Any) -> dict[str, pd.DataFrame]:
    """Writes the part files, and gives the small tables."""
    chunks = chunks_of(job.plan, job.patients)
    pieces = [Piece(number, *chunk) for number in range(job.replications) for chunk in chunks]
    to_do = {piece: None for piece in pieces if writer.kept_piece(piece.name) is None}
    bar.total, bar.unit = len(pieces), "chunk" if len(chunks) > 1 else "replication"
    bar.set_description("Setting up")
    job = replace(job, layouts=lay_out_all(job.plan, pool))
    _check_room(job, sum(piece.size for piece in to_do), writer.home)
    bar.set_description("Simulating")
    totals, fresh = RunTotals(job), pool.map(partial(replicate, job), to_do)
    for piece in pieces:
        if piece in to_do:
            done, files = next(fresh)
            writer.keep_piece(piece.name, done, files)
            del files
        totals.add(done if piece in to_do else writer.kept_piece(piece.name))
        bar.update()
    writer.record["cautions"] += totals.cautions()
    return totals.tables()


def pilot_loads(plan: Plan, pool: Workers) -> dict[str, Array]:
    """By strategy. Those that are sized for the same pathway share one pilot run."""
    marks = Fingerprints()
    keys = {
        name: marks(pilot, each.population)
        for name, each in plan.strategies.items()
        if (pilot := pilot_of(each.acute, each.population))
    }
    names = {key: name for name, key in keys.items()}
    found = dict(zip(names, pool.map(partial(_pilot, plan), list(names.values())), strict=True))
    for _, read in found.values():
        names_read(plan.given).update(read)
    return {name: found[key][0] for name, key in keys.items()}


def _pilot(plan: Plan, name: str) -> tuple[Array, set[str]]:
    strategy = plan.strategies[name]
    pilot = pilot_of(strategy.acute, strategy.population)
    assert pilot is not None
    return pilot_load(pilot, strategy.population), names_read(plan.given)


def lay_out_all(plan: Plan, pool: Workers) -> dict[str, WardLayout]:
    loads = pilot_loads(plan, pool)
    return {
        name: lay_out(each.acute, each.population, load_of=lambda *_, name=name: loads[name])
        for name, each in plan.strategies.items()
        if each.acute
    }


def _check_room(job: Job, patients: int, home: Path) -> None:
    """If room might be short, a small trial shows how much a patient takes."""
    free = shutil.disk_usage(home).free
    if not job.tables or patients * len(job.plan.strategies) * _MOST_BYTES_FOR_A_PATIENT < free:
        return
    size = min(_PATIENTS_IN_TRIAL, job.patients)
    with collecting_warnings():
        files = replicate(replace(job, patients=size), Piece(0, 0, size))[1]
    needed = sum(map(len, files.values())) / size * patients
    if needed > free:
        raise UserError(
            f"This run would write about {needed / 1e9:,.2f} GB, and {home} has {free / 1e9:,.2f} "
            "GB free. Use --detail patients or --detail summary, fewer patients, or another --out."
        )
