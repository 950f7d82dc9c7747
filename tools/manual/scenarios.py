"""Every bundled scenario, with its question and its inputs."""

from typing import Any

import microsim as ms

from .markup import plain, table


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(
            f"{key}: ({_value(part)})" if isinstance(part, dict) else f"{key}: {_value(part)}"
            for key, part in value.items()
        )
    if isinstance(value, list | tuple):
        return ", ".join(map(_value, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{float(f'{value:.6g}'):.12g}" if isinstance(value, float) else str(value)


def _value_with_unit(value: Any, unit: str) -> str:
    if value is None:
        return "none"
    return _value(value) if unit == "table" else f"{_value(value)} {unit}"


def _lines(*texts: str) -> str:
    return "<br>".join(text for text in texts if text)


def _inputs(scenario: str) -> str:
    rows = [
        (
            _lines(f"`{each.name}`", plain(each.about)),
            _lines(plain(_value_with_unit(each.value, each.unit)), plain(each.distribution)),
            plain(each.source),
        )
        for each in ms.list_inputs(scenario).itertuples()
    ]
    listing = table(["Input", "Value and distribution", "Source"], rows)
    summary = f"<summary>Inputs ({len(rows)})</summary>"
    return f'<details markdown="1">\n{summary}\n\n{listing}\n\n</details>'


def page() -> str:
    return "\n\n".join(
        f"## `{each.scenario}`\n\n{plain(each.question)}\n\n{_inputs(each.scenario)}"
        for each in ms.list_scenarios().itertuples()
    )
