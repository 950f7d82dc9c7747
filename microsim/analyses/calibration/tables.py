"""The tables that `calibrate` stores."""

from microsim.results.columns import OF_INPUT, shared
from microsim.results.schema import ResultKind, TableSchema, flag, number, text

FITTED = "fitted.csv"

_CALIBRATION = TableSchema(
    "calibration",
    "The fitted inputs, and how near each target is",
    {
        "kind": text("input or target"),
        "name": text("Of the input or target"),
        "value": number("The fitted value, or the model's figure for the target", "its own"),
        **shared("unit"),
        "low": number("The low bound", OF_INPUT),
        "high": number("The high bound", OF_INPUT),
        "slack": number("How far it could move and the targets still be met", OF_INPUT),
        "target": number("The figure to meet", "its own"),
        "tolerance": number("How near is near enough", "its own"),
        **shared("margin"),
        "met": flag("Whether the figure is within tolerance"),
    },
)

KIND = ResultKind("calibrate", __package__, 80, (_CALIBRATION,), other_files=(FITTED,))
