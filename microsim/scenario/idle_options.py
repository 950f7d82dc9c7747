"""Says when an option that was given can do nothing for this scenario and command."""

from microsim.errors import warn_of_no_effect
from microsim.results.kinds import kind_of
from microsim.scenario.options import RunOptions
from microsim.scenario.scenario import Plan

_NOT_SAMPLED = "a cohort is not sampled. To simulate patients, add --engine individual"


def warn_of_sampling(request: RunOptions) -> None:
    """For a cohort."""
    for name in ("patients", "replications"):
        if getattr(request, name):
            warn_of_no_effect(f"--{name}", _NOT_SAMPLED)


def warn_of_seed(request: RunOptions) -> None:
    """For a cohort whose inputs are not drawn."""
    if request.seed != RunOptions().seed:
        warn_of_no_effect("--seed", _NOT_SAMPLED)


def warn_of_workers(request: RunOptions) -> None:
    """For one solution of a cohort."""
    if request.scheduler or (request.workers or 1) > 1:
        option = "--scheduler" if request.scheduler else "--workers"
        warn_of_no_effect(option, "one cohort is solved in this process")


def warn_of_terms(command: str, request: RunOptions, plan: Plan) -> None:
    """The terms on which costs and health are counted, where one or both are not."""
    costs = ["price_year", "price_index", "perspective"]
    decision, discounts = ["wtp", "effect"], ["discount_costs", "discount_health"]
    if not kind_of(command).counts_costs:
        idle, reason = (
            [*costs, *decision, *discounts, "horizon"],
            f"{command} counts no costs or health",
        )
    elif not kind_of(command).counts_health:
        idle, reason = [*decision, *discounts], f"{command} counts only costs, undiscounted"
    elif plan.reference.prices is None:
        idle, reason = [*costs, *decision, "discount_costs"], "this scenario has no prices"
        idle += ["discount_health"] * (plan.reference.lifetime is None)
    else:
        return
    for name in idle:
        if name in plan.inputs.changed:
            warn_of_no_effect(f"--set {name}", reason)
        elif getattr(request, name, None):
            warn_of_no_effect(f"--{name}", reason)
