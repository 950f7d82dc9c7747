"""Fits inputs to targets, and says what the targets cannot settle."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from microsim.errors import UserError, check_known, check_number, check_positive
from microsim.history import Array
from microsim.inputs.quantities import check_kind

Means = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Target:
    """A figure that the model should give, to within `tolerance`.

    `of` is "METRIC" under the reference, "STRATEGY.METRIC", "STRATEGY.extra_METRIC" for a gain over
    the reference, or a function of the means per patient, as `means[strategy][metric]`. By default
    it is the name. `set` holds any changes to the inputs under which the figure was observed.

    >>> Target("dead_at_1_year", 0.33, tolerance=0.01).read({"today": {"dead_at_1_year": 0.3}})
    0.3
    """

    name: str
    value: float
    _: KW_ONLY
    tolerance: float
    of: str | Callable[[Means], float] | None = None
    set: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_number(self.value, f'the target "{self.name}"')
        check_positive(self.tolerance, f'the tolerance of "{self.name}"')

    def read(self, means: Means) -> float:
        if callable(self.of):
            return float(self.of(means))
        reference = next(iter(means))
        strategy, _, metric = (self.of or self.name).rpartition(".")
        check_known(strategy or reference, means, "a strategy", f'target "{self.name}"')
        own, plain = means[strategy or reference], metric.removeprefix("extra_")
        check_known(plain, own, "a metric", f'target "{self.name}"')
        return own[plain] - (means[reference][plain] if plain != metric else 0)


@dataclass(frozen=True)
class Calibration:
    """The `inputs` to fit, each with its (low, high) in its own unit, and the `targets`."""

    inputs: Mapping[str, Any]
    targets: Sequence[Target]

    def __post_init__(self) -> None:
        if not self.inputs or not self.targets:
            raise UserError("A calibration needs inputs to fit, and targets to fit them to.")
        for target in self.targets:
            check_kind(target, "each of the targets", Target)
        if len({target.name for target in self.targets}) < len(self.targets):
            raise UserError("Each target needs its own name.")


Misses = Callable[[Array], Array]
"""From rows of inputs, each scaled to run from 0 to 1, to rows of misses in tolerances."""


def slopes(misses: Misses, at: Array, step: float) -> Array:
    """A row for each target and a column for each input."""
    steps = np.where(at > 0.5, -step, step)
    found = misses(np.vstack([at, at + np.diag(steps)]))
    return np.nan_to_num((found[1:] - found[0]).T / steps)


def fit(misses: Misses, starts: Array, step: float, is_exact: bool) -> Array:
    """Least squares from each start in turn, until one meets every target or two agree. Sampled results move
    in small jumps, so their slopes are taken over a wide step and their search ends sooner.
    """
    from scipy.optimize import least_squares

    best = None
    for start in starts:
        if not np.isfinite(misses(start[None])).all():
            continue
        found = least_squares(
            lambda at: np.nan_to_num(misses(at[None])[0], nan=1e12),
            start,
            lambda at: slopes(misses, at, step),
            bounds=(0, 1),
            xtol=1e-8 if is_exact else 2e-3,
            ftol=1e-4 if is_exact else 1e-2,
            gtol=1e-8,
            max_nfev=40 if is_exact else 12,
        )
        is_no_news = best is not None and abs(found.cost - best.cost) < 0.01 * best.cost
        best = found if best is None or found.cost < best.cost else best
        if np.abs(best.fun).max() <= 1 or is_no_news:
            break
    if best is None:
        raise UserError("The model is invalid wherever the search began. Narrow the bounds.")
    return np.asarray(best.x)


def unsettled(slope: Array) -> Array:
    """How far each input could move, as a share of its bounds, with the others making up for it
    and the targets missed by no more than one tolerance.
    """
    precision = slope.T @ slope
    guard = np.eye(len(precision)) * max(np.trace(precision) * 1e-13, 1e-6)
    return np.sqrt(np.diag(np.linalg.inv(precision + guard)))
