"""The tables that `evas` stores."""

from microsim.results.columns import OF_EFFECT
from microsim.results.schema import ResultKind, TableSchema, number, text

_EVAS = TableSchema(
    "evas",
    "The value of each addition",
    {
        "addition": text("The strategy that adds a state"),
        "discount_rate": number("Yearly"),
        "sd": number("Of the addition's inputs, as a share of their values"),
        "value": number("Extra cost over wtp, plus health lost, for all the people", OF_EFFECT),
        "uncertainty": number("Mean distance of the draws from that value", OF_EFFECT),
        "evas": number("Value less uncertainty", OF_EFFECT),
        "cost_part": number("The value's part from cost", OF_EFFECT),
        "health_part": number("The value's part from health", OF_EFFECT),
    },
)

KIND = ResultKind("evas", __package__, 90, (_EVAS,))
