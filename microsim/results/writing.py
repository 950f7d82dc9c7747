"""Claims a folder and fills it. Whatever goes wrong, nothing unfinished passes for whole."""

import errno
import json
import shutil
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import filelock
import pandas as pd

from microsim.errors import Unfinished, UserError
from microsim.results.folder import FAMILIES, MANIFEST, REPORT, family_of, read_record, record_name
from microsim.results.parquet import encode_frame
from microsim.results.pieces import decode_piece, encode_piece
from microsim.results.schema import FORMAT_VERSION

_PIECES = ".pieces-{}"
_LOCK = ".lock"


class Writer:
    def __init__(self, folder: Path, home: Path, record: dict[str, Any]) -> None:
        self._folder, self.record = folder, record
        self.home = home
        """Where the results will be once they are complete."""
        self.is_done = False
        """Whether a resumed run had in fact finished."""
        self._family = family_of(record["command"])
        self._pieces = folder / _PIECES.format(self._family)

    def write(self, name: str, content: bytes) -> None:
        write_whole(self._folder / name, content)

    def write_table(self, name: str, frame: pd.DataFrame) -> None:
        analysis = "" if self._family in ("run", "beds", "audit") else name
        self.write(
            f"{name}.parquet", encode_frame(frame, self.record.get("currency", ""), analysis)
        )
        self.record["outputs"] = list(dict.fromkeys([*self.record["outputs"], name]))

    def keep_piece(self, name: str, piece: Any, files: Mapping[str, bytes]) -> None:
        """The piece is written last, so it vouches for its files."""
        for file, content in files.items():
            self.write(file, content)
        sizes = {file: len(content) for file, content in files.items()}
        write_whole(self._pieces / name, encode_piece([piece, sizes]))

    def kept_piece(self, name: str) -> Any:
        """None unless it and all of its files are whole."""
        with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            piece, sizes = decode_piece((self._pieces / name).read_bytes())
            if all((self._folder / file).stat().st_size == size for file, size in sizes.items()):
                return piece
        return None

    def has_pieces(self) -> bool:
        return any(self._pieces.glob("[!.]*"))

    def mark(self, *, complete: bool) -> None:
        """A folder's manifest is its run's or, if it has no run, its latest analysis's."""
        whole = {"format_version": FORMAT_VERSION, "complete": complete, **self.record}
        content = json.dumps(whole, indent=2, allow_nan=False).encode()
        self.write(record_name(self._family), content)
        if self._family != "run" and self._folder == self.home and _lacks_a_run(self.home):
            self.write(MANIFEST, content)

    def remove(self, *, keep_record: bool = False) -> None:
        for name in (*FAMILIES[self._family], self._pieces.name):
            path = self._folder / name
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        if not keep_record:
            if family_of((_peek(self._folder / MANIFEST) or {}).get("command")) == self._family:
                (self._folder / MANIFEST).unlink(missing_ok=True)
            (self._folder / record_name(self._family)).unlink(missing_ok=True)

    def finish(self) -> None:
        self.mark(complete=True)
        shutil.rmtree(self._pieces, ignore_errors=True)
        if self._folder != self.home:
            at_home = Writer(self.home, self.home, self.record)
            at_home.mark(complete=False)
            at_home.remove(keep_record=True)
            for name in FAMILIES[self._family]:
                if (self._folder / name).exists():
                    (self._folder / name).replace(self.home / name)
            at_home.mark(complete=True)
            shutil.rmtree(self._folder)


