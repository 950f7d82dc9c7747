"""The unit and meaning of the columns that analyses write."""

from collections.abc import Mapping

CURRENCY = "currency"
_EFFECT, _INPUT, _RESULT = "that of the effect", "that of the input", "that of the result"
Field = tuple[str, str]

_SHARED: dict[str, Field] = {
    "draw": ("", "The draw, counted from 0"),
    "effect": (_EFFECT, "QALYs, discounted life-years, or the share alive at one year"),
    "wtp": (CURRENCY, "Willingness to pay for a unit of effect"),
    "net_benefit": (CURRENCY, "wtp times the effect, less the cost"),
    "net_health_benefit": (_EFFECT, "Net benefit over wtp"),
    "icer": (CURRENCY, "Extra cost for a unit of effect; null unless it is a trade-off"),
    "icer_low": (CURRENCY, "The lower end of the ICER's 95% Monte Carlo interval"),
    "icer_high": (CURRENCY, "The upper end of that interval"),
    "verdict": ("", "Against the reference, as far as noise allows"),
    "best": ("", "Whether it has the highest net benefit here"),
    "problem": ("", "Why the model is invalid here"),
    "patients_per_year": ("patients a year", "Null with no arrivals"),
    "relative_volume": ("", "The strategy's patients for each one of the reference's"),
    "input": ("", "The input, or one part of it"),
    "unit": ("", "The input's unit"),
    "margin": (_INPUT, "Half the width of the 95% Monte Carlo interval"),
}
_BY_TABLE: dict[str, dict[str, Field]] = {
    "frontier": {"status": ("", "frontier, dominated or extendedly dominated")},
    "intervals": {
        "mean": (_RESULT, "Over the draws"),
        "low": (_RESULT, "The 2.5th percentile"),
        "high": (_RESULT, "The 97.5th percentile"),
        "difference_low": (_RESULT, "The 2.5th percentile of the difference"),
        "difference_high": (_RESULT, "The 97.5th percentile of the difference"),
    },
    "quadrants": {"quadrant": ("", "Of the cost-effectiveness plane, against the reference")},
    "acceptability": {
        "probability": ("", "Share of draws in which it has the highest net benefit"),
        "probability_without_noise": ("", "The same, allowing for the sampling of patients"),
        "optimal": ("", "Whether it has the highest mean net benefit"),
    },
    "evpi": {
        "evpi": (CURRENCY, "Expected value of perfect information, per patient"),
        "evpi_without_noise": (CURRENCY, "The same, allowing for the sampling of patients"),
        "population_evpi": (CURRENCY, "EVPI for all whom the decision affects"),
    },
    "evppi": {
        "inputs": ("", "Those that would be known"),
        "evppi": (CURRENCY, "Expected value of knowing only those, per patient"),
    },
    "noise": {
        "input_sd": (CURRENCY, "SD of extra net benefit that the inputs cause"),
        "noise_sd": (CURRENCY, "SD that the sampling of patients adds"),
        "shared_margin": (CURRENCY, "95% margin of the mean, from luck that all draws share"),
    },
    "tornado": {
        **{end: (_INPUT, f"The input's {end} value") for end in ("low", "high", "base")},
        **{f"result_{end}": (_RESULT, f"At the {end} value") for end in ("low", "high", "base")},
        **{f"note_{end}": ("", "Dominance, or invalid") for end in ("low", "high", "base")},
        **{
            f"margin_{end}": (_RESULT, "95% margin of the move from base")
            for end in ("low", "high")
        },
        "basis": ("", "Where the range came from"),
        "rescales_others": ("", "Whether it is a share, for which the others made room"),
    },
    "threshold": {
        "value": (_INPUT, "Where it crosses the reference; null if not in the range"),
        **{
            side: ("", f"Its result {side} that, against the reference's")
            for side in ("below", "above")
        },
    },
    "switches": {
        "value": (_INPUT, "Where the best of all changes"),
        **{f"best_{side}": ("", f"The best {side} that") for side in ("below", "above")},
    },
    "curve": {"value": (_INPUT, "A value that was tried")},
    "cases": {
        "case": ("", "The named set of changes"),
        "probability_best": ("", "Share of draws in which it has the highest net benefit"),
    },
    "budget": {
        "cost": (CURRENCY, "Spent on all patients in the year, undiscounted"),
        "difference": (CURRENCY, "That, less the reference's"),
    },
    "calibration": {
        "kind": ("", "input or target"),
        "name": ("", "Of the input or target"),
        "value": ("its own", "The fitted value, or the model's figure for the target"),
        **{end: (_INPUT, f"The {end} bound") for end in ("low", "high")},
        "slack": (_INPUT, "How far it could move and the targets still be met"),
        "target": ("its own", "The figure to meet"),
        "tolerance": ("its own", "How near is near enough"),
        "met": ("", "Whether the figure is within tolerance"),
    },
    "evas": {
        "addition": ("", "The strategy that adds a state"),
        "discount_rate": ("", "Yearly"),
        "sd": ("", "Of the addition's inputs, as a share of their values"),
        "value": (_EFFECT, "Extra cost over wtp, plus health lost, for all the people"),
        "uncertainty": (_EFFECT, "Mean distance of the draws from that value"),
        "evas": (_EFFECT, "Value less uncertainty"),
        **{
            f"{part}_part": (_EFFECT, f"The value's part from {part}")
            for part in ("cost", "health")
        },
    },
    "validation": {
        "scenario": ("", "The scenario"),
        "figure": ("", "What was published"),
        **{
            name: ("the figure's own", name.capitalize())
            for name in ("published", "ours", "tolerance")
        },
        "label": ("", "reproduced, fitted, differs or not testable"),
        "note": ("", "The reason for a miss, or a remark"),
        "unexplained": ("", "Whether it differs with no reason on record"),
    },
}
_ENDINGS = {
    "margin": "95% Monte Carlo margin",
    "low": "2.5th percentile",
    "high": "97.5th percentile",
}


def analysis_field(table: str, name: str, of_runs: Mapping[str, Field]) -> Field:
    known = {**of_runs, **_SHARED, **_BY_TABLE.get(table, {})}
    if name in known:
        return known[name]
    if name.startswith("extra_"):
        metric, _, ending = name.removeprefix("extra_").rpartition("_")
        if ending not in _ENDINGS:
            metric = name.removeprefix("extra_")
        meaning = f"{metric}, less the reference's" + (
            f": {_ENDINGS[ending]}" if ending in _ENDINGS else ""
        )
        return known.get(metric, ("", ""))[0], meaning
    return "", "An input's value, in the unit it was declared in, or a metric's mean per patient"
