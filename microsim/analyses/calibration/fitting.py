"""Fits inputs to targets, and says what the targets cannot settle."""

from collections.abc import Callable

import numpy as np

from microsim.errors import UserError
from microsim.history import Array

Misses = Callable[[Array], Array]
"""From rows of inputs, each scaled to run from 0 to 1, to rows of misses in tolerances."""


def slopes(misses: Misses, at: Array, step: float) -> Array:
    """A row for each target and a column for each input."""
    steps = np.where(at > 0.5, -step, step)
    found = misses(np.vstack([at, at + np.diag(steps)]))
    return np.nan_to_num((found[1:] - found[0]).T / steps)


def fit(misses: Misses, starts: Array, step: float, is_exact: bool) -> Array:
    """Least squares from each start in turn, until one meets every target or two agree. Sampled
    results move in small jumps, so their slopes are taken over a wide step and their search ends
    sooner.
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
