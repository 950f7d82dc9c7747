"""Runs a scenario and stores its results."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from tqdm.auto import tqdm

from microsim.acute.pathway import Pathway
from microsim.analyses.run.stored import Run
from microsim.engine.cohort.strategies import cohort_tables
from microsim.engine.manifest import describe
from microsim.engine.replication import Job, events_of
from microsim.engine.simulation import simulate_tables
from microsim.engine.workers import start_workers
from microsim.errors import UserError, check_known, warn, warn_of_no_effect
from microsim.lifetime.model import as_names
from microsim.report.publishing import report_on
from microsim.results.schema import FOLDERS
from microsim.results.storage.writing import writing
from microsim.scenario.idle_options import (
    warn_of_sampling,
    warn_of_seed,
    warn_of_terms,
    warn_of_workers,
)
from microsim.scenario.loading import LoadedScenario, blaming, load, own_cautions, plan_of
from microsim.scenario.options import RunOptions, shared_among
from microsim.scenario.scenario import Plan, Scenario, warn_of_unread
from microsim.scenario.sizes import Sizes, sizes_of
from microsim.scenario.strategy import Strategy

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
    request = shared_among(locals())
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


def describe_run(
    loaded: LoadedScenario, plan: Plan, request: RunOptions, job: Job | None, own: Mapping[str, Any]
) -> dict[str, Any]:
    """A cohort has no job."""
    population = plan.reference.population
    has_areas = population.arrivals and population.arrivals.areas
    hospitals = {
        site["hospital"]: {"name": site.get("name", ""), "level": site["level"]}
        | {k: site[k] for k in ("latitude", "longitude") if math.isfinite(site.get(k, math.nan))}
        for strategy in reversed(plan.strategies.values())
        if isinstance(strategy.acute, Pathway)
        for site in strategy.acute.network.hospitals.frame.to_dict("records")
    }
    sizes = Sizes(job.replications, job.patients) if job else None
    return describe(["run"], loaded, plan, request, sizes, own) | {
        "chunks": job.chunks if job else 1,
        "traits": [*(["area"] if has_areas else []), *population.traits],
        "counted_events": list(events_of(plan)),
        "outputs": ["summary", *(job.tables if job else ())],
        "hospitals": hospitals,
    }
