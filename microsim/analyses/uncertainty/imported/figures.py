"""The costs or the effects in another tool's table, in whole units and with more as better."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from microsim.analyses.uncertainty.imported.headings import (
    ResultColumn,
    is_a_loss,
    kind_named_in,
    may_be_a_harm,
)
from microsim.analyses.uncertainty.imported.units import (
    CURRENCY,
    YEARS_IN,
    people_in,
    people_in_title,
    scale_of_heading,
    scale_of_title,
    time_in,
)
from microsim.errors import UserError, warn
from microsim.history import Array
from microsim.inputs.reading.columns.account import ColumnUse
from microsim.inputs.reading.columns.table import Table

_LARGEST = 1e50
_SCALES = {1e3: "thousands", 1e6: "millions", 1e9: "billions", 1e-2: "hundredths"}
_UNITS = {"qalys": "QALYs", "dalys": "DALYs", "life_years": "life-years"}


@dataclass(frozen=True, eq=False)
class ImportedAmounts:
    """The costs or the effects."""

    table: Table
    first_column: ResultColumn
    strategies: list[str]
    values: Array
    """By draw and then by strategy."""
    uses: tuple[ColumnUse, ...]
    people: float | None
    """How many patients each figure is for, if that is said."""
    kind: str


def numbers_in(table: Table, heading: str) -> Array:
    values = table.numbers(heading, -math.inf)
    table.report_cells(np.abs(values) > _LARGEST, heading, "is too large. Correct it.")
    return values


def figures_of(
    table: Table,
    columns: Sequence[ResultColumn],
    strategies: list[str],
    rows: Array | None = None,
    label: str = "",
) -> ImportedAmounts:
    """`rows` picks a long table's positions. `label` is any other name for the figures."""
    first = columns[0]
    scales = [_scale(table, each) for each in columns]
    stated = [each for each in scales if each]
    if stated and None in scales:
        where = table.where(columns[scales.index(None)].heading)
        raise UserError(f"{where}: has no unit, though others have. Give each its own, as in (£).")
    cells = [numbers_in(table, x.heading) * (n or 1) for x, n in zip(columns, scales, strict=True)]
    values = np.column_stack(cells) if rows is None else cells[0][rows]
    # A strategy's own name says nothing of the effect.
    own = re.sub(rf"(?<![A-Za-z]){re.escape(first.strategy)}(?![A-Za-z])", "", first.heading)
    own = f"{own} {first.kind}"
    text = f"{own} {label}"
    kind = "cost" if first.role == "cost" else kind_named_in(re.sub("(?i)cost", "", text))
    if kind in ("effect", None):
        kind = _effect_in_title(table.title)
        text += " dalys" if kind == "dalys" and not re.search("avert|avoid", table.title) else ""
    is_negated = first.role == "effect" and _is_negated(table, first.heading, text, values)
    if first.role == "effect" and not is_a_loss(text) and may_be_a_harm(own):
        where = table.where(first.heading)
        warn(f"{where}: more was taken to be better. If fewer is better, change the signs.")
    time = time_in(own) if kind in _UNITS else None
    if time:
        values = values * YEARS_IN[time]
    elif not stated:
        _warn_of_unread_unit(table, first)
    people = {people_in(x.heading) or people_in_title(table.title, x.role) for x in columns}
    if len(people) > 1:
        raise UserError(
            f"{table.name}: its {first.role}s are for different numbers of patients. "
            "Give them all for one number."
        )
    count = people.pop()
    uses = []
    for each, scale in zip(columns, scales, strict=True):
        currency = re.search(CURRENCY, each.heading, re.I) if each.role == "cost" else None
        unit = [
            currency[0] if currency else _UNITS.get(str(kind), ""),
            f"in {time}" if time else "",
            _SCALES.get(scale, f"times {scale:,.0f}") if scale and scale != 1 else "",
            f"per {count:,.0f} patients" if count and count > 1 else "",
            "fewer is better" if is_negated else "",
        ]
        used_as = each.role + (f" of {each.strategy}" if each.strategy else "")
        uses.append(ColumnUse(each.heading, used_as, ", ".join(filter(None, unit))))
    values = 0.0 - values if is_negated else values
    return ImportedAmounts(table, first, strategies, values, tuple(uses), count, str(kind))


def _warn_of_unread_unit(table: Table, column: ResultColumn) -> None:
    long_ending = "" if column.strategy else "|[ _](k|m|mn|bn)$"
    unit = rf"[x*\u00d7] ?10+\b|\b(days|weeks|months|hours)\b|[(\[]%[)\]]{long_ending}"
    text = column.heading.replace(column.strategy, "")
    # "At 6 months" is a horizon, and no unit.
    text = re.sub(r"\d+ ?[a-z]{4,}", "", text, flags=re.I)
    if found := re.search(unit, text, re.I):
        warn(
            f"{table.where(column.heading)}: was taken as it stands, whatever "
            f'"{found[0].strip(" _")}" means. If that is a scale or a unit, convert the figures.'
        )


def _effect_in_title(title: str) -> str:
    found = re.search(r"effect(?:s|iveness)? (?:are |is )?(?:in |as |\()([qd]alys)", title, re.I)
    return found[1].lower() if found else "effect"


def _scale(table: Table, column: ResultColumn) -> float | None:
    """None if neither the heading nor the title gives a unit."""
    own = scale_of_heading(column.heading)[0]
    if own and re.fullmatch(r"[a-z]{1,2}", column.strategy, re.I):
        # In "Cost (B)", B is the strategy.
        own = scale_of_heading(column.heading.replace(f"({column.strategy})", ""))[0]
    if own:
        return own
    titled = scale_of_title(table.name, table.title, column.role)
    if not re.search(CURRENCY, column.heading, re.I):
        return titled
    if titled:
        raise UserError(
            f"{table.where(column.heading)}: is headed in whole units, but a title or "
            'note gives a scale. Put the scale in the heading, as in "Cost (£000)", or remove it.'
        )
    return 1


def _is_negated(table: Table, heading: str, text: str, values: Array) -> bool:
    where = table.where(heading)
    if not is_a_loss(text):
        return False
    if (values < 0).all():
        warn(f"{where}: is below 0 throughout, so it was taken to have its signs changed already.")
        return False
    warn(f"{where}: fewer is better, so the effect is minus these figures.")
    return True


def on_one_footing(
    cost: ImportedAmounts, effect: ImportedAmounts
) -> tuple[ImportedAmounts, ImportedAmounts]:
    """Both for the same number of patients. Warns if only one is discounted."""
    where = f'{cost.table.name}: "{cost.first_column.heading}" and "{effect.first_column.heading}"'
    if {cost.first_column.discounted, effect.first_column.discounted} == {True, False}:
        warn(f"{where} are not both discounted. Check that this is meant.")
    if (cost.people or 1) == (effect.people or 1):
        return cost, effect
    if not cost.people or not effect.people:
        raise UserError(
            f"{where} may be for different numbers of patients. "
            'End each heading with "per patient", "per 1,000" or the like.'
        )
    return (
        replace(cost, values=cost.values / cost.people),
        replace(effect, values=effect.values / effect.people),
    )
