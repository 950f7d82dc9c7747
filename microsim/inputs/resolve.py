"""The inputs of one run: what the scenario declares, with the user's changes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from microsim.errors import UserError, check_known, warn_of_no_effect
from microsim.inputs.declarations import Param, TableParam, named_parts, parts
from microsim.inputs.overrides import override
from microsim.inputs.quantities import FOREVER, Quantity, format_number
from microsim.inputs.reading.columns.table import Table
from microsim.inputs.sheet import apply_sheet, load_sheet
from microsim.inputs.table_kinds import load_table


@dataclass(frozen=True)
class ResolvedInputs:
    declarations: dict[str, Param | TableParam]
    values: dict[str, Any]
    changed: frozenset[str]
    sheet: Table | None = None
    """The user's sheet of inputs."""

    def describe(self) -> list[dict[str, Any]]:
        """One record per input, fit for JSON."""
        records = []
        for name, declaration in self.declarations.items():
            value = self.values[name]
            record = {
                "name": name,
                "value": value.name if isinstance(value, Table) else _as_json(value),
                "unit": "table" if isinstance(declaration, TableParam) else _unit(value),
                "distribution": _distribution(declaration),
                "source": declaration.source,
                "about": declaration.about,
                "changed": name in self.changed,
            }
            records.append(record)
        return records

    def table_hashes(self) -> dict[str, dict[str, str]]:
        return {
            name: {"file": value.name, "sha256": value.sha256}
            for name, value in self.values.items()
            if isinstance(value, Table)
        }


def resolve(
    declarations: Mapping[str, Param | TableParam],
    settings: Mapping[str, Any],
    tables: Mapping[str, Any],
    folder: Path,
    sheet: Any = None,
    columns: Mapping[str, str] | None = None,
) -> ResolvedInputs:
    """`folder` is where the scenario's own relative paths start. Settings outrank the `sheet`."""
    current = dict(declarations)
    sheet = None if sheet is None else load_sheet(sheet)
    changed = apply_sheet(current, sheet) if sheet is not None else set()
    changed |= _apply_settings(current, settings)
    table_names = [name for name, each in current.items() if isinstance(each, TableParam)]
    tables = {name.replace("-", "_"): source for name, source in tables.items()}
    for name in tables:
        check_known(name, table_names, "a table of this scenario")

    headings: dict[str, dict[str, str]] = {name: {} for name in table_names}
    for key, theirs in (columns or {}).items():
        name, dot, ours = key.partition(".")
        if not dot:
            raise UserError(
                f'--column takes TABLE.OURS=THEIRS, as in areas.area=LSOA, not "{key}".'
            )
        check_known(name.replace("-", "_"), table_names, "a table of this scenario", "--column")
        headings[name.replace("-", "_")][ours] = theirs

    values, problems = {}, []
    for name, declaration in current.items():
        if isinstance(declaration, Param):
            values[name] = declaration.settled(name)
            continue
        source = tables.get(name, declaration.default)
        if name in tables:
            current[name] = replace(declaration, source="given by the user")
        elif isinstance(source, str | Path):
            source = folder / source
        try:
            absent = source is None or (isinstance(source, str) and source.lower() == "none")
            if absent and headings[name]:
                warn_of_no_effect(
                    f"--column {name}", f"there is no such table. Add --table {name}=FILE"
                )
            values[name] = None if absent else load_table(declaration.kind, source, headings[name])
        except UserError as error:
            problems.append(str(error))
    if problems:
        raise UserError("\n".join(problems))
    return ResolvedInputs(current, values, frozenset(changed | set(tables)), sheet)


def with_settings(inputs: ResolvedInputs, settings: Mapping[str, Any]) -> ResolvedInputs:
    """More changes, without reading the tables again."""
    current = dict(inputs.declarations)
    changed = _apply_settings(current, settings)
    values = {
        name: each.settled(name) if isinstance(each, Param) else inputs.values[name]
        for name, each in current.items()
    }
    return ResolvedInputs(current, values, inputs.changed | changed)


def _apply_settings(current: dict[str, Any], settings: Mapping[str, Any]) -> set[str]:
    for name, given in settings.items():
        whole = name.split(".")[0]
        check_known(whole, current, "an input")
        if isinstance(current[whole], TableParam):
            raise UserError(f'"{whole}" is a table. Replace it with --table {whole}=FILE.')
        current[whole] = override(current[whole], name, given)
    return {name.split(".")[0] for name in settings}


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_json(member) for key, member in value.items()}
    if isinstance(value, tuple | list):
        return [_as_json(member) for member in value]
    if isinstance(value, Quantity):
        return "unlimited" if value.amount == FOREVER.amount else float(value.amount)
    return value if isinstance(value, str | int | None) else float(value)


def _unit(value: Any) -> str:
    units = (part.unit for _, part in named_parts("", value) if isinstance(part, Quantity))
    return ", ".join(dict.fromkeys(units))


def _distribution(declaration: Param | TableParam) -> str:
    if isinstance(declaration, TableParam) or declaration.distribution is None:
        return ""
    members = parts(declaration.distribution)
    if members is None:
        return str(declaration.distribution)
    return "; ".join(f"{key}: {each}" for key, each in members.items())


def show_value(value: Any) -> str:
    """A value from `Resolved.describe`, as text."""
    if isinstance(value, dict):
        return ", ".join(f"{key}: {show_value(member)}" for key, member in value.items())
    if isinstance(value, list):
        return ", ".join(map(show_value, value))
    if isinstance(value, bool | None):
        return str(value).lower()
    return format_number(value) if isinstance(value, int | float) else str(value)
