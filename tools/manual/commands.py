"""Every command, with its arguments and options, from the definitions that `--help` reads."""

import inspect
from collections import defaultdict
from typing import Any

import typer.main

import microsim as ms
import microsim.cli

from .markup import plain, table


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _spelling(parameter: Any) -> str:
    value = parameter.metavar or parameter.name.upper()
    if parameter.multiple or parameter.nargs != 1:
        value += "..."
    if _is_argument(parameter):
        return value if parameter.required else f"[{value}]"
    flags = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return flags if parameter.is_flag else f"{flags} {value}"


def _meaning(parameter: Any) -> str:
    meaning, default = plain(parameter.help), parameter.default
    if parameter.required:
        return f"{meaning} Required."
    if default is False or default in (None, "", (), []):
        return meaning
    return f"{meaning} Default: `{default}`."


def _options(heading: str, parameters: list[Any]) -> str:
    return table([heading, "Meaning"], [(f"`{_spelling(p)}`", _meaning(p)) for p in parameters])


def _command(name: str, command: Any) -> str:
    parameters = [each for each in command.params if not each.hidden]
    usage = [_spelling(each) for each in parameters if _is_argument(each) or each.required]
    if not all(map(_is_argument, parameters)):
        usage.append("[OPTIONS]")
    parts = [f"### {name}", *map(plain, inspect.cleandoc(command.help or "").split("\n\n"))]
    parts.append(f"```sh\n{' '.join(['microsim', name, *usage])}\n```")
    panels = defaultdict(list)
    for each in parameters:
        panel = getattr(each, "rich_help_panel", None)
        panels[f"{panel} option" if panel else "Argument or option"].append(each)
    parts += [_options(heading, panels[heading]) for heading in sorted(panels)]
    if name in ms.__all__:
        parts.append(f"In Python: [`ms.{name}`][microsim.{name}].")
    return "\n\n".join(parts)


def page() -> str:
    app = typer.main.get_command(microsim.cli.app)
    panels = defaultdict(list)
    for name, command in app.commands.items():
        if not command.hidden:
            panels[command.rich_help_panel or "Other commands"].append(_command(name, command))
    parts = [_options("Option of `microsim` itself", app.params)]
    # The panel with `run` comes first, since the rest build on it.
    first = app.commands["run"].rich_help_panel
    for panel in sorted(panels, key=lambda panel: panel != first):
        parts += [f"## {panel}", *panels[panel]]
    return "\n\n".join(parts)
