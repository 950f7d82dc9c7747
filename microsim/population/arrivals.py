"""When and where patients fall ill."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import microsim.limits as limits
from microsim.errors import UserError, check_known, check_number, check_positive, warn
from microsim.history import Array
from microsim.inputs.quantities import DAYS_IN_YEAR, Duration, Rate, check_kind, days
from microsim.inputs.table_kinds import load_table
from microsim.luck import Luck
from microsim.population.census import Census, has_population, take_census
from microsim.population.period import Period
from microsim.population.traits import pick_weighted

_DEFAULT_WARM_UP = days(180)
# Multiples of this fall evenly round a circle, however many are taken.
_GOLDEN_STEP = (math.sqrt(5) - 1) / 2
_NEARLY_WHOLE = 0.01
FEWER = "Check the rate of arrivals and the warm-up, or use more replications of fewer patients."


@dataclass(frozen=True, kw_only=True)
class Arrivals:
    """A Poisson process: over `areas` by their `strokes_per_year`, or at one `rate`.

    Areas that give a population need `incidence`, and then set their patients' ages and sexes.
    `scale` multiplies all demand. `region` keeps the patients of one region. `by_hour` holds 24
    relative weights, from midnight, for the hour at which help is sought; `by_weekday` 7, from
    Monday; and `by_month` 12. Day 0 is a Monday and the first of January, and from it demand rises
    by `growth` a year, as in 0.02. Patients who fall ill during `warm_up` use beds but are not
    counted; make it longer than the longest stay. Replications that cover only part of a pattern
    start on different days of it.
    """

    areas: Any = None
    incidence: Any = None
    rate: Rate | None = None
    scale: float = 1.0
    region: str | None = None
    by_hour: Sequence[float] = (1.0,) * 24
    by_weekday: Sequence[float] = (1.0,) * 7
    by_month: Sequence[float] = (1.0,) * 12
    growth: float = 0.0
    warm_up: Duration = _DEFAULT_WARM_UP

    def __post_init__(self) -> None:
        check_kind(self.warm_up, "warm_up", Duration)
        check_number(self.warm_up.amount, "warm_up")
        check_positive(self.scale, "the scale of demand")
        check_number(self.growth, "the yearly growth in demand", -0.5, 1)
        for name, size in (("by_hour", 24), ("by_weekday", 7), ("by_month", 12)):
            weights = getattr(self, name)
            for weight in weights:
                check_number(weight, f"each weight in {name}", low=0)
            if len(weights) != size or not any(weights):
                raise UserError(f"{name} must hold {size} weights, not all 0.")
        if (self.areas is None) == (self.rate is None) or (self.rate and self.region):
            raise UserError("Arrivals need either areas, with any region, or a rate.")
        if self.rate is not None:
            check_kind(self.rate, "the rate of arrivals", Rate)
            check_positive(self.rate.amount, "the rate of arrivals")
            return
        object.__setattr__(self, "areas", load_table("areas", self.areas))
        if self.incidence is not None:
            object.__setattr__(self, "incidence", load_table("incidence", self.incidence))
            if not has_population(self.areas):
                warn(f"{self.incidence.name} is not used, as {self.areas.name} gives admissions.")
        if self.region is not None:
            if "region" not in self.areas.frame:
                raise UserError(f'{self.areas.name}: needs a column "region" to choose a region.')
            check_known(self.region, sorted(set(self.areas.frame["region"])), "a region")
        if not self.per_year > 0:
            raise UserError(f'{self.areas.name}: column "strokes_per_year" adds up to 0.')

    @cached_property
    def census(self) -> Census | None:
        is_needed = self.areas is not None and has_population(self.areas)
        return take_census(self.areas, self.incidence) if is_needed else None

    @cached_property
    def kept_areas(self) -> pd.DataFrame:
        if self.areas is None:
            return pd.DataFrame()
        frame = self.areas.frame
        if self.census:
            frame = frame.assign(strokes_per_year=self.census.strokes.sum(axis=1))
        return frame if self.region is None else frame[frame["region"] == self.region]

    @cached_property
    def per_year(self) -> float:
        """Patients a year at day 0, in the region if there is one."""
        usual = self.rate.per_year if self.rate else self.kept_areas["strokes_per_year"].sum()
        return self.scale * float(usual)

    @property
    def is_steady(self) -> bool:
        return not (self.growth or np.ptp(self.by_hour) or self._cycle_days)

    @property
    def _cycle_days(self) -> float:
        """After which the pattern of months and weekdays repeats, or 0 if there is none."""
        return DAYS_IN_YEAR if np.ptp(self.by_month) else 7 if np.ptp(self.by_weekday) else 0

    def mean_days(self, patients: float) -> float:
        return patients * DAYS_IN_YEAR / self.per_year

    def period(self, counted: int, replication: int) -> Period:
        """Whole days, as each day's patients are spread over its hours."""
        even, cycle, start = self.mean_days(counted), self._cycle_days, 0
        if cycle and abs(math.remainder(even, cycle)) > _NEARLY_WHOLE * even:
            # Starts are spread evenly over the cycle's patients, so every day has the same chance.
            demand = np.cumsum(self._pattern(np.arange(int(cycle)) + 0.5))
            start = int(np.searchsorted(demand, replication * _GOLDEN_STEP % 1 * demand[-1]))
        return Period(start, start + max(1, round(self._dates(np.array([even]), start, 1)[0])))

    def unevenness(self, counted: int, replications: int) -> float:
        """How much busier the measured days are than usual, as a patient finds them."""
        if not self._cycle_days or self.mean_days(counted) > 20 * DAYS_IN_YEAR:
            return 0.0

        def as_found(noons: Array) -> float:
            level = self._pattern(noons)
            return float(level @ level / max(level.sum(), 1e-300))

        periods = [self.period(counted, number) for number in range(min(replications, 200))]
        measured = np.concatenate([np.arange(each.start, each.end) for each in periods])
        return as_found(measured + 0.5) / as_found(np.arange(28 * DAYS_IN_YEAR) + 0.5) - 1

    def last_day(self, counted: int, start: float, luck: Luck) -> float:
        """When the last counted patient falls ill."""
        gaps = -np.log(luck.uniform("arrival/gap", np.arange(counted)))
        return start + float(self._dates(np.array([self.mean_days(gaps.sum())]), start, 1)[0])

    def around(
        self, start: float, before: float, until: float, share: float, luck: Luck, offset: int = 0
    ) -> tuple[Array, Array]:
        """Keys and days of a stream `share` times as thick. The first after `start` has the key
        `offset`. The warm-up runs backwards from there, so it does not change who is counted.
        """
        per_day = share * self.per_year / DAYS_IN_YEAR

        def one_way(span: float, way: int) -> Array:
            demand = self._demand(math.ceil(span) + 1, start, way)[-1]
            expected = demand * per_day
            limits.check_limit(expected, limits.ARRIVALS, "arrivals in a replication", FEWER)
            count = np.arange(math.ceil(expected + 10 * math.sqrt(expected) + 10))
            gaps = -np.log(luck.uniform("arrival/gap", offset + (count if way > 0 else -1 - count)))
            even = np.cumsum(gaps) / per_day
            dates = self._dates(even[even < demand], start, way)
            return dates[dates < span]

        backwards, forwards = one_way(before, -1), one_way(until - start, 1)
        keys = offset + np.arange(-len(backwards), len(forwards))
        return keys, start + np.concatenate([-backwards[::-1], forwards])

    def _pattern(self, noon: Array) -> Array:
        week, year = np.array(self.by_weekday, float), np.array(self.by_month, float)
        month = np.floor(noon / DAYS_IN_YEAR * 12).astype(int) % 12
        return week[np.floor(noon).astype(int) % 7] / week.mean() * year[month] / year.mean()

    def _demand(self, days: int, start: float, way: int) -> Array:
        """The demand, in mean days' worth, from `start` to each midnight in one direction."""
        noon = start + way * (np.arange(days) + 0.5)
        level = self._pattern(noon) * (1 + self.growth) ** (noon / DAYS_IN_YEAR)
        return np.append(0, np.cumsum(level))

    def _dates(self, even: Array, start: float, way: int) -> Array:
        """Stretches the times of an even stream, which is exact where thinning can go wrong."""
        if not len(even) or not (self.growth or self._cycle_days):
            return even
        days = math.ceil(even[-1]) + 400
        while (demand := self._demand(days, start, way))[-1] <= even[-1]:
            days *= 2
            if days > 2 * (even[-1] + 400) + 1000 * DAYS_IN_YEAR:
                raise UserError("Demand falls too fast for that many patients ever to come.")
        day = np.searchsorted(demand, even, "right") - 1
        return day + (even - demand[day]) / (demand[day + 1] - demand[day])

    def where(self, u: Array, known: Array | None = None) -> dict[str, Array]:
        """`known` holds the areas of some patients already, and None for the rest."""
        if self.areas is None:
            return {}
        rows = pick_weighted(self.kept_areas["strokes_per_year"].to_numpy(), u)
        if known is not None:
            found = pd.Index(self.kept_areas["area"]).get_indexer(known)
            rows = np.where(found < 0, rows, found)
        names = [name for name in ("area", "region") if name in self.kept_areas]
        return {name: self.kept_areas[name].to_numpy(object)[rows] for name in names}

    def who(self, areas: Array, keys: Array, luck: Luck) -> dict[str, Array]:
        """Ages and sexes, where the areas give a population."""
        if self.census is None:
            return {}
        return self.census.draw(pd.Index(self.areas.frame["area"]).get_indexer(areas), keys, luck)

    def onset_days(self, arrival_days: Array, days_to_call: Array, u: Array) -> Array:
        """Keep each stroke's date, and set its time so that the call falls in the right hour."""
        share_by = np.concatenate([[0], np.cumsum(self.by_hour)]) / sum(self.by_hour)
        call = np.interp(u, share_by, np.linspace(0, 1, 25))
        return np.floor(arrival_days) + (call - days_to_call) % 1
