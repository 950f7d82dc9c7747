"""Ontario's first strokes of 1997, as a journey through its hospitals and as the source's tree."""

from pathlib import Path

from .inputs import Inputs
from .journey import simulated
from .service import Service
from .tree import as_a_tree

__all__ = ["FITTED", "Inputs", "Service", "as_a_tree", "simulated"]

FITTED = Path(__file__).with_name("fitted.csv")