def write_whole(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    # Readers of Parquet folders pass over names that start with a dot.
    unfinished = path.with_name(f".{path.name}.tmp")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


@contextmanager
def writing(
    out: str | Path | None, record: dict[str, Any], *, overwrite: bool, resume: bool = False
) -> Iterator[Writer]:
    """Earlier results are replaced only on request, and only once the new ones are whole."""
    home = _choose_home(out, record, overwrite, resume)
    with _locked(home):
        writer = _start(home, record, overwrite, resume)
        if writer.is_done:
            yield writer
            return
        try:
            writer.mark(complete=False)
            yield writer
            writer.finish()
        except BaseException as error:
            # An interrupted run keeps its finished parts; one that was wrong has none to keep.
            was_wrong = isinstance(error, Exception) and not isinstance(error, Unfinished | OSError)
            if was_wrong and not writer.has_pieces():
                writer.remove()
                if writer._folder != home:
                    shutil.rmtree(writer._folder)
            if isinstance(error, OSError) and error.errno in _CANNOT_WRITE:
                raise Unfinished(
                    f"{home}: cannot write there ({error.strerror}). The results are not whole. "
                    "Make room, and add --resume to go on with a run or psa."
                ) from None
            raise


_CANNOT_WRITE = errno.ENOSPC, errno.EFBIG, errno.EROFS, getattr(errno, "EDQUOT", errno.ENOSPC)


@contextmanager
def _locked(home: Path) -> Iterator[None]:
    """The system frees the lock if its holder is killed."""
    lock, existed = filelock.FileLock(home / _LOCK, timeout=0), home.exists()
    try:
        home.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise UserError(f"Another run is writing to {home}. Choose another --out.") from None
    except OSError as error:
        raise UserError(f"{home}: cannot write there ({error.strerror}).") from None
    try:
        yield
    finally:
        with suppress(OSError):
            (home / _LOCK).unlink()
        lock.release()
        with suppress(OSError):
            if not existed:
                home.rmdir()


def _choose_home(
    out: str | Path | None, record: dict[str, Any], overwrite: bool, resume: bool
) -> Path:
    if out is not None:
        return Path(out).expanduser()
    name, command = record["scenario"], record["command"]
    name = "-".join(filter(None, [name, "" if command == "run" else command]))
    unfinished = None
    for home in (Path("outputs", name if n == 1 else f"{name}-{n}") for n in count(1)):
        if (overwrite and not resume) or not home.exists():
            break
        family = family_of(command)
        found = _peek(_staging(home, family) / record_name(family))
        found = found or _peek(home / record_name(family))
        unfinished = home if found and not found["complete"] else unfinished
    if resume and unfinished is None:
        raise UserError(f"outputs/ holds no unfinished {name} to resume. Name its folder: --out.")
    return unfinished if resume and unfinished else home


def _staging(home: Path, family: str) -> Path:
    return home / f".replacing-{family}"


def _peek(path: Path) -> dict[str, Any] | None:
    try:
        return read_record(path)
    except UserError:
        return None


def _lacks_a_run(home: Path) -> bool:
    found = _peek(home / MANIFEST)
    return found["command"] != "run" if found else not (home / MANIFEST).exists()


def _start(home: Path, record: dict[str, Any], overwrite: bool, resume: bool) -> Writer:
    family = family_of(record["command"])
    staging, name = _staging(home, family), record_name(family)
    earlier = None if family == "run" and _lacks_a_run(home) else _peek(home / name)
    for folder, found in ((staging, _peek(staging / name)), (home, earlier)) if resume else ():
        if found:
            _check_unchanged(found, record, home)
            writer = Writer(folder, home, record)
            writer.is_done = found["complete"] and folder == home
            return writer
    taken = [file for file in FAMILIES[family] if (home / file).exists()]
    if family == "run" and not earlier and _holds_other_files(home):
        raise UserError(f"{home} holds other files. Choose a new or empty folder.")
    if family != "run" and not earlier and (home / name).exists():
        raise UserError(f"{home / name} is not microsim's. Choose another --out.")
    if earlier and not earlier["complete"]:
        if not overwrite:
            raise UserError(
                f"{home} holds a {earlier['command']} that did not finish. Add --resume to go on "
                "with a run or psa, or --overwrite to start again."
            )
        Writer(home, home, record).remove(keep_record=True)
    elif (earlier or taken) and not overwrite:
        clash = (
            f"{home} holds an earlier run"
            if family == "run"
            else f"{home / [*taken, name][0]} exists"
        )
        raise UserError(f"{clash}. Choose another --out, or add --overwrite.")
    shutil.rmtree(staging, ignore_errors=True)
    replaces = earlier["complete"] if earlier else bool(taken)
    return Writer(staging if replaces else home, home, record)


def _holds_other_files(home: Path) -> bool:
    ours = {REPORT}
    for family, files in FAMILIES.items():
        ours |= {*files, record_name(family)} if family != "run" else set()
    ours |= {MANIFEST} if _lacks_a_run(home) else set()
    return any(path.name[0] != "." and path.name not in ours for path in home.iterdir())


def _check_unchanged(earlier: dict[str, Any], record: dict[str, Any], home: Path) -> None:
    before, now = earlier.get("identity", {}), record["identity"]
    if changed := [part for part in now if before.get(part) != now[part]]:
        raise UserError(
            f"The {earlier['command']} in {home} cannot be resumed: its {' and '.join(changed)} "
            "changed. Put that back, or start again with --overwrite in place of --resume."
        )
