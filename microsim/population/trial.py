"""A table of patients in two arms, matched so that the arms can be compared."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from microsim.errors import UserError, check_known
from microsim.history import Array
from microsim.inputs.reading.columns.table import tidy_name
from microsim.inputs.table_kinds import load_table
from microsim.population.traits import RECORD, Choice, Lookup

_MOST_PAIRS = 25_000_000


@dataclass(frozen=True)
class Trial:
    """Patients from a table of kind "other", whose column `arm` holds two values.

    Each patient of the `treated` arm is matched to all the controls who agree with them on the
    `exact` columns and are nearest on the `nearest` ones, in standard deviations. Controls are then
    weighted, so that both arms stand for the treated. With neither, the arms stand as they are.
    """

    table: Any
    _: KW_ONLY
    treated: str
    columns: Sequence[str]
    """Those that the model reads. They become the patients' traits."""
    arm: str = "arm"
    exact: Sequence[str] = ()
    nearest: Sequence[str] = ()
    only: Mapping[str, Any] = field(default_factory=dict)
    """A subgroup: the rows that have these values, as in {"sex": "male"}."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "table", load_table("other", self.table))
        for name, wanted in self.only.items():
            column = self._column(name)
            if not (column == wanted).any():
                raise UserError(
                    f'{self.table.name}, column "{name}": no patient has "{wanted}". '
                    f"It has: {', '.join(map(str, np.unique(column)[:10]))}."
                )
            object.__setattr__(self, "table", self.table.keeping(column == wanted))
        arms = sorted(set(self.arms))
        if len(arms) != 2:
            raise UserError(
                f'{self.table.name}, column "{self.arm}": needs two arms, but has {len(arms)}: '
                f"{', '.join(arms[:10])}."
            )
        check_known(
            tidy_name(self.treated), arms, f'an arm in column "{self.arm}"', self.table.name
        )
        alone = np.isinf(self._distances.min(axis=1))[self._cells[0]]
        if alone.any():
            row = self.table.frame.index[self.is_treated][alone][0]
            cause = (
                f"no control matches this patient, and so it is with {alone.sum()} in all. "
                "Match on fewer columns exactly, or remove them."
            )
            raise self.table.error(row, ", ".join(self.exact), cause)

    @cached_property
    def arms(self) -> Array:
        return self.table.texts(self.arm).map(tidy_name).to_numpy(object)

    @cached_property
    def is_treated(self) -> Array:
        return self.arms == tidy_name(self.treated)

    def _column(self, name: str) -> Array:
        texts = self.table.texts(name)
        if name == "sex":
            meanings = {"m": "male", "male": "male", "f": "female", "female": "female"}
            return self.table.choices(name, meanings, "is not male or female.").to_numpy(object)
        numbers = pd.to_numeric(texts, errors="coerce").notna().mean() > 0.5
        return self.table.numbers(name, -np.inf) if numbers else texts.to_numpy(object)

    @cached_property
    def _keys(self) -> Array:
        """A row for each patient: codes of the exact columns, and then the scaled nearest ones."""
        exact = [pd.factorize(self._column(name), sort=True)[0] for name in self.exact]
        nearest = [self.table.numbers(name, -np.inf) for name in self.nearest]
        scaled = [column / (column.std() or 1) for column in nearest]
        return np.column_stack([*exact, *scaled, np.zeros(len(self.arms))])

    @cached_property
    def _cells(self) -> list[Array]:
        """For the treated and then the controls, each one's group of identical keys."""
        arms = self.is_treated, ~self.is_treated
        return [
            np.unique(self._keys[rows], axis=0, return_inverse=True)[1].ravel() for rows in arms
        ]

    @cached_property
    def _distances(self) -> Array:
        ours, theirs = (
            np.unique(self._keys[r], axis=0) for r in (self.is_treated, ~self.is_treated)
        )
        if len(ours) * len(theirs) > _MOST_PAIRS:
            raise UserError(
                f"{self.table.name}: too many patients differ. Round what is matched on."
            )
        total = np.zeros((len(ours), len(theirs)))
        for k in range(ours.shape[1]):
            gap = ours[:, k, None] - theirs[:, k]
            total += np.where(gap != 0, np.inf, 0) if k < len(self.exact) else gap**2
        return total.round(9)

    def weights(self, counts: Array) -> Array:
        """Each row's share of its arm, were it in the table `counts` times. All NaN if none match.

        A treated patient whose only matches are absent is left out.
        """
        treated, controls = counts[self.is_treated], counts[~self.is_treated]
        ours, theirs = self._cells
        in_cell = np.bincount(theirs, controls)
        distances = np.where(in_cell > 0, self._distances, np.inf)
        matched = (distances == distances.min(axis=1, keepdims=True)) & np.isfinite(distances)
        matches = matched @ in_cell
        treated = treated * (matches > 0)[ours]
        each = (np.bincount(ours, treated) / np.maximum(matches, 1)) @ matched
        weights = np.empty(len(counts))
        weights[self.is_treated], weights[~self.is_treated] = treated, controls * each[theirs]
        return weights / (treated.sum() or np.nan)

    def traits(self, arm: str) -> dict[str, Any]:
        """One arm's patients, for `Population(traits=...)`. `record` is a position in the table."""
        check_known(
            tidy_name(arm), set(self.arms), f'an arm in column "{self.arm}"', self.table.name
        )
        rows = np.flatnonzero(self.arms == tidy_name(arm))
        # In the order of the matching, so that the same luck picks like patients from both arms.
        rows = rows[np.lexsort(self._keys[rows].T[::-1])]
        shares = self.weights(np.ones(len(self.arms)))[rows]
        records = Records(dict(zip(rows.tolist(), shares.tolist(), strict=True)), self)
        return {RECORD: records, **{name: Lookup(self._column(name)) for name in self.columns}}


@dataclass(frozen=True)
class Records(Choice):
    trial: Trial
