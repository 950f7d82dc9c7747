"""The application, and the options that its commands share."""

import functools
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

import microsim as ms
from microsim.errors import UserError

app = typer.Typer(
    help="Follow stroke patients from onset to death.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A bundled name, or the path of a .py file.")
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")]
Resume = Annotated[bool, typer.Option("--resume", help="Finish work that was broken off.")]
Options = dict[str, Any]

# The Python name, the type, the default, the flag, what it takes, and its help.
_SHARED: list[tuple[str, Any, Any, str, str | None, str]] = [
    ("out", Path | None, None, "--out", "DIR", "By default, a new folder in outputs/."),
    ("overwrite", bool, False, "--overwrite", None, "Replace earlier results there."),
    ("seed", int, 1, "--seed", None, "The same seed gives the same results."),
    ("replications", int | None, None, "--replications", None, "More give smaller errors."),
    ("patients", int | None, None, "--patients", None, "In each replication."),
    ("strategies", list[str] | None, None, "--strategy", "NAME", "Run only these strategies."),
    ("set", list[str] | None, None, "--set", "INPUT=VALUE", "Change inputs."),
    ("inputs", str | None, None, "--inputs", "FILE", "A sheet from `microsim inputs --save`."),
    ("tables", list[str] | None, None, "--table", "NAME=FILE", "Replace tables."),
    ("columns", list[str] | None, None, "--column", "TABLE.OURS=THEIRS", "Map a header."),
    ("perspective", str | None, None, "--perspective", "NAME", "Whose costs count."),
    ("effect", str | None, None, "--effect", "NAME", "qalys, life_years or lives_saved."),
    ("engine", str | None, None, "--engine", "NAME", "individual or cohort."),
    ("workers", int | None, None, "--workers", None, "Processes. By default, all cores."),
    ("scheduler", str | None, None, "--scheduler", "ADDRESS", "Of a Dask cluster."),
    ("report", bool, False, "--no-report", None, "Write no report.html."),
]
_PAIRED = {"set": "--set", "tables": "--table", "columns": "--column"}


def command(
    panel: str, *, only: str = "", without: str = "", name: str | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds a command. One with a parameter `options` is given the shared ones there."""

    def add(function: Callable[..., None]) -> Callable[..., None]:
        own = dict(inspect.signature(function).parameters)
        shared = [
            inspect.Parameter(
                key,
                inspect.Parameter.KEYWORD_ONLY,
                default=default,
                annotation=Annotated[
                    kind, typer.Option(flag, metavar=takes, help=about, rich_help_panel="Shared")
                ],
            )
            for key, kind, default, flag, takes, about in (
                _SHARED if own.pop("options", None) else []
            )
            if key not in without.split() and (not only or key in only.split())
        ]

        @functools.wraps(function)
        def call(**given: Any) -> None:
            options = {each.name: _parsed(each.name, given.pop(each.name)) for each in shared}
            function(**given, **({"options": options} if shared else {}))

        parameters = [*own.values(), *shared]
        call.__dict__["__signature__"] = inspect.Signature(parameters)
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        return app.command(name, rich_help_panel=panel)(call)

    return add


def _parsed(name: str, given: Any) -> Any:
    if name in _PAIRED:
        return pairs(given, _PAIRED[name])
    return not given if name == "report" else (given or ()) if name == "strategies" else given


def pairs(given: list[str] | None, flag: str) -> dict[str, str]:
    found = {}
    for each in given or []:
        name, equals, value = (part.strip() for part in each.partition("="))
        if not equals:
            raise UserError(f'{flag} takes NAME=VALUE, with no spaces round the "=", not "{each}".')
        if name in found:
            raise UserError(f'{flag} gives "{name}" twice. Keep one.')
        found[name] = value
    return found


def show(results: Any, folder: Path, options: Options) -> None:
    with suppress(ValueError):
        folder = options["out"] or folder.relative_to(Path.cwd())
    print(f"{results}\n\nThe tables are in {folder}")
    name_report(folder, options)


def name_report(folder: Path, options: Options) -> None:
    from microsim.report.publishing import is_ours

    if options["report"] and is_ours(folder / "report.html"):
        print(f"The report is {folder / 'report.html'}")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"microsim {ms.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    pass
