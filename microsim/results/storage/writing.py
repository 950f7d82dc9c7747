"""Fills a folder with results. Whatever goes wrong, nothing unfinished passes for whole."""

import errno
import json
import shutil
import zipfile
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from microsim.errors import Unfinished, warn_of_no_effect
from microsim.files import flush_folder, write_whole
from microsim.results.kinds import kind_name_of, kind_of
from microsim.results.schema import FORMAT_VERSION
from microsim.results.storage import claiming, replacing
from microsim.results.storage.folder import MANIFEST, files_of, parts_of, peek, record_name
from microsim.results.storage.parquet import as_declared, common_schema, encode
from microsim.results.storage.pieces import decode_piece, encode_piece

_CANNOT_WRITE = errno.ENOSPC, errno.EFBIG, errno.EROFS, getattr(errno, "EDQUOT", errno.ENOSPC)


class Writer:
    def __init__(self, folder: Path, home: Path, record: dict[str, Any]) -> None:
        self._folder, self.record = folder, record
        self.home = home
        """Where the results will be once they are complete."""
        self.is_done = False
        """Whether a resumed run had in fact finished."""
        self._kind_name = kind_name_of(record["command"])
        self._pieces = folder / f".pieces-{self._kind_name}"

    def write(self, name: str, content: bytes) -> None:
        (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
        write_whole(self._folder / name, content)

    def write_table(self, name: str, frame: pd.DataFrame, own: Collection[str] = ()) -> None:
        """`own` are columns of the user's, whose types are not ours to declare."""
        schema = kind_of(self._kind_name).table(name)
        table = as_declared(schema, pa.Table.from_pandas(frame, preserve_index=False), own)
        content = encode(schema, table, self.record.get("currency", ""))
        if name not in self.record["outputs"]:
            # The record comes first, so that a crash leaves no file of ours that it does not list.
            self.record["outputs"] = [*self.record["outputs"], name]
            self.mark(complete=False)
        self.write(f"{name}.parquet", content)

    def keep_piece(self, name: str, piece: Any, files: Mapping[str, bytes]) -> None:
        """The piece is written last, so it vouches for its files."""
        for file, content in files.items():
            self.write(file, content)
        sizes = {file: len(content) for file, content in files.items()}
        self.write(f"{self._pieces.name}/{name}", encode_piece([piece, sizes]))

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
        self.write(record_name(self._kind_name), content)
        if (
            self._kind_name != "run"
            and self._folder == self.home
            and claiming.lacks_a_run(self.home)
        ):
            self.write(MANIFEST, content)

    def remove_files(self) -> None:
        """Those that the record lists, and no others."""
        files = files_of(self.record)
        for name in files:
            (self._folder / name).unlink(missing_ok=True)
        replacing.remove_empty_folders(self._folder, files)
        shutil.rmtree(self._pieces, ignore_errors=True)

    def abandon(self) -> None:
        if self._folder != self.home:
            shutil.rmtree(self._folder, ignore_errors=True)
            return
        self.remove_files()
        if kind_name_of((peek(self.home / MANIFEST) or {}).get("command")) == self._kind_name:
            (self.home / MANIFEST).unlink(missing_ok=True)
        (self.home / record_name(self._kind_name)).unlink(missing_ok=True)

    def finish(self) -> None:
        self._settle_traits()
        if self._folder != self.home:
            self._replace_earlier()
        for folder in {(self.home / name).parent for name in files_of(self.record)}:
            flush_folder(folder)
        Writer(self.home, self.home, self.record).mark(complete=True)
        flush_folder(self.home)
        shutil.rmtree(self._pieces if self._folder == self.home else self._folder, True)

    def _settle_traits(self) -> None:
        """A trait may be whole in one replication, and have fractions or gaps in the next."""
        if "patients" not in self.record["outputs"]:
            return
        parts = parts_of(self.record, "patients")
        schemas = [pq.read_schema(self._folder / name) for name in parts]
        common = common_schema(schemas)
        for name, schema in zip(parts, schemas, strict=True):
            if schema != common:
                part = pq.read_table(self._folder / name, schema=common)
                declared = kind_of("run").table("patients")
                self.write(name, encode(declared, part, self.record["currency"]))

    def _replace_earlier(self) -> None:
        earlier = claiming.earlier_record(self.home, self._kind_name)
        old, new = files_of(earlier) if earlier else [], files_of(self.record)
        claiming.check_not_theirs(self.home, new, earlier)
        paths = (self.home / name for name in (record_name(self._kind_name), MANIFEST))
        records = {path: path.read_bytes() for path in paths if path.exists()}
        replacing.check_not_in_use(records)
        # Should the power fail part of the way, this record owns the files of both.
        Writer(self.home, self.home, self.record | {"replacing": old}).mark(complete=False)
        try:
            replacing.swap(self.home, self._folder, old, new)
        except (Unfinished, KeyboardInterrupt):
            for path, content in records.items():
                write_whole(path, content)
            raise


@contextmanager
def writing(
    out: str | Path | None,
    record: dict[str, Any],
    *,
    overwrite: bool,
    resume: bool = False,
    unwritten: Collection[str] = (),
) -> Iterator[Writer]:
    """Earlier results are replaced only on request, and only once the new ones are whole.

    `unwritten` are tables of its kind of result that it will not write this time.
    """
    home = claiming.choose_home(out, record, overwrite, resume)
    with claiming.locked(home), _explaining(home):
        writer = _resumed(home, record) if resume else None
        if writer and overwrite:
            warn_of_no_effect("--overwrite", "--resume goes on with what is there")
        writer = writer or _started(home, record, unwritten, overwrite)
        if writer.is_done:
            yield writer
            return
        try:
            writer.mark(complete=False)
            yield writer
            writer.finish()
        except Exception as error:
            # An interrupted run keeps its finished parts; one that was wrong has none to keep.
            if not isinstance(error, Unfinished | OSError) and not writer.has_pieces():
                writer.abandon()
            raise


@contextmanager
def _explaining(home: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        path = Path(error.filename2 or error.filename or home)
        if isinstance(error, PermissionError) and path.is_relative_to(home):
            raise Unfinished(
                f"{path} cannot be written ({error.strerror}). If another program has it open, "
                "close it and try again."
            ) from None
        if error.errno in _CANNOT_WRITE:
            raise Unfinished(
                f"{home}: cannot write there ({error.strerror}). The results are not whole. "
                "Make room, and add --resume to go on with a run or psa."
            ) from None
        raise


def _resumed(home: Path, record: dict[str, Any]) -> Writer | None:
    kind_name = kind_name_of(record["command"])
    for folder in (claiming.staging_of(home, kind_name), home):
        if found := claiming.earlier_record(folder, kind_name):
            claiming.check_unchanged(found, record, home)
            writer = Writer(folder, home, record)
            writer.is_done = found["complete"] and folder == home
            if not writer.is_done:
                # The small tables are all written again, and perhaps not the same ones.
                for table in set(found["outputs"]) - set(record["outputs"]):
                    (folder / f"{table}.parquet").unlink(missing_ok=True)
            return writer
    return None


def _started(
    home: Path, record: dict[str, Any], unwritten: Collection[str], overwrite: bool
) -> Writer:
    claiming.check_claim(home, record, unwritten, overwrite)
    kind_name = kind_name_of(record["command"])
    earlier, staging = (
        claiming.earlier_record(home, kind_name),
        claiming.staging_of(home, kind_name),
    )
    shutil.rmtree(staging, ignore_errors=True)
    if earlier and earlier["complete"]:
        replacing.check_not_in_use(home / name for name in files_of(earlier))
        return Writer(staging, home, record)
    if earlier:
        Writer(home, home, earlier).remove_files()
    return Writer(home, home, record)
