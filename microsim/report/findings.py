"""An audit's findings, as text."""

import pandas as pd

from microsim.report.text import table

_WIDTH = 100


def findings(checks: pd.DataFrame) -> str:
    rows = [
        [row.check, "FAILED" if row.status == "failed" else row.status, row.detail]
        for row in checks.itertuples()
    ]
    counts = checks["status"].value_counts()
    tally = ", ".join(f"{number} {status}" for status, number in counts.items())
    return f"{table(['Check', 'Result', 'Detail'], rows, left=3, width=_WIDTH)}\n\n{tally}."
