"""Every stored table, for the manual's reference."""

from dataclasses import dataclass, replace

from microsim.results.kinds import result_kinds
from microsim.results.schema import Column


@dataclass(frozen=True)
class StoredTable:
    name: str
    command: str
    about: str
    columns: dict[str, Column]


def stored_tables() -> list[StoredTable]:
    return [
        StoredTable(
            table.name,
            ", ".join([kind.name, *kind.other_commands]),
            table.about,
            {
                k: replace(each, meaning=each.meaning.format("*"))
                for k, each in table.columns.items()
            },
        )
        for kind in result_kinds().values()
        for table in kind.tables
    ]
