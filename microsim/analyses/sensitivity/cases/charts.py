"""The result in each case."""

from collections.abc import Iterator

from microsim.report.charts.intervals import NOISE_LINES, axis_title, interval_chart
from microsim.report.charts.spec import Figure
from microsim.report.content import format_of, shown
from microsim.report.stored_result import StoredResult


def case_figures(source: StoredResult) -> Iterator[Figure]:
    about, table = source.about, source.tables["cases"]
    own = table[table["strategy"] != source.reference]
    metrics = [each for each in ("net_benefit", "effect", "cost") if f"extra_{each}" in own]
    for metric in metrics if source.others else ():
        middle, margin = own[f"extra_{metric}"], own[f"extra_{metric}_margin"]
        rows = own[["strategy"]].assign(label=own["case"], middle=middle)
        rows["low"], rows["high"] = middle - margin, middle + margin
        caption = f"{source.others[0] if len(source.others) == 1 else 'Each strategy'} against "
        caption += f"{source.reference}."
        if about["draws"]:
            rows["low"], rows["high"] = own[f"extra_{metric}_low"], own[f"extra_{metric}_high"]
            caption += f" Lines are the middle 95% of {about['draws']:,} draws of the inputs."
        elif about["replications"]:
            caption += f" {NOISE_LINES}"
        rows["tip"] = [
            f"{row.label}, {row.strategy}: {shown(about, metric, row.middle, signed=True)}"
            for row in rows.itertuples()
        ]
        drawn = interval_chart(rows, axis_title(about, metric), source.colours)
        title = f"{format_of(about, metric).label} in each case"
        yield Figure(f"cases_{metric}", title, caption, drawn)
