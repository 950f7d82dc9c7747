"""Real patients, from a registry's extract. What it does not say of them is drawn."""

from collections.abc import Collection, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import UserError, check_known, warn
from microsim.history import Array
from microsim.inputs.quantities import DAYS_IN_YEAR, Duration, check_kind, days
from microsim.inputs.reading.columns.ids import known_spellings
from microsim.inputs.table_kinds import load_table
from microsim.luck import KeyedLuck, Luck
from microsim.population.traits import Choice

_USES = ("auto", "replay", "resample")
_NO_TIME = days(0)
_NIHSS_OF_AN_LVO = 11
_FEWEST_DAYS = 7


@dataclass(frozen=True)
class Registry:
    """A table of kind "patients". Its columns stand in for the traits of the same names.

    To "replay" is to take each row in turn, on its own date if there are dates; a longer run goes
    round again. To "resample" is to pick rows at random, at the population's own times. "auto"
    replays if there are dates. Help is sought `before_arrival`. An ischaemic stroke counts as an
    LVO from an NIHSS of 11. With no trait "mrs" to replace, an mRS becomes `recorded_mrs`.
    """

    table: Any
    _: KW_ONLY
    use: str = "auto"
    before_arrival: Duration = _NO_TIME

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", load_table("patients", self.table))
        check_known(self.use, _USES, "a way to use a registry")
        check_kind(self.before_arrival, "before_arrival", Duration)
        if self.has_dates:
            self.table.report(
                self.table.frame["arrival_time"].isna(),
                "arrival_time",
                "has no date, so it cannot be replayed. Fill it in, or resample the patients.",
            )

    @property
    def has_dates(self) -> bool:
        """Whether patients come on their own dates."""
        return self.use != "resample" and "arrival_time" in self.table.frame

    @property
    def replays(self) -> bool:
        return self.has_dates or self.use == "replay"

    @cached_property
    def rows(self) -> pd.DataFrame:
        frame = self.table.frame
        return frame.sort_values("arrival_time", kind="stable") if self.has_dates else frame

    def within(self, known: Collection[str], kept: Collection[str], source: str) -> "Registry":
        """Without the patients of areas that are known but not kept."""
        if "area" not in self.table.frame:
            return self
        areas = self.table.frame["area"]
        if changes := known_spellings(areas.dropna().unique(), known):
            # A warning about patients gives counts, never their values.
            warn(
                f"{self.table.name}: {areas.isin(changes).sum():,} of its areas differ from those "
                f"of {source} only in case or spacing, and were taken to be the same."
            )
            respelt = pd.Series([changes.get(x, x) for x in areas], areas.index, dtype=object)
            table = replace(self.table, frame=self.table.frame.assign(area=respelt))
            return replace(self, table=table).within(known, kept, source)
        cause = f"is not an area in {source}. Add it there, or leave it blank here to be drawn."
        self.table.report(areas.notna() & ~areas.isin(known), "area", cause)
        inside = areas.isna() | areas.isin(kept)
        if not inside.any():
            raise UserError(f'{self.table.name}, column "area": no patient is from this region.')
        if inside.all():
            return self
        table = self.table.keeping(inside.to_numpy())
        return replace(self, table=replace(table, sha256=f"{table.sha256}{sorted(kept)}"))

    @cached_property
    def _days(self) -> tuple[Array, float]:
        """From the Monday before the first arrival; and the days that the extract spans."""
        times = self.rows["arrival_time"]
        first = times.iloc[0].normalize()
        since = ((times - first) / pd.Timedelta(days=1)).to_numpy(float)
        span = np.floor(since[-1]) + 1
        if span < _FEWEST_DAYS:
            raise UserError(
                f"{self.table.name}: its dates span only {span:g} days, too few to replay. "
                "Resample the patients instead."
            )
        return since + first.weekday(), span

    @property
    def per_year(self) -> float:
        return len(self.rows) / self._days[1] * DAYS_IN_YEAR

    def dates(self, keys: Array) -> Array:
        """Of arrival, in days of the run."""
        rounds, row = np.divmod(keys, len(self.rows))
        return self._days[0][row] + rounds * self._days[1]

    def pick(self, keys: Array, in_turn: Any, luck: Luck) -> Array:
        at_random = (luck.uniform("registry/row", keys) * len(self.rows)).astype(np.int64)
        own = (keys + (luck.first if isinstance(luck, KeyedLuck) else 0)) % len(self.rows)
        return np.where(in_turn & self.replays, own, at_random)

    def columns(self, rows: Array, traits: Mapping[str, Any], u: Array) -> dict[str, Array]:
        """NaN or None where a value is still to be drawn."""
        frame = self.rows.drop(columns=["arrival_time", "has_clock_time"], errors="ignore")
        found = {name: column.to_numpy()[rows] for name, column in frame.items()}
        if "mrs" in found and "mrs" not in traits:
            found["recorded_mrs"] = found.pop("mrs")
        types = traits.get("stroke_type")
        if isinstance(types, Choice) and {"lvo", "non_lvo"} <= set(types.shares):
            nothing = np.full(len(rows), np.nan)
            given = found.get("stroke_type", nothing.astype(object))
            found["stroke_type"] = _typed(given, found.get("nihss", nothing), types, u)
        return found

    def account(self, traits: Collection[str]) -> str:
        """What was used and what was drawn, in counts alone."""
        frame = self.rows.drop(columns="has_clock_time", errors="ignore")
        frame = frame if self.has_dates else frame.drop(columns="arrival_time", errors="ignore")
        blanks = frame.isna().sum()
        used = [f"{name} ({n:,} blank)" if n else str(name) for name, n in blanks.items()]
        drawn = [name for name in traits if name not in frame]
        drawn += [] if self.has_dates else ["the dates (at the scenario's own yearly number)"]
        drawn += ["any blanks"] if blanks.any() else []
        said = f"{self.table.name}: {'replays' if self.replays else 'resamples'} {len(frame):,} "
        said += f"patients, with their {', '.join(used) or 'number'}."
        said += f" Drawn: {', '.join(drawn)}." if drawn else ""
        if "nihss" in frame:
            said += (
                f" An ischaemic stroke with an NIHSS of {_NIHSS_OF_AN_LVO} or more counts as LVO."
            )
        if (
            "stroke_type" in frame
            and not (frame["stroke_type"].isna() | (frame["stroke_type"] == "ich")).any()
        ):
            said += " It holds no haemorrhages, so neither does the run."
        return said


def _typed(given: Array, nihss: Array, types: Choice, u: Array) -> Array:
    shares, is_blank = types.shares, pd.isna(given)
    drawn = types.pick(u)
    found = np.where(is_blank, drawn, given)
    lvo_share = shares["lvo"] / (shares["lvo"] + shares["non_lvo"] or 1)
    is_lvo = np.where(np.isnan(nihss), u < lvo_share, nihss >= _NIHSS_OF_AN_LVO)
    to_split = (found == "ischaemic") | (
        is_blank & ~np.isnan(nihss) & np.isin(drawn, ["lvo", "non_lvo"])
    )
    return np.where(to_split, np.array(["non_lvo", "lvo"], object)[is_lvo.astype(int)], found)
