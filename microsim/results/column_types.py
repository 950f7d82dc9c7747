"""The type of every column of every stored table. It never depends on the values."""

from collections.abc import Collection
from dataclasses import dataclass
from fnmatch import fnmatchcase

import pyarrow as pa


@dataclass(frozen=True)
class Columns:
    """Names, with spaces between, in which * stands for anything. All others are 64-bit floats."""

    text: str = ""
    whole: str = ""
    flags: str = ""


_COMPARED = "strategy verdict"
TABLES = {
    "patients": Columns(
        "strategy first_hospital last_hospital destination",
        "patient_id mrs recurrences *_count",
        "tpa evt stroke_unit diverted turned_away",
    ),
    "events": Columns("strategy event place state", "patient_id"),
    "ledger": Columns("strategy category item payer", "patient_id"),
    "occupancy": Columns("strategy hospital ward", "day in_use waiting capacity"),
    "summary": Columns("strategy metric"),
    "years": Columns("strategy", "year"),
    "wards": Columns("strategy hospital ward", "capacity"),
    "groups": Columns("by group strategy metric", "patients"),
    "costs": Columns("strategy category payer", "year"),
    "flow": Columns("strategy arrival treatment destination", "first_level"),
    "spread": Columns("strategy column"),
    "places": Columns("area strategy metric", "patients"),
    "beds": Columns("strategy hospital ward", "beds"),
    "demand": Columns("strategy hospital ward", "p5 p50 p90 p95 p99 beds_for_* level"),
    "draws": Columns("strategy", "draw"),
    "intervals": Columns("strategy metric"),
    "frontier": Columns("strategy status"),
    "quadrants": Columns("strategy quadrant"),
    "acceptability": Columns("strategy", flags="optimal"),
    "evpi": Columns(),
    "evppi": Columns("inputs"),
    "noise": Columns("strategy"),
    "invalid": Columns("problem", "draw"),
    "tornado": Columns("input strategy unit basis note_*", flags="rescales_others"),
    "threshold": Columns("input strategy below above"),
    "switches": Columns("input best_below best_above"),
    "curve": Columns("strategy"),
    "sweep": Columns(f"{_COMPARED} problem", flags="best"),
    "cases": Columns(f"case {_COMPARED}", flags="best"),
    "budget": Columns("strategy payer", "year"),
    "calibration": Columns("kind name unit", flags="met"),
    "evas": Columns("addition"),
    "audit": Columns("check detail status", flags="passed"),
    "validation": Columns("scenario figure label note", flags="unexplained"),
}


def declared_type(table: str, column: str) -> pa.DataType:
    columns = TABLES[table]
    kinds = {pa.string(): columns.text, pa.int64(): columns.whole, pa.bool_(): columns.flags}
    for kind, patterns in kinds.items():
        if any(fnmatchcase(column, pattern) for pattern in patterns.split()):
            return kind
    return pa.int32() if column == "replication" else pa.float64()


def as_declared(name: str, table: pa.Table, own: Collection[str] = ()) -> pa.Table:
    """The user's `own` columns, such as traits, keep their types."""
    for position, field in enumerate(table.schema):
        wanted = declared_type(name, field.name)
        # Coded text is written as plain text all the same, and faster.
        is_coded_text = wanted == pa.string() and pa.types.is_dictionary(field.type)
        if field.type != wanted and field.name not in own and not is_coded_text:
            table = table.set_column(position, field.name, table[position].cast(wanted))
    return table


def common_schema(schemas: list[pa.Schema]) -> pa.Schema:
    """One that holds the values of them all: whole numbers and fractions together are floats."""
    fields: dict[str, list[pa.Field]] = {}
    for field in (field for schema in schemas for field in schema):
        fields.setdefault(field.name, []).append(field)
    return pa.schema(
        same[0].with_type(_widest({each.type for each in same})) for same in fields.values()
    )


def _widest(types: set[pa.DataType]) -> pa.DataType:
    types = types - {pa.null()} or types
    if len(types) == 1:
        return types.pop()
    if all(pa.types.is_integer(each) or pa.types.is_boolean(each) for each in types):
        return pa.int64()
    return pa.float64() if all(map(pa.types.is_primitive, types)) else pa.string()
