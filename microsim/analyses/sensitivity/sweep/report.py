"""What a sweep says."""

import math
from typing import Any

from microsim.analyses.sensitivity.sweep.charts import sweep_figures
from microsim.analyses.sensitivity.words import MARGINS, against, gain, measured
from microsim.report.content import MOST_NAMED, Content, Tables, TextTable, listed, number, shown
from microsim.report.layout import usual_report
from microsim.report.stored_result import StoredResult

_MOST_ROWS, _MOST_COLUMNS = 41, 9


def _label(value: Any) -> str:
    return value if isinstance(value, str) else number(value)


def _thinned(values: Any, most: int) -> list[Any]:
    values = list(values)
    return values[:: math.ceil((len(values) - 1) / (most - 1))]


def words(about: dict[str, Any], tables: Tables) -> list[Content]:
    table, on, axes = tables["sweep"], about["on"], about["axes"]
    names = about["strategies"][1:] or about["strategies"]
    cells = {
        (*(row[axis] for axis in axes), row["strategy"]): row for row in table.to_dict("records")
    }
    down = _thinned(table[axes[0]].unique(), _MOST_ROWS)
    content: list[Content] = []
    if len(axes) == 1:
        rows = [[_label(x), *(gain(about, cells[x, name], on) for name in names)] for x in down]
        title = f"{measured(about)}, against {about['strategies'][0]}" * (
            names != about["strategies"]
        )
        content.append(TextTable(f"{title or measured(about)}:", [axes[0], *names], rows, 0))
    for name in names if len(axes) == 2 else ():
        across = _thinned(table[axes[1]].unique(), _MOST_COLUMNS)
        rows = [[_label(x), *(gain(about, cells[x, y, name], on) for y in across)] for x in down]
        title = f"{measured(about)}, {against(about, name)}. Across the top is {axes[1]}:"
        content.append(TextTable(title, [axes[0], *map(_label, across)], rows, 0))
    return [*content, MARGINS] if about["replications"] else content


def _findings(sweep: StoredResult) -> list[str]:
    about, table, on = sweep.about, sweep.tables["sweep"], sweep.about["on"]
    names, signed = sweep.others or sweep.strategies, bool(sweep.others)
    ends = table.groupby("strategy")[f"extra_{on}" if signed else on].agg(["min", "max"])
    said = []
    for name in names:
        low, high = (shown(about, on, each, signed=signed) for each in ends.loc[name])
        span = f"stays at {low}" if low == high else f"lies between {low} and {high}"
        said.append(f"{span} for {against(about, name)}")
    over = f"over these values of {listed(about['axes'])}"
    return [f"{measured(about)}, {over}, {listed(said)}."] * (len(said) <= MOST_NAMED)


REPORT = usual_report("Over a range of inputs", words, sweep_figures, _findings)
