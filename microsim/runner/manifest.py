"""What a run says about itself."""

import hashlib
import math
from typing import Any

from microsim.acute.pathway import Pathway
from microsim.lifetime.cycles import Cycles
from microsim.runner.loading import Loaded
from microsim.runner.replication import Job
from microsim.runner.scenario import Plan
from microsim.runner.strategy import counted_events, stages_of
from microsim.version import __version__


def describe_run(loaded: Loaded, plan: Plan, job: Job | None) -> dict[str, Any]:
    """A cohort has no job."""
    reference = next(iter(plan.strategies.values()))
    arrivals = reference.population.arrivals
    hospitals = {
        site["hospital"]: {"name": site.get("name", ""), "level": site["level"]}
        for strategy in reversed(plan.strategies.values())
        if isinstance(strategy.acute, Pathway)
        for site in strategy.acute.network.hospitals.frame.to_dict("records")
    }
    own_file = loaded.own_file
    events = (event for each in plan.strategies.values() for event in counted_events(each))
    return {
        "microsim_version": __version__,
        "scenario": loaded.name,
        "scenario_sha256": own_file and hashlib.sha256(own_file.read_bytes()).hexdigest(),
        "engine": "individual" if job else "cohort",
        "seed": job and job.seed,
        "replications": job and job.replications,
        "patients": job and job.patients,
        "patients_per_year": arrivals and arrivals.per_year,
        "strategies": list(plan.strategies),
        "stages": stages_of(reference),
        "currency": loaded.scenario.currency,
        "price_year": plan.inputs.values.get("price_year"),
        "perspective": plan.perspective,
        "cycles": {
            name: _describe_cycles(strategy.lifetime.cycles)
            for name, strategy in plan.strategies.items()
            if strategy.lifetime and strategy.lifetime.cycles
        },
        "wtp": plan.wtp,
        "discount": {"costs": plan.discount.costs, "health": plan.discount.health},
        "horizon_years": None if math.isinf(plan.horizon.years) else plan.horizon.years,
        "traits": [
            *(["area"] if arrivals and arrivals.areas else []),
            *reference.population.traits,
        ],
        "counted_events": list(dict.fromkeys(events)),
        "outputs": ["summary", *(job.tables if job else ["years"])],
        "cautions": [],
        "inputs": plan.inputs.describe(),
        "tables": plan.inputs.table_hashes(),
        "hospitals": hospitals,
    }


def _describe_cycles(cycles: Cycles) -> dict[str, str]:
    count = cycles.count if isinstance(cycles.count, str) else "weights"
    return {"length": str(cycles.length), "count": count, "competing": cycles.competing}
