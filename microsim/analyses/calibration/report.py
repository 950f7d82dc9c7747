"""What a calibration says."""

from typing import Any

from microsim.analyses.calibration.charts import calibration_figures
from microsim.report.content import Content, Tables, TextTable, number
from microsim.report.layout import usual_report


def words(about: dict[str, Any], tables: Tables) -> list[Content]:
    inputs, targets = (rows for _, rows in tables["calibration"].groupby("kind"))
    fitted = [
        [
            row.name,
            row.unit,
            number(row.value, 5),
            f"{number(row.low)} to {number(row.high)}",
            "any" if row.slack > row.high - row.low else f"± {number(row.slack, 2)}",
        ]
        for row in inputs.itertuples()
    ]
    fit = [
        [
            row.name,
            "met" if row.met else "MISSED",
            number(row.target, 6),
            number(row.tolerance, 3),
            number(row.value, 6) + (f" ± {number(row.margin, 2)}" if row.margin else ""),
        ]
        for row in targets.itertuples()
    ]
    return [
        f"{targets['met'].astype(int).sum()} of {len(targets)} targets are met.",
        TextTable("", ["Input", "Unit", "Fitted", "Bounds", "Fits as well within"], fitted, 2),
        TextTable("", ["Target", "Fit", "Wanted", "Tolerance", "Model"], fit, 2),
        "A figure that was fitted to is no test of the model. The values are in fitted.csv: "
        "load them with --inputs, or with ms.Scenario(..., fitted=FILE).",
    ]


REPORT = usual_report("Calibration", words, calibration_figures)
