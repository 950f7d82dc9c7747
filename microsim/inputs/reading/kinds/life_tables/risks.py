"""Turns one sex's published risks, rates or survivors into a yearly risk of death at each age."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.columns.wording import counted
from microsim.inputs.reading.kinds.life_tables.headings import MEASURES, OWN_MEASURES

# From here up so few are alive that offices leave gaps, and rates of 0.
_SPARSE_AGE = 95


@dataclass(frozen=True, eq=False)
class PublishedColumn:
    """One measure. `frame` is indexed by age, with its "value", its "row" and its "last" age."""

    frame: pd.DataFrame
    table: Table
    column: str
    span: str
    """What the heading says that a risk is over: "year", "band", "either" or nothing."""
    unit: str
    positions: tuple[int, ...]
    """Of its columns in the file."""

    def at(self, ages: pd.Index) -> Array:
        return self.frame["value"].reindex(ages).to_numpy(float)

    def report(self, wrong: Array, cause: str) -> None:
        rows = self.table.frame.index.isin(self.frame["row"][wrong])
        self.table.report(rows, self.column, cause)


def measures_used(name: str, measures: Mapping[str, PublishedColumn]) -> dict[str, PublishedColumn]:
    """The measure that gives the risks, and then any that gives the rate of an open top age."""
    best = _best_measure(name, measures)
    used = {best: measures[best]}
    if best in ("qx", "lx"):
        closing = measures[best].frame.index[_before_the_top(best, measures[best]) >= 1]
        for each in ("mx", "ex"):
            if each in measures and (known := measures[each].at(closing) > 0).any():
                used[each], closing = measures[each], closing[~known]
    return used


def _before_the_top(measure: str, figures: PublishedColumn) -> Array:
    return _from_survivors(figures) if measure == "lx" else _from_band_risks(figures)


def yearly_risks(name: str, sex: str, measures: Mapping[str, PublishedColumn]) -> pd.DataFrame:
    """`measures` are those that `measures_used` gives."""
    measure, figures = next(iter(measures.items()))
    frame, ages = figures.frame, figures.frame.index
    values = frame["value"].to_numpy(float)
    if measure == "yearly_risk":
        risks = values
    elif measure in ("yearly_rate", "mx"):
        risks = -np.expm1(-values)
    else:
        risks = _with_open_top(name, sex, _before_the_top(measure, figures), ages, measures)
    result = pd.DataFrame({"sex": sex, "age_from": ages, "yearly_risk": risks})
    result = result.set_axis(frame["row"].tolist())
    is_needed = (ages < _SPARSE_AGE) | (measure in OWN_MEASURES)
    figures.report(np.isnan(values) & is_needed, "has no number. Fill it in.")
    if measure in OWN_MEASURES:
        return result
    gaps = np.isnan(risks) | ((risks == 0) & (ages >= _SPARSE_AGE))
    if gaps.all():
        raise UserError(f"{name}: has too few figures to give a risk of death ({sex}).")
    # An open top age with no rate has had its own warning.
    unexplained = gaps[:-1].any() or (gaps[-1] and not values[-1] > 0)
    if unexplained and not figures.table.problems:
        warn(
            f"{name}: no usable figure ({sex}) for {counted(int(gaps.sum()), 'age')}, the first "
            f"being {ages[gaps][0]:g}. Each takes the risk of the age before."
        )
    return result[~gaps]


def _best_measure(name: str, measures: Mapping[str, PublishedColumn]) -> str:
    usable = [each for each in MEASURES if each in measures and each != "ex"]
    if not usable:
        raise UserError(
            f"{name}: holds life expectancy only, which does not give the risk of death at each "
            "age. Use the table of risks (qx), rates (mx) or survivors (lx)."
        )
    if usable[0] == "qx" and _span_is_unclear(measures["qx"]):
        if len(usable) == 1:
            raise UserError(
                f'{name}, column "{measures["qx"].column}": its ages are more than a year apart, '
                "so each risk could be over one year or over the band. "
                'Head it "yearly_risk" or "nqx", or add the missing ages.'
            )
        return usable[1]
    return usable[0]


def _span_is_unclear(risks: PublishedColumn) -> bool:
    if risks.span in ("year", "band"):
        return False
    apart = np.diff(risks.frame.index) > 1
    return bool((apart & (risks.frame["last"].isna().to_numpy()[:-1] | (not risks.span))).any())


def _from_band_risks(figures: PublishedColumn) -> Array:
    ages, last = figures.frame.index.to_numpy(), figures.frame["last"].to_numpy(float)
    risks = figures.frame["value"].to_numpy(float)
    if figures.span == "year":
        return risks
    steps = np.diff(ages)
    # "0-1, 1-2" ends each band where the next starts; "0-4, 5-9" ends it a year before.
    written = last - ages + (0 if (last[:-1] == ages[1:]).any() else 1)
    years = np.where(
        np.isfinite(written) & (written > 0),
        written,
        np.append(steps, steps[-1:] if len(steps) else 1),
    )
    over_bands = np.where(years == 1, risks, 1 - (1 - risks) ** (1 / years))
    if last[-1] == math.inf and years[-1] > 1:
        over_bands[-1] = 1
    return over_bands


def _from_survivors(figures: PublishedColumn) -> Array:
    alive = figures.frame["value"].to_numpy(float)
    rising = np.append(False, np.diff(alive) > 0)
    figures.report(rising, "has more survivors than the age before. Correct one of them.")
    staying = alive[1:] / np.where(alive[:-1] > 0, alive[:-1], math.nan)
    risks = 1 - staying ** (1 / np.diff(figures.frame.index))
    return np.append(risks, 1 if alive[-1] > 0 else math.nan)


def _with_open_top(
    name: str, sex: str, risks: Array, ages: pd.Index, measures: Mapping[str, PublishedColumn]
) -> Array:
    """Everyone in an open band dies in it, but not all in its first year."""
    closing = risks >= 1
    if not closing.any():
        return risks
    rates = np.full(len(ages), math.nan)
    if "ex" in measures:
        years_left = measures["ex"].at(ages)
        rates = 1 / np.where(years_left > 0, years_left, math.nan)
    if "mx" in measures:
        rates = np.where(measures["mx"].at(ages) > 0, measures["mx"].at(ages), rates)
    if closing[-1] and np.isnan(rates[-1]):
        warn(
            f"{name}: gives no yearly risk ({sex}) from age {ages[-1]:g}, so the risk of the age "
            "before goes on. Add a rate (mx) or life expectancy (ex) for that age."
        )
    return np.where(closing, -np.expm1(-rates), risks)
