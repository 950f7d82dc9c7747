"""Regression on penalised splines, as smooth as generalised cross-validation says."""

from dataclasses import dataclass
from functools import reduce
from itertools import combinations

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from microsim.history import Array

_SPLINES_FOR_EACH = {1: 12, 2: 7, 3: 5}
_SPLINES_WHEN_MANY = 6
_SMOOTHNESS = np.logspace(-4, 8, 49)
# Counting each degree of freedom as 1.4 is the usual guard against too rough a fit.
_COST_OF_FREEDOM = 1.4


@dataclass(frozen=True, eq=False)
class Fit:
    fitted: Array
    freedom: float
    """The degrees of freedom that it took."""

    def error(self, values: Array) -> float:
        """The squared error to expect in fresh draws, by generalised cross-validation."""
        spare = max(1 - _COST_OF_FREEDOM * self.freedom / len(values), 1e-6)
        return float(np.mean((values - self.fitted) ** 2)) / spare**2


def _splines(values: Array, size: int) -> tuple[Array, Array]:
    """Cubic B-splines on knots at quantiles, and a penalty that a straight line does not pay."""
    values = (values - values.mean()) / values.std()
    edges = np.unique(np.quantile(values, np.linspace(0, 1, size - 2)))
    knots = np.concatenate([[edges[0]] * 3, edges, [edges[-1]] * 3])
    centres = np.convolve(knots[1:-1], np.ones(3) / 3, "valid")
    slopes = np.diff(np.eye(len(centres)), axis=0) / np.diff(centres)[:, None]
    bends = np.diff(slopes, axis=0)
    return BSpline.design_matrix(values, knots, 3).toarray(), bends.T @ bends


def spline_terms(inputs: Array) -> tuple[Array, Array]:
    """Up to three inputs get a whole surface. More get a curve each, and products of pairs."""
    size = _SPLINES_FOR_EACH.get(inputs.shape[1])
    bases, penalties = zip(
        *(_splines(each, size or _SPLINES_WHEN_MANY) for each in inputs.T), strict=True
    )
    if size is None:
        scaled = ((inputs - inputs.mean(axis=0)) / inputs.std(axis=0)).T
        products = np.array([a * b for a, b in combinations(scaled, 2)]).T
        return np.hstack([*bases, products]), linalg.block_diag(
            *penalties, np.eye(products.shape[1])
        )
    design = reduce(lambda a, b: (a[:, :, None] * b[:, None, :]).reshape(len(a), -1), bases)
    along_each = (
        reduce(np.kron, [p if j == k else np.eye(len(p)) for j, p in enumerate(penalties)])
        for k in range(len(penalties))
    )
    return design, np.sum(list(along_each), axis=0)


def smoothed(design: Array, penalty: Array, values: Array) -> list[Fit]:
    """A fit for each column of `values`."""
    gram, centred = design.T @ design, values - values.mean(axis=0)
    whole = gram + penalty + np.eye(len(gram)) * np.trace(gram) * 1e-12
    seen, directions = linalg.eigh(gram, whole)
    seen = np.clip(seen, 1e-300, 1)
    along = directions.T @ (design.T @ centred)
    gain = 1 / (seen + _SMOOTHNESS[:, None] * (1 - seen))
    left = (centred**2).sum(axis=0) - (2 * gain - seen * gain**2) @ along**2
    freedom = gain @ seen
    best = (left / (len(design) - _COST_OF_FREEDOM * freedom)[:, None] ** 2).argmin(axis=0)
    fitted = values.mean(axis=0) + design @ (directions @ (gain[best].T * along))
    return [Fit(column, float(freedom[at])) for column, at in zip(fitted.T, best, strict=True)]
