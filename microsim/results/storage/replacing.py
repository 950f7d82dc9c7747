"""Swaps new files for old ones: all of them, or none."""

import shutil
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from microsim.errors import Unfinished


def in_use(path: Path, error: OSError) -> Unfinished:
    return Unfinished(
        f"{path} cannot be replaced ({error.strerror}). If another program has it open, close it "
        "and try again. The earlier results are whole."
    )


def check_not_in_use(paths: Iterable[Path]) -> None:
    """Windows will not rename a file that is open, even to its own name."""
    for path in paths:
        try:
            path.replace(path)
        except FileNotFoundError:
            continue
        except OSError as error:
            raise in_use(path, error) from None


def swap(home: Path, staging: Path, old: Sequence[str], new: Sequence[str]) -> None:
    """The old files are only set aside, inside `staging`, so that every step can be undone."""
    aside = staging / ".replaced"
    shutil.rmtree(aside, ignore_errors=True)
    moves = [(home / name, aside / name) for name in old if (home / name).exists()]
    moves += [(staging / name, home / name) for name in new]
    done = 0
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            _move(source, target)
            done += 1
    except BaseException as error:
        for source, target in reversed(moves[:done]):
            _move(target, source)
        if isinstance(error, OSError):
            raise in_use(moves[done][0], error) from None
        raise
    remove_empty_folders(home, old)


def _move(source: Path, target: Path) -> None:
    # A table's folder may be a link to another disk, to which no file can be renamed.
    if source.parent.stat().st_dev == target.parent.stat().st_dev:
        source.replace(target)
    else:
        shutil.move(source, target)


def remove_empty_folders(home: Path, names: Iterable[str]) -> None:
    for folder in {(home / name).parent for name in names} - {home}:
        with suppress(OSError):
            folder.rmdir()
