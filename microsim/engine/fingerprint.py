"""Tells whether two descriptions would behave alike, the user's own functions included."""

import functools
import hashlib
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from pathlib import Path
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import pandas as pd

from microsim.acute.service.wards import Pool
from microsim.inputs.declarations import Inputs
from microsim.inputs.distributions import Distribution
from microsim.inputs.reading.columns.table import Table

_PACKAGE = Path(__file__).resolve().parents[1]
_PLAIN = str, int, float, bool, bytes, type(None), range, np.generic, np.ufunc, Enum, Path


class Fingerprints:
    """Equal fingerprints mean equal behaviour, but for inputs that a function reads as it runs.

    An object that cannot be seen into matches nothing but itself, unless `trusting`.
    """

    def __init__(self, *, trusting: bool = False) -> None:
        self._trusting = trusting
        self._known: dict[int, tuple[Any, str]] = {}
        self._pools: list[Pool] = []

    def __call__(self, *things: Any) -> str:
        return _digest("|".join(map(self._of, things)).encode())

    def _of(self, thing: Any) -> str:
        if isinstance(thing, _PLAIN):
            return repr(thing)
        if id(thing) not in self._known:
            # Holding the object keeps its id from being reused. A cycle finds this placeholder.
            self._known[id(thing)] = thing, "itself"
            kind = type(thing)
            self._known[id(thing)] = thing, self(kind.__qualname__, *self._parts(thing))
        return self._known[id(thing)][1]

    def _parts(self, thing: Any) -> Iterator[Any]:
        if isinstance(thing, Mapping):
            yield from (part for pair in thing.items() for part in pair)
        elif isinstance(thing, tuple | list):
            yield from thing
        elif isinstance(thing, set | frozenset):
            yield from sorted(map(self._of, thing))
        elif isinstance(thing, np.ndarray):
            yield thing.shape, str(thing.dtype)
            yield thing.tolist() if thing.dtype == object else _digest(thing.tobytes())
        elif isinstance(thing, pd.DataFrame | pd.Series):
            yield _digest(thing.to_csv().encode())
        elif isinstance(thing, Table):
            yield thing.sha256, thing.kind
        elif isinstance(thing, Distribution):
            yield thing.label, thing.terms
        elif isinstance(thing, Pool):
            # Wards share beds only if they hold the very same pool.
            self._pools.append(thing)
            yield thing.beds, len(self._pools)
        elif isinstance(thing, Inputs):
            yield (
                type(thing),
                {k: v for k, v in vars(thing).items() if k not in ("_values", "_read")},
            )
        elif isinstance(thing, ModuleType | BuiltinFunctionType):
            owner = getattr(thing, "__self__", None)
            yield thing.__name__, None if isinstance(owner, ModuleType) else owner
        elif isinstance(thing, FunctionType | CodeType | MethodType | functools.partial | type):
            yield from _of_code(thing)
        elif isinstance(thing, property | staticmethod | classmethod | functools.cached_property):
            yield [getattr(thing, name, None) for name in ("fget", "__func__", "func")]
        elif is_dataclass(thing) and _is_ours(type(thing)):
            yield from (getattr(thing, each.name) for each in fields(thing) if each.compare)
        elif hasattr(thing, "__dict__") and not _is_installed(type(thing)) and _has_no_slots(thing):
            yield type(thing), vars(thing)
        elif not self._trusting:
            yield uuid.uuid4().hex


def _has_no_slots(thing: Any) -> bool:
    return not any(getattr(kind, "__slots__", ()) for kind in type(thing).__mro__)


def _of_code(thing: Any) -> Iterator[Any]:
    if isinstance(thing, CodeType):
        yield thing.co_code, thing.co_names, thing.co_consts
    elif isinstance(thing, MethodType):
        yield thing.__func__, thing.__self__
    elif isinstance(thing, functools.partial):
        yield thing.func, thing.args, thing.keywords
    elif (_is_ours(thing) or _is_installed(thing)) and "<locals>" not in thing.__qualname__:
        yield thing.__module__, thing.__qualname__
    elif isinstance(thing, type):
        own = {
            k: v for k, v in vars(thing).items() if not k.startswith(("__", "_abc")) or callable(v)
        }
        yield thing.__bases__, {k: v for k, v in own.items() if not _is_declaration(v)}
    else:
        yield thing.__code__, thing.__defaults__, thing.__kwdefaults__
        yield [_held_in(cell) for cell in thing.__closure__ or ()]
        yield {n: thing.__globals__[n] for n in _names(thing.__code__) if n in thing.__globals__}


def _is_declaration(value: Any) -> bool:
    return type(value).__module__ == Inputs.__module__


def _held_in(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return None


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _is_ours(thing: Any) -> bool:
    package, _, rest = (thing.__module__ or "").partition(".")
    return package == "microsim" and not rest.startswith(("scenarios", "populations"))


def _is_installed(thing: Any) -> bool:
    import sys

    package = (thing.__module__ or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package != "microsim" and (package in sys.stdlib_module_names or "site-packages" in file)


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=16).hexdigest()


@functools.cache
def own_source() -> str:
    """A hash of microsim's code, the same in a checkout and in a wheel."""
    bundled = ("scenarios", "populations")
    roots = {"": _PACKAGE} | {
        n: _PACKAGE.parent / n for n in bundled if not (_PACKAGE / n).is_dir()
    }
    files = {
        Path(name, path.relative_to(root)).as_posix(): path
        for name, root in roots.items()
        for path in root.rglob("*.py")
    }
    return _digest(b"".join(files[name].read_bytes().replace(b"\r", b"") for name in sorted(files)))
