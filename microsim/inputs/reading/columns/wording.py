"""Counts and lists of names, as the readers' messages give them."""

from typing import Any


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def listed(names: Any, most: int = 12) -> str:
    shown = ", ".join(f'"{each}"' for each in list(names)[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")
