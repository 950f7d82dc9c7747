"""What an audit found."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from microsim.inputs.reading.columns.account import as_lines
from microsim.report.content import Content, Tables, TextTable
from microsim.report.layout import Report, one_section, opening
from microsim.report.stored_result import StoredResult
from microsim.report.text import table, wrap

_HEADER, _WIDTH = ["Check", "Result", "Detail"], 100


def _rows(checks: pd.DataFrame) -> list[list[str]]:
    return [
        [row.check, "FAILED" if row.status == "failed" else row.status, row.detail]
        for row in checks.itertuples()
    ]


def _tally(checks: pd.DataFrame) -> str:
    return ", ".join(
        f"{count} {status}" for status, count in checks["status"].value_counts().items()
    )


def as_text(about: Mapping[str, Any], tables: Tables) -> str:
    checks = tables["audit"]
    notes = [
        *as_lines(about.get("read", ())),
        *(f"Caution: {k}" for k in about.get("cautions", ())),
    ]
    found = table(_HEADER, _rows(checks), left=3, width=_WIDTH)
    return "\n\n".join([found, f"{_tally(checks)}.", *map(wrap, notes)])


def _on_page(audit: StoredResult) -> list[Content]:
    checks = audit.tables["audit"]
    said = f"Of {len(checks)} checks on the model: {_tally(checks)}."
    return [said, TextTable("", _HEADER, _rows(checks), 3)]


REPORT = Report(
    as_text=as_text,
    sections=one_section("Checks on the model", _on_page),
    findings=lambda source: opening(_on_page(source)),
)
