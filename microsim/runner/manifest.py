"""What a run says about itself."""

import hashlib
import math
from typing import Any

from microsim.runner.loading import Loaded
from microsim.runner.replication import Job
from microsim.runner.scenario import Plan
from microsim.runner.strategy import stages_of
from microsim.version import __version__


def describe_run(loaded: Loaded, plan: Plan, job: Job) -> dict[str, Any]:
    reference = next(iter(job.strategies.values()))
    arrivals = reference.population.arrivals
    hospitals = {
        site["hospital"]: {"name": site.get("name", ""), "level": site["level"]}
        for strategy in reversed(job.strategies.values())
        if strategy.acute
        for site in strategy.acute.network.hospitals.frame.to_dict("records")
    }
    own_file = loaded.own_file
    return {
        "microsim_version": __version__,
        "scenario": loaded.name,
        "scenario_sha256": own_file and hashlib.sha256(own_file.read_bytes()).hexdigest(),
        "seed": job.seed,
        "replications": job.replications,
        "patients": job.patients,
        "patients_per_year": arrivals and arrivals.per_year,
        "strategies": list(job.strategies),
        "stages": stages_of(reference),
        "currency": job.currency,
        "wtp": job.wtp,
        "discount": {"costs": job.discount.costs, "health": job.discount.health},
        "horizon_years": None if math.isinf(job.horizon.years) else job.horizon.years,
        "traits": [*(["area"] if arrivals else []), *reference.population.traits],
        "counted_events": list(job.counted_events),
        "outputs": ["summary", *job.tables],
        "inputs": plan.inputs.describe(),
        "tables": plan.inputs.table_hashes(),
        "hospitals": hospitals,
    }
