"""Colours that stay apart under the common kinds of colour blindness."""

from collections.abc import Iterable
from itertools import cycle

INK, MUTED, RULE, NOISE = "#1c2733", "#566270", "#e4e8ec", "#dcdfe2"
LIGHT, DARK = "#a9c4de", "#1f4e79"
LOSSES = ("#f6d5a0", "#e09a3e", "#a1560a")
GAINS = ("#a6dcd2", "#3fa396", "#05594f")
MRS = ("#eef4fa", "#cfe0f0", "#a3c4e2", "#5c93c4", "#336ca3", "#1b4672", "#22272e")

_REFERENCE = "#59636e"
# Okabe and Ito's set, and then some of Paul Tol's.
_OTHERS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#332288", "#999933", "#882255", "#44aa99", "#ddcc77"),
)


def colours_of(names: Iterable[str]) -> dict[str, str]:
    """The first is the reference, and is grey."""
    distinct = list(dict.fromkeys(names))
    return dict.fromkeys(distinct[:1], _REFERENCE) | dict(zip(distinct[1:], cycle(_OTHERS)))


def blues(count: int) -> list[str]:
    """Evenly spaced, from light to dark."""
    ends = list(zip(bytes.fromhex("cfe0f0"), bytes.fromhex("12355b"), strict=True))
    steps = [k / max(count - 1, 1) for k in range(count)]
    return ["#" + bytes(round(a + (b - a) * step) for a, b in ends).hex() for step in steps]
