"""Writes a file whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from microsim.errors import UserError


def write_whole(path: Path, content: bytes) -> None:
    """The content is on the disk before the name points to it, so a power cut leaves no stub."""
    path = path.resolve() if path.is_symlink() else path
    # Readers of Parquet folders pass over names that start with a dot.
    unfinished = path.with_name(f".{path.name[:100]}.microsim-unfinished")
    try:
        unfinished.write_bytes(content)
        _flush(unfinished, os.O_RDWR)
        with suppress(OSError):
            shutil.copymode(path, unfinished)
        unfinished.replace(path)
    except BaseException:
        with suppress(OSError):
            unfinished.unlink()
        raise


def flush_folder(folder: Path) -> None:
    """Makes its names last. Windows and some network drives cannot, and need not."""
    with suppress(OSError):
        _flush(folder, os.O_RDONLY)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def check_free(path: Path, overwrite: bool) -> None:
    if os.path.lexists(path) and not overwrite:
        raise UserError(f"{path} exists. Choose another name, or add --overwrite.")


def save(path: Path, content: bytes) -> None:
    """For a file that the user asked for by name."""
    try:
        write_whole(path, content)
    except OSError as error:
        advice = " If another program has it open, close it." * isinstance(error, PermissionError)
        raise UserError(f"{path}: cannot be written ({error.strerror}).{advice}") from None
    flush_folder(path.parent)
