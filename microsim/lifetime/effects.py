"""What a treatment or a risk factor does to a model's transitions."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from microsim.errors import UserError, check_number, check_share
from microsim.history import Array
from microsim.inputs.quantities import (
    FOREVER,
    Duration,
    HazardRatio,
    OddsRatio,
    RelativeRisk,
    check_kind,
    check_period,
    years,
)
from microsim.lifetime.settings import plain_values

RATIOS = (HazardRatio, RelativeRisk, OddsRatio)
_NO_TIME = years(0)
_STRETCHES_IN_A_FADE = 32


@dataclass(frozen=True)
class Effect:
    """A hazard ratio, relative risk or odds ratio on the transitions that match all of `event`,
    `origin` and `to`. Each is a name or several, and one left out matches any. `to` must name
    every branch of a transition.

    Counting from entry, it starts after `lag`, holds for `duration`, and then the ratio runs in a
    straight line to 1 over `fade`. For another shape, `strength` is the share of it that acts.
    `ratio` and `strength` may be `By`, `Bands` or functions of the patients.

    A relative risk or odds ratio acts on the risk `over` a period: by default the one that the
    transition's risk was given for, and otherwise a year.

    >>> from microsim import relative_risk
    >>> Effect(relative_risk(0.8), event="stroke", duration=years(1), fade=years(4)).ends
    5.0
    """

    ratio: Any
    _: KW_ONLY
    event: str | Sequence[str] | None = None
    origin: str | Sequence[str] | None = None
    to: str | Sequence[str] | None = None
    lag: Duration = _NO_TIME
    duration: Duration = FOREVER
    fade: Duration = _NO_TIME
    strength: Any = 1.0
    over: Duration | None = None

    def __post_init__(self) -> None:
        for ratio in plain_values(self.ratio):
            check_kind(ratio, "an effect's ratio", *RATIOS)
        for share in plain_values(self.strength):
            check_share(share, "an effect's strength")
        for name in ("lag", "duration", "fade"):
            check_kind(getattr(self, name), f"an effect's {name}", Duration)
        check_number(self.lag.amount + self.fade.amount, "an effect's lag and fade")
        if self.fade.amount and math.isinf(self.duration.amount):
            raise UserError(
                "An effect fades after its duration, so give one. To fade from the start, write "
                "duration=ms.years(0)."
            )
        if self.over is not None:
            check_period(self.over, "an effect's period, over,")

    @property
    def ends(self) -> float:
        """Years since entry."""
        return self.lag.years + self.duration.years + self.fade.years


def is_timed(effect: Effect) -> bool:
    return effect.lag.amount > 0 or effect.duration.amount < math.inf


def turning_points(effect: Effect) -> list[float]:
    return [effect.lag.years, effect.ends - effect.fade.years, effect.ends]


def stretches(effect: Effect) -> list[tuple[float, float]]:
    """The times in which it acts, cut so that its strength hardly changes within each."""
    lag, fading, _ = turning_points(effect)
    cuts = fading + effect.fade.years * np.linspace(0, 1, _STRETCHES_IN_A_FADE + 1) ** 2
    return [(start, end) for start, end in pairwise([lag, *cuts.tolist()]) if end > start]


def mean_strength(effect: Effect, start: Array, end: Array) -> Array:
    lag, duration, fade = effect.lag.years, effect.duration.years, effect.fade.years

    def so_far(time: Array) -> Array:
        full = np.clip(time - lag, 0, duration)
        if not fade:
            return full
        fading = np.clip(time - lag - duration, 0, fade)
        return full + fading - fading**2 / (2 * fade)

    return np.clip((so_far(end) - so_far(start)) / (end - start), 0, 1)
