"""The tables that `sweep` stores."""

from microsim.results.columns import COMPARED
from microsim.results.schema import ResultKind, TableSchema

_SWEEP = TableSchema("sweep", "Every metric at each point of the grid", COMPARED)

KIND = ResultKind("sweep", __package__, 50, (_SWEEP,))
