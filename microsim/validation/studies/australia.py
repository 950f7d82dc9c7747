"""Australia: text messages for people with coronary disease (TEXT ME)

The preprint asks whether 24 weeks of text messages to 50,000 people pay for themselves in heart
attacks and strokes avoided. It cites its life table and its risks of dying from an event, and
prints neither. We take the UN's table for 2010-14 and fit two inputs to the base case's QALYs and
QALYs gained: `mortality_ratio` (2.08) and `case_fatality` (0.062). We assume a half-cycle
correction, that a fatal event costs as much as any other, and that every cost is drawn on its own.

The effect's fading can be read two ways, and we tried both. We hold it for a year and then fade it,
which is the plainer reading and gives the base case's savings. Fading it from the start
(`--set fading_starts=0`, then calibrate) gives the QALYs of the one-year and ten-year cases, but
only about three fifths of those savings. So the base case's agreement is a weaker test than it
looks, and the cases that move the fading differ. So do two ends of the PSA's intervals, and the
QALYs that a change in event risks costs over a lifetime.

The tolerance is 15%. Figures that a case only repeats from the base case are listed once. The
preprint swaps the labels of the two cases of event risks, and we put them right.
"""

import math
from collections.abc import Iterator
from typing import Any

import microsim as ms
from microsim.validation.figures import PublishedFigure, Workspace

_NAME, _PEOPLE, _TOLERANCE, _DRAWS = "australia_text_me", 50_000, 0.15, 1000
_FITTED_QALYS = "QALYs under usual care, base"
# Each figure's column, and the factor from a mean per patient.
_TOTALS = {
    "Cost in $M under usual care": ("cost", _PEOPLE / 1e6),
    "MIs under usual care": ("mi", _PEOPLE),
    "Strokes under usual care": ("stroke", _PEOPLE),
    "QALYs under usual care": ("qalys", _PEOPLE),
}
_CHANGES = {
    "Extra cost in $M": ("extra_cost", _PEOPLE / 1e6),
    "MIs avoided": ("extra_mi", -_PEOPLE),
    "Strokes avoided": ("extra_stroke", -_PEOPLE),
    "QALYs gained": ("extra_qalys", _PEOPLE),
}
_PUBLISHED_TOTALS: dict[str, tuple[float, ...]] = {
    "base": (3257, 13_190, 6203, 524_012),
    "higher_risks": (3315, 17_406, 8190, 521_495),
    "lower_risks": (3183, 7568, 3556, 526_962),
}
_PUBLISHED_CHANGES: dict[str, tuple[float, ...]] = {
    "base": (-4.61, 313, 230, 441),
    "dearer_programme": (-3.78,),
    "cheaper_programme": (-5.43,),
    "gone_after_1_year": (0.33, 64, 47, 101),
    "gone_after_10_years": (-10.09, 612, 444, 765),
    "higher_risks": (-6.24, 359, 291, 599),
    "lower_risks": (-2.11, 205, 139, 245),
    "larger_effects": (-6.99, 454, 305, 611),
    "smaller_effects": (-1.99, 164, 146, 257),
}
_PUBLISHED_INTERVALS = ((-7.04, -2.5), (188, 408), (148, 327), (323, 563))

_FADING = (
    "The published gains grow almost in proportion to the years that the effect lasts, as if it "
    "faded from the start. Ours holds for a year first."
)
_FATALITY = (
    "One fitted case fatality stands in for the preprint's risks by age, which it does not print. "
    "It matches the QALYs of early events, and may overstate those of a lifetime's."
)
_REASONS = {
    "gone_after_1_year": _FADING,
    "gone_after_10_years": _FADING,
    "Extra cost in $M, 97.5th percentile": (
        "Our whole interval lies about $1M higher. The base case saves a little less, and the "
        "printed range for a stroke's cost has a mean 14% below its base value."
    ),
    "Strokes avoided, 2.5th percentile": (
        "Our interval is as wide as the published one, but the base case avoids 8% fewer strokes."
    ),
}


def _figure(name: str, published: float, ours: float, **remarks: Any) -> PublishedFigure:
    return PublishedFigure(name, published, ours, _TOLERANCE * abs(published), **remarks)


def _cases(workspace: Workspace) -> Iterator[PublishedFigure]:
    table = ms.cases(_NAME, **workspace.quietly).cases.set_index(["strategy", "case"])
    usual, texted = table.loc["usual_care"], table.loc["text_me"]
    for case, totals in _PUBLISHED_TOTALS.items():
        for (name, (column, factor)), published in zip(_TOTALS.items(), totals, strict=True):
            # Event risks move the total of QALYs by under 1%, so only the movement is a test.
            repeats = [_FITTED_QALYS] if column == "qalys" else []
            ours = factor * usual[column][case]
            yield _figure(f"{name}, {case}", published, ours, follows_from=repeats)
        if case != "base":
            yield _figure(
                f"Change in QALYs under usual care, {case}",
                totals[-1] - _PUBLISHED_TOTALS["base"][-1],
                _PEOPLE * (usual["qalys"][case] - usual["qalys"]["base"]),
                reason=_FATALITY,
            )
    for case, changes in _PUBLISHED_CHANGES.items():
        for (name, (column, factor)), published in zip(_CHANGES.items(), changes, strict=False):
            ours = factor * texted[column][case]
            yield _figure(f"{name}, {case}", published, ours, reason=_REASONS.get(case, ""))
    brief = texted.loc["gone_after_1_year"]
    icer = brief["extra_cost"] / brief["extra_qalys"] if brief["extra_cost"] > 0 else math.nan
    reason = f"Ours saves money, so it has no ratio. {_FADING}"
    yield _figure("Cost per QALY, gone_after_1_year", 3250, icer, reason=reason)


def _uncertainty(workspace: Workspace) -> Iterator[PublishedFigure]:
    base = ms.cases(_NAME, {"base": {}}, draws=_DRAWS, **workspace.quietly).cases.iloc[1]
    for (name, (column, factor)), ends in zip(_CHANGES.items(), _PUBLISHED_INTERVALS, strict=True):
        ours = sorted(factor * base[f"{column}_{end}"] for end in ("low", "high"))
        for end, published, own in zip(("2.5th", "97.5th"), ends, ours, strict=True):
            name_of_end = f"{name}, {end} percentile"
            yield _figure(name_of_end, published, own, reason=_REASONS.get(name_of_end, ""))
    draws = ms.psa(_NAME, draws=_DRAWS, **workspace.quietly).draws.set_index(["strategy", "draw"])
    extra = draws.loc["text_me"] - draws.loc["usual_care"]
    dominant = ((extra["cost"] < 0) & (extra["qalys"] > 0)).mean()
    yield PublishedFigure("Share of draws that gain health and save money", 1, dominant, 0.005)


def australia_text_me(workspace: Workspace) -> Iterator[PublishedFigure]:
    yield from _cases(workspace)
    yield from _uncertainty(workspace)
    run = ms.run(_NAME, **workspace.quietly | {"engine": "cohort"})
    year = run.break_even["year"].astype(float).iloc[0]
    yield PublishedFigure("Year in which net health benefit turns positive", 1, year, 0)


FIGURES = {_NAME: australia_text_me}
