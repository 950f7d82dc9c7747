"""The tables that `tornado` stores."""

from microsim.results.columns import OF_INPUT, OF_RESULT, shared
from microsim.results.schema import ResultKind, TableSchema, flag, number, text

_TORNADO = TableSchema(
    "tornado",
    "The result at each end of each input's range",
    {
        **shared("input"),
        "low": number("The input's low value", OF_INPUT),
        "high": number("The input's high value", OF_INPUT),
        "result_low": number("At the low value", OF_RESULT),
        "result_high": number("At the high value", OF_RESULT),
        "result_base": number("At the base value", OF_RESULT),
        **shared("strategy"),
        "base": number("The input's base value", OF_INPUT),
        **shared("unit"),
        "basis": text("Where the range came from"),
        "rescales_others": flag("Whether it is a share, for which the others made room"),
        "margin_low": number("95% margin of the move from base", OF_RESULT),
        "margin_high": number("95% margin of the move from base", OF_RESULT),
        "note_low": text("Dominance, or invalid"),
        "note_high": text("Dominance, or invalid"),
        "note_base": text("Dominance, or invalid"),
    },
)

KIND = ResultKind("tornado", __package__, 30, (_TORNADO,))
