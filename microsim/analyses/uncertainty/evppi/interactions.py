"""Regression on products of any number of inputs, chosen a few at a time as the draws bear out.

A whole surface in many inputs has more terms than there are draws. But a model's net benefit is
mostly a sum of a few products, and those can be searched for.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from microsim.analyses.uncertainty.evppi.splines import Fit
from microsim.history import Array

Term = frozenset[tuple[int, int]]
"""The factors of a product: each an input's position, and which of its shapes."""

# Quantiles at which an input's shapes bend, the coarsest first.
_BENDS = np.array([16, 8, 24, 4, 28, 12, 20, 1, 31]) / 32
_MOST_TERMS = 150
_DRAWS_FOR_EACH_TERM = 10
_MOST_FACTORS = 6
_PRODUCTS_OF_EACH_ORDER = 200
_SHORTLIST = 60
_AT_ONCE = 50


def fit_products(inputs: Array, values: Array) -> list[Fit]:
    """Starts from a straight line in each input, and adds products while any stands out.

    Gives the lines alone, the chief product alone and the whole.
    """
    shapes = [shapes_of(each) for each in inputs.T]
    terms = [Term({(at, 0)}) for at in range(len(shapes))]
    lines = np.array([np.ones(len(values)), *(each[0] for each in shapes)])
    basis = _orthonormal(lines)
    left = values - (basis @ values) @ basis
    fits = [Fit(values - left, len(basis))]
    most = len(terms) + min(_MOST_TERMS, len(values) // _DRAWS_FOR_EACH_TERM)
    while len(terms) < most and left.std() > 1e-3 * values.std():
        # A product of three can show in no product of two, so look afresh when stuck.
        for afresh in (False, True):
            stems = _fresh_stems(shapes, left) if afresh else _stems_of(terms)
            shortlist, tried = _shortlist(stems, shapes, left, set(terms), 2 if afresh else None)
            added, directions = _borne_out(shortlist, shapes, basis, left, tried)
            if added:
                break
        else:
            break
        terms += added
        basis = np.vstack([basis, *directions])
        left = values - (basis @ values) @ basis
    for chief in terms[len(shapes) :][:1]:
        alone = _orthonormal(np.array([lines[0], _column(chief, shapes)]))
        fits += [Fit((alone @ values) @ alone, len(alone)), Fit(values - left, len(basis))]
    return fits


def shapes_of(values: Array) -> Array:
    """Rows that are uncorrelated, with variance 1: a straight line, then ever more bent ones."""
    values = (values - values.mean()) / values.std()
    bent = np.maximum(values - np.quantile(values, _BENDS)[:, None], 0)
    return _orthonormal(np.vstack([np.ones(len(values)), values, bent]))[1:] * len(values) ** 0.5


def by_influence(shapes: Sequence[Array], left: Array) -> list[int]:
    """Inputs, led by those that most change the residuals' size, as a missed factor does."""
    size = np.abs(left) - np.abs(left).mean()
    return sorted(range(len(shapes)), key=lambda at: -np.sum((shapes[at][:3] @ size) ** 2))


def _orthonormal(rows: Array) -> Array:
    """In order, leaving out any row that those before it already give."""
    basis = rows[:0]
    for row in rows:
        new = row - (basis @ row) @ basis
        if new @ new > 1e-10 * (row @ row):
            basis = np.vstack([basis, new / np.linalg.norm(new)])
    return basis


def _column(term: Term, shapes: Sequence[Array]) -> Array:
    column = np.ones(shapes[0].shape[1])
    for at, shape in sorted(term):
        column = column * shapes[at][shape]
    return column


def _stems_of(terms: Sequence[Term]) -> list[Term]:
    """One more factor on these gives each term's neighbours."""
    shorter = [term - {factor} for term in terms for factor in sorted(term)]
    return list(dict.fromkeys([*terms, *shorter]))


def _fresh_stems(shapes: Sequence[Array], left: Array) -> list[Term]:
    ranked = by_influence(shapes, left)
    stems = [Term({(at, 1)}) for at in ranked if len(shapes[at]) > 1]
    for order in range(2, _MOST_FACTORS):
        count = len(ranked)
        while math.comb(count, order) > _PRODUCTS_OF_EACH_ORDER:
            count -= 1
        stems += [Term((at, 0) for at in each) for each in combinations(ranked[:count], order)]
    return stems


def _shortlist(
    stems: Sequence[Term], shapes: Sequence[Array], left: Array, have: set[Term], first: int | None
) -> tuple[list[Term], int]:
    """The likeliest of each stem times one of an input's `first` shapes, and the number tried."""
    if not stems:
        return [], 1
    factors = [(at, n) for at, own in enumerate(shapes) for n in range(len(own[:first]))]
    columns = np.vstack([own[:first] for own in shapes]).T
    squares, scores = columns**2, []
    for start in range(0, len(stems), _AT_ONCE):
        weighted = np.array([_column(x, shapes) * left for x in stems[start : start + _AT_ONCE]])
        scores.append((weighted @ columns) ** 2 / (weighted**2 @ squares + 1e-300))
    score = np.vstack(scores)
    found: dict[Term, None] = {}
    for place in np.argsort(-score, axis=None, kind="stable").tolist():
        stem, factor = stems[place // len(factors)], factors[place % len(factors)]
        if all(at != factor[0] for at, _ in stem) and stem | {factor} not in have:
            found[stem | {factor}] = None
        if len(found) == _SHORTLIST:
            break
    return list(found), score.size


def _borne_out(
    shortlist: Sequence[Term], shapes: Sequence[Array], basis: Array, left: Array, tried: int
) -> tuple[list[Term], list[Array]]:
    """Those that explain more than the luckiest of `tried` would, and what each adds to `basis`."""
    added: list[Term] = []
    directions: list[Array] = []
    if not shortlist:
        return added, directions
    columns = np.array([_column(term, shapes) for term in shortlist])
    columns -= (columns @ basis.T) @ basis
    by_luck = 2 * math.log(tried) + 2
    for _ in range(_SHORTLIST // 3):
        lengths, along = np.einsum("ij,ij->i", columns, columns), columns @ left
        gain = np.where(lengths > 1e-6 * len(left), along**2 / (lengths + 1e-300), 0)
        # A squared t statistic that holds where the noise differs from draw to draw.
        evidence = along**2 / (columns**2 @ left**2 + 1e-300)
        # It understates a term with long tails, so less will do for one that explains much.
        is_large = (gain > (left @ left) * max(0.1, 2 * by_luck / len(left))) & (evidence > 9)
        gain = np.where((evidence > by_luck) | is_large, gain, 0)
        best = int(gain.argmax())
        if gain[best] <= 1e-12 * len(left):
            break
        direction = columns[best] / lengths[best] ** 0.5
        left = left - (direction @ left) * direction
        columns -= np.outer(columns @ direction, direction)
        added.append(shortlist[best])
        directions.append(direction)
    return added, directions
