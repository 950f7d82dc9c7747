"""Ischaemic stroke in Denmark, with the inputs of a cost-utility thesis of 2020."""

from . import prices, prognosis
from .prices import FITTED, current_costs, untreated_costs
from .prognosis import CYCLE, GROUPS, MRS, OUTCOME, SHARE, UNTREATED_START
from .spreads import GOYAL, THESIS, uncertain

__all__ = [
    "CYCLE",
    "FITTED",
    "GOYAL",
    "GROUPS",
    "MRS",
    "OUTCOME",
    "SHARE",
    "THESIS",
    "UNTREATED_START",
    "Inputs",
    "current_costs",
    "uncertain",
    "untreated_costs",
]


class Inputs(prognosis.Inputs, prices.Inputs):
    """Subclass this to add inputs, or to declare any of them afresh."""
