"""Checks that a Dask scheduler and its workers have the software that this process has."""

from collections.abc import Callable, Mapping
from typing import Any

from microsim.engine.fingerprint import own_source
from microsim.errors import UserError, warn

Installed = dict[str, str]
"""What a probe finds: the "source" hash of microsim, or the "error" that importing it gave."""

_SCHEDULER = "The Dask scheduler"
_INSTALL = 'Install the same microsim on every machine: pip install ".[dask]" in a clone of it.'
_NUMERICAL = "numpy", "pandas"


def check_versions(versions: Mapping[str, Any]) -> None:
    """`versions` is from Dask's `Client.get_versions`."""
    ours = versions["client"]["packages"]
    _check_python_and_dask(_SCHEDULER, versions["scheduler"]["packages"], ours)
    for address, found in versions["workers"].items():
        theirs = found["packages"]
        _check_python_and_dask(_worker(address), theirs, ours)
        for name in _NUMERICAL:
            if theirs.get(name) not in (None, ours[name]):
                warn(
                    f"A Dask worker has {name} {theirs[name]}, and this machine has {ours[name]}. "
                    "The work may fail there, or give other figures. Install the same on all."
                )


def _check_python_and_dask(who: str, theirs: Mapping[str, str], ours: Mapping[str, str]) -> None:
    for name, there, here in (
        ("Python", _minor(theirs["python"]), _minor(ours["python"])),
        ("Dask", theirs["distributed"], ours["distributed"]),
    ):
        if there != here:
            raise UserError(
                f"{who} has {name} {there}, and this machine has {name} {here}. They cannot share "
                f"work. Start it again with {name} {here}."
            )


def _minor(version: str) -> str:
    """Patch releases of Python share their bytecode."""
    return ".".join(version.split(".")[:2])


def microsim_probe() -> Callable[[], Installed]:
    """An inner function is sent whole, not by name, so it runs where there is no microsim."""

    def probe() -> dict[str, str]:
        try:
            from microsim.engine.fingerprint import own_source
        except Exception as error:
            return {"error": str(error)}
        return {"source": own_source()}

    return probe


def check_microsim(scheduler: Installed | None, workers: Mapping[str, Installed]) -> None:
    # The scheduler runs none of the work, but it imports microsim to unpack it.
    _check_imported(_SCHEDULER, scheduler or {})
    for address, found in workers.items():
        _check_imported(_worker(address), found)
        if found["source"] != own_source():
            raise UserError(f"{_worker(address)} has another version of microsim. {_INSTALL}")


def _check_imported(who: str, found: Installed) -> None:
    if "error" in found:
        raise UserError(f"{who} cannot import microsim ({found['error']}). {_INSTALL}")


def _worker(address: str) -> str:
    return f"The Dask worker at {address}"
