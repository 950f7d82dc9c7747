"""The tables that `budget` stores."""

from microsim.results.columns import shared
from microsim.results.schema import CURRENCY, ResultKind, TableSchema, number, whole

_BUDGET = TableSchema(
    "budget",
    "Spending by year and payer",
    {
        **shared("strategy"),
        "year": whole("The calendar year, from 1", "years"),
        **shared("payer"),
        "cost": number("Spent on all patients in the year, undiscounted", CURRENCY),
        "difference": number("That, less the reference's", CURRENCY),
    },
)

KIND = ResultKind("budget", __package__, 70, (_BUDGET,), counts_health=False)
