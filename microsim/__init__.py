"""Follow individual stroke patients from onset to death. Start with `microsim.run("england")`."""

import importlib as _importlib
import pathlib as _pathlib
import typing as _typing

from microsim.version import __version__ as __version__

# A wheel holds populations/ and scenarios/ inside this package. A checkout has them beside it.
_CHECKOUT = _pathlib.Path(__file__).parent.parent
if not (_pathlib.Path(__file__).parent / "scenarios").is_dir():
    __path__.append(str(_CHECKOUT))

if _typing.TYPE_CHECKING:
    from microsim.api import *  # noqa: F403
else:
    # NumPy, pandas and Arrow load on first use, so that `microsim --help` is quick.
    def __getattr__(name: str) -> object:
        if name.startswith("_") and name != "__all__":
            raise AttributeError(name)
        api = _importlib.import_module("microsim.api")
        if name in ("__all__", *api.__all__):
            globals()[name] = getattr(api, name)
            return globals()[name]
        hint = _importlib.import_module("microsim.errors").suggest(name, api.__all__)
        raise AttributeError(f'microsim has no "{name}". {hint}')

    def __dir__() -> list[str]:
        return list(_importlib.import_module("microsim.api").__all__)
