"""The tables that `validate` stores."""

from microsim.results.schema import ResultKind, TableSchema, flag, number, text

_VALIDATION = TableSchema(
    "validation",
    "Each published figure beside ours",
    {
        "scenario": text("The scenario"),
        "figure": text("What was published"),
        "published": number("Published", "the figure's own"),
        "ours": number("Ours", "the figure's own"),
        "tolerance": number("Tolerance", "the figure's own"),
        "label": text("reproduced, fitted, differs or not testable"),
        "note": text("The reason for a miss, or a remark"),
        "unexplained": flag("Whether it differs with no reason on record"),
    },
)

KIND = ResultKind("validate", __package__, 110, (_VALIDATION,))
