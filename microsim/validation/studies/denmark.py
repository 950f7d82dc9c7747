"""Denmark 2020: what a QALY costs in acute ischaemic stroke

A thesis that sets today's treatment against none, and reads the ICER as a threshold for new ones.

**Its QALYs contain two unit errors.** Each three-month cycle earns a whole year of utility, and
yearly risks of death and recurrence fall in every cycle: 7.2 QALYs come from 4.8 life-years.
`denmark_2020_as_printed` opts in to both, and `denmark_2020` puts them right. On our costs the ICER
is DKK 175,000 as printed, 701,000 with the utility put right, 145,000 with the risks put right, and
580,000 with both: 3.3 times as much. `microsim cases denmark_2020_as_printed` shows these.

**The reading was chosen, from a few, because it gives the printed QALYs**, so the tornado is the
better test. Death and recurrence are parallel branches. A recurrence kills with that cycle's risk
of death, which is low for a stroke, and always from the worst state. The untreated in mRS 3-5 have
recurrences, though the text says not; without them their arm has 3.58 QALYs.

**Assumed:** the untreated are a third in each grade of their group, for the cost of care. A
recurrence repeats the hospital costs but not neurorehabilitation. The payer meets institutional
rehabilitation. Therapy takes 24 trips. In the PSA, ratios are lognormal with an SD of 20%, the
triangles peak at 0, and the life table is fixed.

**Fitted:** `nursing_home_cost`, which is not printed, to what it adds under current treatment.

**Differs:** the published costs of treatment do not follow from the printed prices, and so nor do
the ICERs. The tornado is therefore compared as ratios to the base ICER. Nine of its ten bars agree;
why the untreated start in mRS 3-5 does not is not known.
"""

from collections.abc import Iterator

import microsim as ms
from microsim.validation.figures import PublishedFigure, Workspace

QALYS = {"current": 7.21, "no_treatment": 3.67}
COSTS = {
    "limited_societal": {"current": 1_018_094.64, "no_treatment": 224_615.60},
    "with_nursing_homes": {"current": 1_507_283.96, "no_treatment": 523_823.80},
    "payer": {"current": 543_927.20, "no_treatment": 0},
}
ICERS = {"limited_societal": 224_146.62, "with_nursing_homes": 281_793.74, "payer": 155_853.07}
TORNADO = {
    "utility.mrs0_2": (184_630, 284_915),
    "untreated_recurrence": (202_200, 262_117),
    "untreated_start.mrs3_5": (202_333, 260_108),
    "untreated_start.mrs0_2": (198_186, 252_537),
    "utility.mrs2": (201_131, 252_898),
    "utility.mrs4": (203_558, 249_163),
    "utility.mrs3": (204_931, 247_136),
    "remission": (187_058,),
    "outcome.neither.mrs4": (206_792, 240_919),
    "utility.mrs1": (209_458, 240_857),
}
AS_PRINTED, BASE = "denmark_2020_as_printed", "limited_societal"
QALY_TOLERANCE, TOLERANCE = 0.005, 0.02
# About the 95% Monte Carlo margin between this many draws and the thesis's 10,000.
DRAWS, PSA_TOLERANCE = 2000, 0.015
COST_GAP = "The published costs do not follow from the printed prices; the cause is not known."
UNEXPLAINED_BAR = (
    "The cause is not known. We move the share and rescale all three, which gives the published "
    "bar for mRS 0-2 but a narrower one here."
)


def _base_cases(workspace: Workspace) -> Iterator[PublishedFigure]:
    ours = ms.cases(AS_PRINTED, **workspace.quietly).cases.set_index(["case", "strategy"])
    chosen = "The reading of the text was chosen because it gives this figure."
    for name, qalys in QALYS.items():
        found = ours["qalys"][BASE, name]
        yield PublishedFigure(f"QALYs, {name}", qalys, found, QALY_TOLERANCE * qalys, note=chosen)
    for case, costs in COSTS.items():
        for name, cost in costs.items():
            found, note = ours["cost"][case, name], "" if cost else "So by construction."
            label = f"Cost, {case}, {name}"
            yield PublishedFigure(label, cost, found, TOLERANCE * cost, reason=COST_GAP, note=note)
        icer, reason = ICERS[case], COST_GAP
        if case != BASE:
            reason += " This ICER also implies a gain of 3.49 QALYs, not the printed 3.54."
        if case == "payer":
            reason += " The text gives it as 155,195.27 too."
        found = ours["icer"][case, "current"]
        yield PublishedFigure(f"ICER, {case}", icer, found, TOLERANCE * icer, reason=reason)
    for name in QALYS:
        added = COSTS["with_nursing_homes"][name] - COSTS[BASE][name]
        yield PublishedFigure(
            f"Cost added by nursing homes, {name}",
            added,
            ours["cost"]["with_nursing_homes", name] - ours["cost"][BASE, name],
            TOLERANCE * added,
            reason="The thesis's share of the untreated in nursing homes is not known. Ours is a "
            "third of mRS 3-5.",
        )


def _tornado(workspace: Workspace) -> Iterator[PublishedFigure]:
    ours = ms.tornado(AS_PRINTED, vary=list(TORNADO), **workspace.quietly).tornado.set_index(
        "input"
    )
    for name, icers in TORNADO.items():
        row = ours.loc[name]
        found = sorted(row[end] / row["result_base"] for end in ("result_low", "result_high"))
        reason = UNEXPLAINED_BAR if name == "untreated_start.mrs3_5" else ""
        for end, icer, ratio in zip(("lowest", "highest"), icers, found, strict=False):
            published = round(icer / ICERS[BASE], 4)
            label = f"Tornado, {name}: {end} ICER over the base"
            yield PublishedFigure(label, published, ratio, TOLERANCE * published, reason=reason)


def _psa(workspace: Workspace) -> Iterator[PublishedFigure]:
    draws = ms.psa(AS_PRINTED, draws=DRAWS, **workspace.quietly).draws
    qalys = draws.pivot(index="draw", columns="strategy", values="qalys")
    yield PublishedFigure(
        "Share of PSA draws that lose QALYs",
        0.072,
        (qalys["current"] < qalys["no_treatment"]).mean(),
        PSA_TOLERANCE,
        reason="The thesis does not give every distribution; ours for the ratios are assumed.",
        note=f"From {DRAWS:,} draws. The acceptability curve levels off at the rest: 92.8%.",
    )


def as_printed(workspace: Workspace) -> Iterator[PublishedFigure]:
    for part in (_base_cases, _tornado, _psa):
        yield from part(workspace)


def corrected(workspace: Workspace) -> Iterator[PublishedFigure]:
    run = ms.run("denmark_2020", **workspace.quietly | {"engine": "cohort"})
    ours = run.frontier.set_index("strategy")
    reason = "By design: the thesis's two unit errors are put right."
    for name, qalys in QALYS.items():
        found = ours["effect"][name]
        yield PublishedFigure(f"QALYs, {name}", qalys, found, QALY_TOLERANCE * qalys, reason=reason)
    icer, found = ICERS[BASE], ours["icer"]["current"]
    yield PublishedFigure(
        f"ICER, {BASE}", icer, found, TOLERANCE * icer, reason=f"{reason} {COST_GAP}"
    )


FIGURES = {AS_PRINTED: as_printed, "denmark_2020": corrected}
