"""The tables that `threshold` stores."""

from microsim.results.columns import OF_INPUT, shared
from microsim.results.schema import ResultKind, TableSchema, number, text

_THRESHOLD = TableSchema(
    "threshold",
    "Where each strategy crosses the reference",
    {
        **shared("input strategy"),
        "value": number("Where it crosses the reference; null if not in the range", OF_INPUT),
        **shared("margin"),
        "below": text("Its result below that, against the reference's"),
        "above": text("Its result above that, against the reference's"),
    },
)

_SWITCHES = TableSchema(
    "switches",
    "Where the best of all strategies changes",
    {
        **shared("input"),
        "value": number("Where the best of all changes", OF_INPUT),
        **shared("margin"),
        "best_below": text("The best below that"),
        "best_above": text("The best above that"),
    },
)

_CURVE = TableSchema(
    "curve",
    "The result at each value that was tried",
    {
        "value": number("A value that was tried", OF_INPUT),
        **shared("strategy difference difference_margin"),
    },
)

KIND = ResultKind("threshold", __package__, 40, (_THRESHOLD, _SWITCHES, _CURVE))
