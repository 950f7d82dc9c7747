"""What was made of a user's table: which columns were used, as what, and which were left."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from microsim.inputs.reading.columns.wording import counted, listed

_MOST_NAMED = 8


@dataclass(frozen=True)
class ColumnUse:
    heading: str
    used_as: str
    unit: str = ""
    """That of the file's cells, before any conversion."""


@dataclass(frozen=True)
class Reading:
    file: str
    rows: int
    used: tuple[ColumnUse, ...]
    left: tuple[str, ...] = ()
    sheet: str = ""
    year: str = ""

    def record(self, table: str) -> dict[str, Any]:
        """For a manifest. `table` is the input's name."""
        lists = {"used": [asdict(each) for each in self.used], "left": list(self.left)}
        return {"table": table} | asdict(self) | lists


def origin_of(record: Mapping[str, Any]) -> str:
    """The file, with its sheet, its year and how many rows were kept."""
    picked = [f"{part} {record[part]}" for part in ("sheet", "year") if record[part]]
    rows = counted(record["rows"], "row")
    return f"{record['file']} ({', '.join([*picked, rows])})"


def uses_of(record: Mapping[str, Any]) -> list[str]:
    """A phrase for each use. Columns used alike, such as those of a matrix, share one."""
    headings: dict[tuple[str, str], list[str]] = {}
    for each in record["used"]:
        headings.setdefault((each["used_as"], each["unit"]), []).append(each["heading"])
    return [
        (used_as if own == [used_as] else f"{listed(own, 3)} as {used_as}")
        + (f" ({unit})" if unit else "")
        for (used_as, unit), own in headings.items()
    ]


def as_lines(records: Iterable[Mapping[str, Any]]) -> list[str]:
    """A brief line for each table."""
    return [
        f"Read {record['table']} from {origin_of(record)}: {', '.join(uses_of(record))}."
        + (f" Not used: {listed(record['left'], _MOST_NAMED)}." if record["left"] else "")
        for record in records
    ]
