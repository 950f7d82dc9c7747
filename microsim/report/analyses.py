"""Any analysis, as text."""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from microsim.inputs.reading.account import as_lines
from microsim.report import draws, planning, sensitivity
from microsim.report.comparison import heading
from microsim.report.findings import findings
from microsim.report.passage import Passage
from microsim.report.text import wrap
from microsim.report.validation import validation
from microsim.report.wards import bed_plan
from microsim.results.storage.folder import family_of

Tables = Mapping[str, pd.DataFrame]
PASSAGES: dict[str, Callable[[dict[str, Any], Tables], list[Passage]]] = {
    "psa": draws.psa,
    "tornado": sensitivity.tornado,
    "threshold": sensitivity.threshold,
    "sweep": sensitivity.sweep,
    "cases": sensitivity.cases,
    "budget": planning.budget,
    "calibrate": planning.calibration,
    "evas": planning.evas,
    "validate": validation,
}


def as_text(about: dict[str, Any], tables: Tables) -> str:
    if about["command"] == "beds":
        return bed_plan(about, tables["demand"], tables["beds"])
    if about["command"] == "audit":
        return findings(tables["audit"])
    parts = (
        [heading(about)] if "stages" in about else list(map(wrap, as_lines(about.get("read", ()))))
    )
    for passage in PASSAGES[family_of(about["command"])](about, tables):
        parts.append(wrap(passage) if isinstance(passage, str) else passage.as_text())
    return "\n\n".join(filter(None, [*parts, *(wrap(f"Caution: {c}") for c in about["cautions"])]))
