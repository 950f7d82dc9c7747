"""Finds the kinds of result. An analysis declares its own, as `KIND` in its module `tables`."""

import importlib
from functools import cache
from pathlib import Path

from microsim.results.schema import ResultKind

_PACKAGE = Path(__file__).resolve().parents[1]


@cache
def result_kinds() -> dict[str, ResultKind]:
    """By name, in the order of a page."""
    files = [*_PACKAGE.glob("analyses/**/tables.py"), _PACKAGE / "validation" / "tables.py"]
    names = (".".join(file.relative_to(_PACKAGE).with_suffix("").parts) for file in files)
    kinds = [importlib.import_module(f"microsim.{name}").KIND for name in names]
    return {each.name: each for each in sorted(kinds, key=lambda each: each.position)}


def kind_name_of(command: str | None) -> str:
    """The name of the kind of result that this command stores."""
    sharing = (k for k, each in result_kinds().items() if command in each.other_commands)
    return next(sharing, str(command))


def kind_of(command: str) -> ResultKind:
    return result_kinds()[kind_name_of(command)]
