"""The tables that `audit` stores."""

from microsim.results.schema import ResultKind, TableSchema, flag, text

_AUDIT = TableSchema(
    "audit",
    "Each check, and what it found",
    {
        "check": text("A check of the audit"),
        "passed": flag("False if it failed or is a declared quirk; null if it does not apply"),
        "detail": text("What the check found"),
        "status": text("passed, failed, declared or not applicable"),
    },
)

KIND = ResultKind("audit", __package__, 100, (_AUDIT,))
