"""A scenario's inputs, as text."""

import textwrap

import pandas as pd

from microsim.inputs.resolve import show_value


def input_listing(inputs: pd.DataFrame, width: int) -> str:
    entries = []
    for row in inputs.itertuples():
        value = show_value(row.value) + (f" ({row.unit})" if row.unit else "")
        details = [row.about, row.distribution and f"uncertainty: {row.distribution}"]
        details.append(f"source: {row.source}")
        lines = [textwrap.fill(f"{row.name} = {value}", width, subsequent_indent=" " * 8)]
        lines += [
            textwrap.fill(detail, width, initial_indent=" " * 4, subsequent_indent=" " * 8)
            for detail in details
            if detail
        ]
        entries.append("\n".join(lines))
    return "\n".join(entries)
