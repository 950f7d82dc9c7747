"""Finds a scenario by name or path, and points errors at the user's own lines."""

import ast
import hashlib
import importlib
import linecache
import pkgutil
import sys
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import pandas as pd

from microsim.errors import UserError, suggest, warn
from microsim.runner.pitfalls import pitfalls
from microsim.runner.scenario import Plan, Scenario, make_plan

_BUNDLED = "microsim.scenarios"
_PACKAGE = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Loaded:
    scenario: Scenario
    name: str
    own_file: Path | None = None
    """The user's file, if the scenario came from one."""

    @property
    def folder(self) -> Path:
        return self.own_file.parent if self.own_file else Path()


def _bundled_files() -> dict[str, Path]:
    package = importlib.import_module(_BUNDLED)
    names = sorted(module.name for module in pkgutil.iter_modules(package.__path__))
    return {name: Path(package.__path__[0], f"{name}.py") for name in names}


def list_scenarios() -> pd.DataFrame:
    """The bundled scenarios, each with the question that it asks."""
    rows = [
        (name, (ast.get_docstring(ast.parse(path.read_bytes())) or "").partition("\n")[0])
        for name, path in _bundled_files().items()
    ]
    return pd.DataFrame(rows, columns=["scenario", "question"])


def load(scenario: str | Path | Scenario) -> Loaded:
    if isinstance(scenario, Scenario):
        return Loaded(scenario, "scenario")
    bundled = _bundled_files()
    if isinstance(scenario, str) and scenario in bundled:
        return Loaded(importlib.import_module(f"{_BUNDLED}.{scenario}").scenario, scenario)
    path = Path(scenario).expanduser()
    if path.suffix != ".py" or not path.is_file():
        files = sorted(path.parent.glob("*.py"))
        hint = suggest(scenario, files if path.suffix == ".py" and files else [*bundled, *files])
        raise UserError(f'"{scenario}" is neither a bundled scenario nor a .py file. {hint}')
    path = path.resolve()
    with blaming(path):
        found = getattr(_execute(path), "scenario", None)
    if not isinstance(found, Scenario):
        raise UserError(f"{path.name} must end with: scenario = ms.Scenario(Inputs, strategies)")
    return Loaded(found, path.stem, path)


def plan_of(
    loaded: Loaded,
    settings: Mapping[str, Any] | None,
    tables: Mapping[str, Any] | None,
    chosen: Sequence[str] = (),
    perspective: str | None = None,
) -> Plan:
    with blaming(loaded.own_file):
        plan = make_plan(
            loaded.scenario, loaded.folder, settings or {}, tables or {}, chosen, perspective
        )
    found = (text for each in plan.strategies.values() for text in pitfalls(each, plan.horizon))
    for text in dict.fromkeys(found):
        warn(text)
    return plan


def _execute(path: Path) -> ModuleType:
    module = ModuleType(f"_scenario_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    # Workers cannot import the file, so its functions and classes must travel whole.
    cloudpickle.register_pickle_by_value(module)
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    exec(compile(path.read_bytes(), str(path), "exec"), module.__dict__)
    return module


@contextmanager
def blaming(own_file: Path | None) -> Iterator[None]:
    """Turn an error that passed through the user's code into a message that names their line."""
    try:
        yield
    except Exception as error:
        found = own_file and _deepest_own_line(error, own_file)
        if not found:
            raise
        file, number, line = found
        cause = error.msg if isinstance(error, SyntaxError) else str(error)
        if not isinstance(error, UserError):
            cause = f"{type(error).__name__}: {cause}"
        raise UserError(f"{Path(file).name}, line {number}: {cause}\n    {line.strip()}") from error


def _deepest_own_line(error: BaseException, own_file: Path) -> tuple[str, int | None, str] | None:
    def is_own(filename: str | None) -> bool:
        path = Path(filename or "")
        installed = "site-packages" in path.parts or path.is_relative_to(_PACKAGE)
        return path == own_file or (path.is_relative_to(own_file.parent) and not installed)

    if isinstance(error, SyntaxError) and is_own(error.filename):
        return str(error.filename), error.lineno, error.text or ""
    # SimPy raises a copy of an error from a process, with the original as its cause.
    if error.__cause__ and (found := _deepest_own_line(error.__cause__, own_file)):
        return found
    for frame, number in reversed(list(traceback.walk_tb(error.__traceback__))):
        # Code that was sent to a worker has lost its file's name, but its module has not.
        file = frame.f_globals.get("__file__")
        if file and is_own(file):
            return file, number, linecache.getline(file, number)
    return None
