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
from microsim.scenario.option_list import FLAGS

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


def command(
    panel: str, *, only: str = "", without: str = "", name: str | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Adds a command. One with a parameter `options` is given the shared ones there."""

    def add(function: Callable[..., None]) -> Callable[..., None]:
        own = dict(inspect.signature(function).parameters)
        wanted = (only.split() or FLAGS) if own.pop("options", None) else []
        shared = [_parameter(key) for key in FLAGS if key in wanted and key not in without.split()]

        @functools.wraps(function)
        def call(**given: Any) -> None:
            options = {each.name: _parsed(each.name, given.pop(each.name)) for each in shared}
            function(**given, **({"options": options} if shared else {}))

        parameters = [*own.values(), *shared]
        call.__dict__["__signature__"] = inspect.Signature(parameters)
        call.__annotations__ = {each.name: each.annotation for each in parameters}
        return app.command(name, rich_help_panel=panel)(call)

    return add


def _parameter(name: str) -> inspect.Parameter:
    flag = FLAGS[name]
    option = typer.Option(flag.name, metavar=flag.takes, help=flag.help, rich_help_panel="Shared")
    kind = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(
        name, kind, default=flag.default, annotation=Annotated[flag.typed_as, option]
    )


def _parsed(name: str, given: Any) -> Any:
    flag = FLAGS[name]
    if "=" in (flag.takes or ""):
        return pairs(given, flag.name)
    return not given if flag.name.startswith("--no-") else given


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
