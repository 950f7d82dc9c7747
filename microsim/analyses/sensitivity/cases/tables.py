"""The tables that `cases` stores."""

from microsim.results.columns import COMPARED
from microsim.results.schema import ResultKind, TableSchema, number, text

_CASES = TableSchema(
    "cases",
    "Every metric in each case",
    {
        "case": text("The named set of changes"),
        "probability_best": number("Share of draws in which it has the highest net benefit"),
        **COMPARED,
    },
)

KIND = ResultKind("cases", __package__, 60, (_CASES,))
