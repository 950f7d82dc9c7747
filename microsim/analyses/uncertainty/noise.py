"""Splits the spread of a PSA into what the inputs cause and what the sampling of patients does.

Each draw's patients fall into batches, which makes a table of draws by batches. As in an analysis
of variance, its rows differ by the inputs, its columns by luck that all draws share, and what is
left is luck that differs from draw to draw. Only that last part widens the spread.
"""

from dataclasses import dataclass

import numpy as np

from microsim.history import Array
from microsim.results.estimates import margin_of


@dataclass(frozen=True)
class Noise:
    """Of each strategy's net benefit over the reference's. The first is the reference itself."""

    input_sd: Array
    noise_sd: Array
    shared_margin: Array
    """The 95% margin of the mean over all draws, from the luck that they share."""
    without_noise: Array
    """The draws, pulled toward their mean until only the inputs' spread is left."""


def separate_noise(net: Array, batches: Array) -> Noise:
    """`batches` runs by draw, strategy and batch, and `net` by the first two."""
    net, batches = net - net[:, :1], batches - batches[:, :1]
    draws, _, count = batches.shape
    left = batches - batches.mean(axis=0)
    left -= left.mean(axis=2, keepdims=True)
    noise = np.einsum("dsb,dtb->st", left, left) / ((draws - 1) * (count - 1) * count)
    centred = net - net.mean(axis=0)
    total = centred.T @ centred / (draws - 1)
    pull = _power(total, -0.5) @ _power(total - noise, 0.5)
    return Noise(
        np.sqrt(np.maximum(np.diag(total - noise), 0)),
        np.sqrt(np.diag(noise)),
        margin_of(batches.mean(axis=0)),
        net.mean(axis=0) + centred @ pull,
    )


def _power(matrix: Array, power: float) -> Array:
    """Directions with no spread, or with less than none, are left out."""
    sizes, directions = np.linalg.eigh(matrix)
    kept = sizes > max(sizes.max(), 0) * 1e-12
    return directions[:, kept] * sizes[kept] ** power @ directions[:, kept].T
