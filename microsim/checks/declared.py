"""Checks on a scenario's inputs. Each returns what it found, or raises a Fault."""

from collections.abc import Iterator
from typing import Any

from microsim.checks.trial import Fault, NotApplicable, Trial
from microsim.inputs.declarations import Param, parts
from microsim.inputs.dirichlet import Dirichlet
from microsim.inputs.distributions import Distribution
from microsim.inputs.quantities import Duration, Quantity, days

_NEAR = 0.05


def inputs_read(trial: Trial) -> str:
    if unread := trial.unread():
        raise Fault(f"Nothing reads {', '.join(unread)}.")
    return "The scenario reads every input that it declares."


def distributions_centred(trial: Trial) -> str:
    faults, checked = [], 0
    for name, declaration in trial.plan.inputs.declarations.items():
        if not isinstance(declaration, Param):
            continue
        for label, value, spread in _uncertain(name, declaration.value, declaration.distribution):
            checked += 1
            base = value.amount if isinstance(value, Quantity) else value
            unit = days(1).to(value.unit) if isinstance(value, Duration) and spread.of_times else 1
            lower, median, upper = (float(spread.quantile(u)) * unit for u in (0.25, 0.5, 0.75))
            mean = spread.mean * unit
            # Ratios are usually centred on their median, and a value of 0 has no 5%.
            if min(abs(mean - base), abs(median - base)) > _NEAR * max(abs(base), upper - lower):
                faults.append(f"{label} is {base:.4g}, but its distribution's mean is {mean:.4g}.")
    if faults:
        raise Fault(" ".join(faults))
    if not checked:
        raise NotApplicable("No input has a distribution.")
    return f"The mean or median of each of {checked} distributions is within 5% of its value."


def _uncertain(name: str, value: Any, spread: Any) -> Iterator[tuple[str, Any, Distribution]]:
    if isinstance(spread, Distribution):
        yield name, value, spread
    elif isinstance(spread, Dirichlet):
        members = parts(value) or {}
        for key, each in spread.marginals(members).items():
            yield f"{name}.{key}", members[key], each
    elif spread is not None:
        for key, each in spread.items():
            yield from _uncertain(f"{name}.{key}", (parts(value) or {})[key], each)
