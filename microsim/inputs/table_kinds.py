"""What each kind of table must hold, and its tidy form."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import UserError, suggest, warn
from microsim.inputs.files import read_cells
from microsim.inputs.tables import Table, tidy_name

SERVICES = ("admits", "tpa", "evt", "stroke_unit")

_LEVELS = {
    prefix + spelling: level
    for level in (1, 2, 3)
    for spelling in (str(level), f"{level}.0", "i" * level)
    for prefix in ("", "level_")
}
_YES_NO = dict.fromkeys(["yes", "y", "true", "1", "1.0"], True)
_YES_NO |= dict.fromkeys(["no", "n", "false", "0", "0.0"], False)
_SEXES = {"male": "male", "m": "male", "men": "male", "all": "all", "both": "all"}
_SEXES |= {"female": "female", "f": "female", "women": "female"}


def _hospitals(table: Table) -> pd.DataFrame:
    frame = pd.DataFrame({"hospital": table.ids("hospital")})
    frame["level"] = table.choices("level", _LEVELS, "is not a level. Use 1, 2, 3 or I, II, III.")
    for column in ("name", "region"):
        if table.has(column):
            frame[column] = table.texts(column, blank_ok=column == "name")
    for column in filter(table.has, SERVICES):
        frame[column] = table.choices(column, _YES_NO, "is neither yes nor no.", blank_ok=True)
    if table.has("beds"):
        frame["beds"] = beds = table.numbers("beds", blank_ok=True)
        if (part := beds % 1 > 0).any():
            raise table.error(frame.index[part][0], "beds", "must be a whole number.")
    _warn_of_misspelt_columns(table, ["beds", "region", *SERVICES])
    return frame


def _warn_of_misspelt_columns(table: Table, optional: list[str]) -> None:
    absent = [column for column in optional if not table.has(column)]
    for heading in table.frame.columns:
        name = tidy_name(heading)
        near = [each for each in absent if each in name or name in (each[:-1], each + "s")]
        if near and name not in optional:
            warn(f'{table.name}: column "{heading}" is not used. {suggest(near[0], near)}')


def _areas(table: Table) -> pd.DataFrame:
    frame = pd.DataFrame({"area": table.ids("area")})
    frame["strokes_per_year"] = table.numbers("strokes_per_year")
    if table.has("region"):
        frame["region"] = table.texts("region")
    return frame


def _minutes_from(origin: str) -> Callable[[Table], pd.DataFrame]:
    def matrix(table: Table) -> pd.DataFrame:
        columns: dict[str, Any] = {origin: table.ids(origin)}
        for heading in table.frame.columns:
            if tidy_name(heading) != origin:
                columns[heading] = table.numbers(heading)
        return pd.DataFrame(columns)

    return matrix


def _life_table(table: Table) -> pd.DataFrame:
    frame = pd.DataFrame({"age_from": table.numbers("age_from", 0, 150)}, table.frame.index)
    cause = "is not a sex. Use male, female or all."
    frame.insert(0, "sex", table.choices("sex", _SEXES, cause) if table.has("sex") else "all")
    if table.has("yearly_rate") == table.has("yearly_risk"):
        raise UserError(f'{table.name}: needs one column, "yearly_rate" or "yearly_risk".')
    if table.has("yearly_risk"):
        frame["yearly_risk"] = table.numbers("yearly_risk", 0, 1)
    else:
        # No population dies faster than this; a higher figure is per 1,000 or per 100,000.
        frame["yearly_risk"] = -np.expm1(-table.numbers("yearly_rate", 0, 10))
    repeated = frame.duplicated(["sex", "age_from"])
    if repeated.any():
        raise table.error(repeated.idxmax(), "age_from", "this age and sex is in an earlier row.")
    return frame.sort_values(["sex", "age_from"])


def _other(table: Table) -> pd.DataFrame:
    frame = table.frame.copy()
    for column in frame.columns:
        cells = frame[column]
        if pd.api.types.is_object_dtype(cells):
            try:
                frame[column] = table.numbers(column, -np.inf, blank_ok=True)
            except UserError:
                frame[column] = table.texts(column, blank_ok=True)
    return frame


KINDS: dict[str, tuple[Callable[[Table], pd.DataFrame], tuple[str, ...]]] = {
    "hospitals": (_hospitals, ("hospital", "level")),
    "areas": (_areas, ("area", "strokes_per_year")),
    "travel": (_minutes_from("area"), ("area",)),
    "transfers": (_minutes_from("hospital"), ("hospital",)),
    "life_table": (_life_table, ("age_from",)),
    "other": (_other, ()),
}


def load_table(kind: str, source: Any) -> Table:
    """`source` is a path, a DataFrame or a table that has already been loaded."""
    understand, landmarks = KINDS[kind]
    if isinstance(source, Table):
        if source.kind != kind:
            raise UserError(f'{source.name} is a table of kind "{source.kind}", not "{kind}".')
        return source
    cells = read_cells(source, landmarks)
    if isinstance(source, pd.DataFrame):
        cells = replace(cells, name=f"the {kind} DataFrame")
    return replace(cells, frame=understand(cells), kind=kind)
