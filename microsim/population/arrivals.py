"""When and where patients fall ill."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import UserError, check_known, check_number
from microsim.history import Array
from microsim.inputs.quantities import DAYS_IN_YEAR, Duration, check_kind, days
from microsim.inputs.table_kinds import load_table
from microsim.luck import Luck
from microsim.population.traits import pick_weighted

# Those who fall ill just after the last counted patient may still reach a bed first.
_COOL_DOWN_DAYS = 10
_DEFAULT_WARM_UP = days(180)


@dataclass(frozen=True, kw_only=True)
class Arrivals:
    """Strokes as a Poisson process, spread over the areas by their `strokes_per_year`.

    `by_hour` holds 24 relative weights, from midnight, for the hour at which help is sought.
    `region` keeps the patients of one region. Patients who fall ill during `warm_up` use beds
    but are not counted; make it longer than the longest stay.
    """

    areas: Any
    region: str | None = None
    by_hour: Sequence[float] = (1.0,) * 24
    warm_up: Duration = _DEFAULT_WARM_UP

    def __post_init__(self) -> None:
        object.__setattr__(self, "areas", load_table("areas", self.areas))
        check_kind(self.warm_up, "warm_up", Duration)
        check_number(self.warm_up.amount, "warm_up")
        for weight in self.by_hour:
            check_number(weight, "each weight in by_hour", low=0)
        if len(self.by_hour) != 24 or not any(self.by_hour):
            raise UserError("by_hour must hold 24 weights, not all 0.")
        if self.region is not None:
            if "region" not in self.areas.frame:
                raise UserError(f'{self.areas.name}: needs a column "region" to choose a region.')
            check_known(self.region, sorted(set(self.areas.frame["region"])), "a region")
        if not self.per_year > 0:
            raise UserError(f'{self.areas.name}: column "strokes_per_year" adds up to 0.')

    @cached_property
    def kept_areas(self) -> pd.DataFrame:
        frame = self.areas.frame
        return frame if self.region is None else frame[frame["region"] == self.region]

    @property
    def per_year(self) -> float:
        """Strokes a year, in the region if there is one."""
        return float(self.kept_areas["strokes_per_year"].sum())

    def timeline(self, counted: int, luck: Luck) -> tuple[Array, Array]:
        """Keys and days of all arrivals. Keys 0 to counted - 1 are the counted patients.

        Warm-up runs backwards from day 0, so its length does not change who is counted.
        """

        def after_gaps(keys: Array) -> Array:
            gaps = -np.log(luck.uniform("arrival/gap", keys))
            return np.cumsum(gaps) * DAYS_IN_YEAR / self.per_year

        forwards = after_gaps(np.arange(counted + self._surely_enough_for(_COOL_DOWN_DAYS)))
        forwards = forwards[forwards < forwards[counted - 1] + _COOL_DOWN_DAYS]
        backwards = after_gaps(-1 - np.arange(self._surely_enough_for(self.warm_up.days)))
        backwards = backwards[backwards < self.warm_up.days]
        keys = np.arange(-len(backwards), len(forwards))
        return keys, np.concatenate([-backwards[::-1], forwards])

    def _surely_enough_for(self, span_days: float) -> int:
        expected = span_days * self.per_year / DAYS_IN_YEAR
        return math.ceil(expected + 10 * math.sqrt(expected) + 10)

    def where(self, u: Array) -> dict[str, Array]:
        rows = pick_weighted(self.kept_areas["strokes_per_year"].to_numpy(), u)
        names = [name for name in ("area", "region") if name in self.kept_areas]
        return {name: self.kept_areas[name].to_numpy(object)[rows] for name in names}

    def onset_days(self, arrival_days: Array, days_to_call: Array, u: Array) -> Array:
        """Keep each stroke's date, and set its time so that the call falls in the right hour."""
        share_by = np.concatenate([[0], np.cumsum(self.by_hour)]) / sum(self.by_hour)
        call = np.interp(u, share_by, np.linspace(0, 1, 25))
        return np.floor(arrival_days) + (call - days_to_call) % 1
