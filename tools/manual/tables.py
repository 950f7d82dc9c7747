"""Every stored table, with its columns, under the command that writes it."""

from collections import defaultdict
from typing import Any

from microsim.analyses.catalogue import stored_tables

from .markup import plain, table


def _table(stored: Any) -> str:
    rows = [
        (f"`{name}`", plain(column.type), plain(column.unit), plain(column.meaning))
        for name, column in stored.columns.items()
    ]
    listing = table(["Column", "Type", "Unit", "Meaning"], rows)
    return f"### `{stored.name}`\n\n{plain(stored.about)}\n\n{listing}"


def page() -> str:
    by_command = defaultdict(list)
    for stored in stored_tables():
        by_command[stored.command].append(_table(stored))
    parts = []
    for commands, tables in by_command.items():
        heading = ", ".join(f"`{command}`" for command in commands.split(", "))
        parts += [f"## From {heading}", *tables]
    return "\n\n".join(parts)
