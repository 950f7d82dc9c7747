"""How many acute and rehabilitation beds does one stroke service need? After Monks et al. 2016."""

from typing import Any

import microsim as ms

PAPER = "Monks et al. 2016, BMC Health Services Research 16:530"


def _gaps(**days: float) -> dict[str, Any]:
    return {kind: ms.days(gap) for kind, gap in days.items()}


def _stays(**days: tuple[float, float]) -> dict[str, Any]:
    return {kind: {"mean": ms.days(mean), "sd": ms.days(sd)} for kind, (mean, sd) in days.items()}


class Inputs(ms.Inputs):
    acute_gap = ms.param(
        _gaps(stroke=1.2, tia=9.3, neuro=3.6, other=3.2),
        source=PAPER,
        about="Mean time between arrivals. neuro is complex neurology",
        within=(1e-3, 1e6),
    )
    rehab_gap = ms.param(
        _gaps(stroke=21.8, neuro=31.7, other=28.6),
        source=PAPER,
        about="The same, for those who come straight to rehabilitation",
        within=(1e-3, 1e6),
    )
    acute_stay = ms.param(
        _stays(
            stroke=(7.4, 8.6), before_esd=(4.6, 4.8), tia=(1.8, 2.3), neuro=(4, 5), other=(3.8, 5.2)
        ),
        source=PAPER,
        about="before_esd is for strokes who go on to early supported discharge",
    )
    rehab_stay = ms.param(
        _stays(
            stroke=(28.4, 27.2),
            before_esd=(30.3, 23.1),
            tia=(18.7, 23.5),
            neuro=(27.6, 28.4),
            other=(16.1, 14.1),
        ),
        source=PAPER,
    )
    after_acute = ms.param(
        {
            "stroke": {"rehab": 0.24, "esd": 0.13, "elsewhere": 0.63},
            "tia": {"rehab": 0.01, "esd": 0.01, "elsewhere": 0.98},
            "neuro": {"rehab": 0.11, "esd": 0.05, "elsewhere": 0.84},
            "other": {"rehab": 0.05, "esd": 0.10, "elsewhere": 0.85},
        },
        source=PAPER,
        shares=True,
        within=(0, 1),
    )
    rehab_to_esd = ms.param(
        {"stroke": 0.40, "tia": 0.0, "neuro": 0.09, "other": 0.13}, source=PAPER, within=(0, 1)
    )
    more_admissions = ms.param(0.05, source=PAPER, within=(-0.99, 10))
    warm_up = ms.param(ms.years(3), source=PAPER)
    measured = ms.param(ms.years(5), source=PAPER, about="At today's rate of arrivals")

    limit_beds = ms.param(False, source="a choice", about="The paper's wards have no limit")
    beds = ms.param({"acute": 10, "rehab": 12}, source="assumed", about="With limit_beds")
    when_full = ms.param({"acute": "outlie", "rehab": "block"}, source="assumed")


def population(p: Inputs, times: float = 1, without: str = "") -> ms.Population:
    daily = {
        kind: {
            ward: 1 / gaps[kind].days
            for ward, gaps in (("acute", p.acute_gap), ("rehab", p.rehab_gap))
            if kind in gaps
        }
        for kind in p.acute_gap
        if kind != without
    }
    by_kind = {kind: sum(wards.values()) for kind, wards in daily.items()}
    arrivals = ms.Arrivals(
        rate=ms.rate(times * sum(by_kind.values()), per=ms.days(1)), warm_up=p.warm_up
    )

    def shares(numbers: dict[str, float]) -> ms.Choice:
        return ms.Choice({name: n / sum(numbers.values()) for name, n in numbers.items()})

    traits = {
        "stroke_type": shares(by_kind),
        "first_ward": ms.By("stroke_type", {kind: shares(each) for kind, each in daily.items()}),
    }
    size = round(arrivals.per_year * p.measured.years)
    return ms.Population(arrivals=arrivals, traits=traits, size=size)


def ward(p: Inputs, name: str, stays: dict[str, Any], then: dict[str, Any]) -> ms.Ward:
    stay = {kind: ms.LogNormal(**given) for kind, given in stays.items()}
    of_strokes = dict.fromkeys(then["stroke"], stay["stroke"]) | {"esd": stay.pop("before_esd")}
    beds = p.beds[name]
    return ms.Ward(
        name,
        stay=ms.By("stroke_type", stay | {"stroke": ms.By("next", of_strokes)}),
        then=ms.By("stroke_type", then),
        beds=beds if p.limit_beds else None,
        when_full=p.when_full[name],
    )


def strategies(p: Inputs) -> dict[str, ms.Strategy]:
    after_rehab = {kind: {"esd": s, "elsewhere": 1 - s} for kind, s in p.rehab_to_esd.items()}
    service = ms.BedStudy(
        wards=[
            ward(p, "acute", p.acute_stay, p.after_acute),
            ward(p, "rehab", p.rehab_stay, after_rehab),
        ],
        first=ms.By("first_ward", {"acute": "acute", "rehab": "rehab"}),
        destinations=["elsewhere", "esd"],
        hospitals=["devon"],
    )
    populations = {
        "current": population(p),
        "more_admissions": population(p, times=1 + p.more_admissions),
        "no_complex_neuro": population(p, without="neuro"),
    }
    return {name: ms.Strategy(population=each, acute=service) for name, each in populations.items()}


scenario = ms.Scenario(Inputs, strategies, replications=150)
