"""A scenario's inputs as a sheet with a row for each value, for a colleague to edit."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from microsim.errors import UserError, check_known, warn
from microsim.inputs.declarations import Param, named_parts
from microsim.inputs.overrides import override
from microsim.inputs.quantities import Quantity
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.reading.columns.units import count_scale_in
from microsim.inputs.reading.columns.wording import listed
from microsim.inputs.reading.formats.files import read_cells

_MOST_PROBLEMS = 20
_NUMERAL = r"[-+\u2212]?[\d.,'\u2019\s]*\d([eE][-+]?\d+|\s*%)?"


def sheet_of(declarations: Mapping[str, Any]) -> pd.DataFrame:
    rows = [
        (label, _as_cell(value), _unit(value), param.source, param.about)
        for name, param in declarations.items()
        if isinstance(param, Param)
        for label, value in named_parts(name, param.value)
    ]
    return pd.DataFrame(rows, columns=["input", "value", "unit", "source", "about"], dtype=object)


def _as_cell(value: Any) -> Any:
    amount = value.amount if isinstance(value, Quantity) else value
    if isinstance(amount, bool):
        return str(amount).lower()
    return "unlimited" if amount == math.inf else amount


def _unit(value: Any) -> str:
    return value.unit if isinstance(value, Quantity) else ""


def load_sheet(source: Any) -> Table:
    """The sheet's cells, for `apply_sheet`. Its `reading` says which columns that uses."""
    if isinstance(source, Table):
        return source
    table = read_cells(source, ("input", "value"), "inputs")
    for column in ("input", "value", "unit", "source"):
        table.note_use(column)
    reading = table.account(len(table.frame))
    if others := [each for each in reading.left if each.casefold() != "about"]:
        warn(f'{table.name}: did not use {listed(others)}. Only "value" changes an input.')
    if scale := count_scale_in(table.title):
        raise UserError(f"{table.name}: its title says {scale.name}. Give each value in full.")
    return replace(table, reading=reading)


def apply_sheet(declarations: dict[str, Any], source: Any) -> set[str]:
    """Changes the declarations, and names those changed. A row left as it was changes nothing.

    `source` is a path, a DataFrame or what `load_sheet` returned.
    """
    table = load_sheet(source)
    known = {
        label: value
        for name, param in declarations.items()
        if isinstance(param, Param)
        for label, value in named_parts(name, param.value)
    }
    labels, changed, problems = table.ids("input"), set(), []
    texts: dict[str, Any] = {
        column: table.texts(column, blank_ok=True) if table.has(column) else {}
        for column in ("unit", "source")
    }
    first_sources = {name: each.source for name, each in declarations.items()}
    for (row, label), typed in zip(labels.items(), _values(table, labels, known), strict=True):
        name, column = label.split(".")[0], "input"
        try:
            check_known(label, known, "an input")
            column, unit = "unit", texts["unit"].get(row, "")
            if unit and unit.casefold() != _unit(known[label]).casefold():
                own = _unit(known[label]) or "no unit"
                raise UserError(f'"{label}" has {own}, not {unit}. Convert the value instead.')
            column, reason = "value", texts["source"].get(row, "")
            if typed == "" and known[label] not in ("", None):
                raise UserError("is empty. Fill it in, or delete the row to keep the default.")
            reason = reason if reason not in ("", first_sources[name]) else f"set in {table.name}"
            new = override(declarations[name], label, typed, reason)
            if not _same(dict(named_parts(name, new.value))[label], known[label]):
                new.check(name)
                declarations[name] = new
                changed.add(name)
        except UserError as error:
            problems.append(str(table.error(row, column, str(error))))
    if problems:
        raise UserError("\n".join(problems[:_MOST_PROBLEMS]))
    return changed


def _values(table: Table, labels: pd.Series, known: Mapping[str, Any]) -> list[Any]:
    """Numbers are read as a column, so that its decimal mark is settled by all of them."""
    texts = table.texts("value", blank_ok=True)
    is_text = labels.map(lambda label: isinstance(known.get(label), bool | str | None))
    numeric = texts.str.fullmatch(_NUMERAL).astype(bool) & ~is_text
    numbers = table.keeping(numeric.to_numpy()).numbers("value", -math.inf)
    typed = texts.astype(object)
    typed[numeric] = numbers.tolist()
    return list(typed)


def _same(new: Any, old: Any) -> bool:
    new, old = _as_cell(new), _as_cell(old)
    if isinstance(new, str | None) or isinstance(old, str | None):
        return (new or "") == (old or "")
    # A spreadsheet keeps fifteen digits, and may save as few as ten.
    return math.isclose(new, old, rel_tol=1e-9)
