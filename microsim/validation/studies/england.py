"""England

No one paper: today's service, against the national audit (SSNAP) and life expectancies from
Shavelle 2019. These come from one year of `nearest`. [England](england.md) has the assumptions, and
the other fitted inputs with their targets.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import microsim as ms
from microsim.populations import england as population
from microsim.validation.figures import PublishedFigure, Workspace

_YEARS_LEFT = (13, 13, 11, 8, 6, 5)


def _men_of_70(p: Any) -> dict[str, ms.Strategy]:
    today = population.today(p)
    return {
        f"mrs{mrs}": replace(
            today,
            population=ms.Population(traits={"age": 70, "sex": "male", "mrs": mrs}),
            acute=None,
            prices=None,
        )
        for mrs in range(len(_YEARS_LEFT))
    }


def england(workspace: Workspace) -> Iterator[PublishedFigure]:
    options = workspace.quietly | {"replications": 1, "strategies": ["nearest"]}
    today = ms.run("england", detail="patients", **options).patients()
    yield PublishedFigure("EVT, share of strokes", 0.039, today["evt"].mean(), 0.002)
    yield PublishedFigure("Mean days in hospital", 19.6, today["stay_days"].mean(), 0.5)
    yield PublishedFigure("tPA, share of strokes", 0.115, today["tpa"].mean(), 0.02)
    for name, share, minutes in (
        ("lower quartile", 0.25, 253),
        ("median", 0.5, 352),
        ("upper quartile", 0.75, 541),
    ):
        ours = today["onset_to_puncture_min"].quantile(share)
        yield PublishedFigure(
            f"Minutes from onset to puncture, {name}", minutes, ours, 0.2 * minutes
        )
    yield PublishedFigure(
        "EVT patients who also get tPA", 0.46, today["tpa"][today["evt"]].mean(), 0.15
    )
    note = "The audit's figure is of deaths in hospital."
    yield PublishedFigure("Dead at 90 days", 0.132, (today["mrs"] == 6).mean(), 0.03, note=note)

    men = ms.Scenario(population.Inputs, _men_of_70)
    summary = ms.run(men, detail="summary", **workspace.quietly | {"patients": 100_000}).summary
    for mrs, ours in enumerate(summary["value"][summary["metric"] == "life_years"]):
        yield PublishedFigure(f"Years left to a man of 70 at mRS {mrs}", _YEARS_LEFT[mrs], ours, 2)


FIGURES = {"england": england}
