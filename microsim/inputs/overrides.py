"""Applies the values that a user sets, as text or as Python objects, to declared inputs."""

import re
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from microsim.errors import UserError, check_known, warn
from microsim.inputs.declarations import Param, parts
from microsim.inputs.quantities import FOREVER, MINUTES_IN, Duration, Money, Quantity

_FLAGS = {"true": True, "yes": True, "on": True, "1": True}
_FLAGS |= {"false": False, "no": False, "off": False, "0": False}
_SHORT_UNITS = {"min": "minutes", "mins": "minutes", "h": "hours", "d": "days", "y": "years"}
_TIME_UNITS = _SHORT_UNITS | {form: unit for unit in MINUTES_IN for form in (unit, unit[:-1])}
_NUMBER_AND_UNIT = re.compile(r"([-+]?(?:\d[\d_]*\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(.*)")


def override(param: Param, name: str, given: Any, source: str = "set by the user") -> Param:
    """`name` is the input's or, as in `utility.3`, that of one of its parts."""
    whole, *path = name.split(".")
    value = _replace_part(param.value, whole, path, given)
    if path:
        source = f"{name} {source}; otherwise {param.source}"
    distribution = _without(param.distribution, path)
    return replace(param, value=value, distribution=distribution, source=source)


def _without(distribution: Any, path: list[str]) -> Any:
    """A value that has been set is no longer uncertain."""
    if not path or not isinstance(distribution, Mapping):
        return None
    kept = {k: _without(d, path[1:]) if str(k) == path[0] else d for k, d in distribution.items()}
    return {key: each for key, each in kept.items() if each is not None} or None


def number_for(current: Any, name: str, given: Any) -> float:
    """What the user typed, such as "2h" or "25%", in the unit of the value that it replaces."""
    value = _convert(current, name, given)
    return float(value.amount if isinstance(value, Quantity) else value)


def _replace_part(current: Any, name: str, path: list[str], given: Any) -> Any:
    members = parts(current)
    if not path:
        return _convert(current, name, given) if members is None else _all_of(current, name, given)
    if members is None:
        raise UserError(f'input "{name}" is a single value, and has no part "{path[0]}".')
    keys = {str(key): key for key in members}
    check_known(path[0], keys, f'a part of input "{name}"')
    key = keys[path[0]]
    members[key] = _replace_part(members[key], f"{name}.{key}", path[1:], given)
    return members if isinstance(current, Mapping) else tuple(members.values())


def _all_of(current: Any, name: str, given: Any) -> Any:
    keys = list(parts(current) or {})
    if not isinstance(given, Mapping):
        values = given.split(",") if isinstance(given, str) else given
        if not hasattr(values, "__len__") or len(values) != len(keys):
            raise UserError(
                f'input "{name}" holds {len(keys)} values. Give them all, with commas between, '
                f"or set one, as in {name}.{keys[0]}=..."
            )
        given = dict(zip(keys, values, strict=True))
    for key, value in given.items():
        current = _replace_part(current, name, [str(key)], value)
    return current


def _convert(current: Any, name: str, given: Any) -> Any:
    try:
        if isinstance(current, bool):
            return _flag(given)
        if current is None or isinstance(current, str):
            return given.strip() if isinstance(given, str) else given
        if isinstance(current, Quantity):
            return _quantity(current, given)
        number = _number(given, "")
        return int(number) if isinstance(current, int) and number.is_integer() else number
    except UserError as error:
        raise UserError(f'input "{name}": {error}') from None


def _flag(given: Any) -> bool:
    text = str(given).strip().lower()
    if text not in _FLAGS:
        raise UserError(f'"{given}" is neither true nor false.')
    return _FLAGS[text]


def _quantity(current: Quantity, given: Any) -> Quantity:
    """A number alone is in the unit that the input was declared in."""
    if isinstance(given, Quantity):
        if type(given) is not type(current):
            raise UserError(f"{given} is not the same kind of quantity as {current}.")
        if isinstance(given, Duration):
            return replace(current, amount=given.to(current.unit))
        if given.unit != current.unit:
            raise UserError(f"{given} is not in this input's unit, {current.unit}.")
        return given
    if isinstance(current, Duration) and isinstance(given, str):
        text = given.strip().lower()
        if text in ("lifetime", "unlimited", "inf"):
            return _quantity(current, FOREVER)
        if (match := _NUMBER_AND_UNIT.fullmatch(text)) and match[2]:
            check_known(match[2], _TIME_UNITS, "a unit of time")
            return _quantity(current, Duration(_number(match[1], ""), _TIME_UNITS[match[2]]))
    amount = _number(given, current.unit)
    if isinstance(current, Money) and str(given).strip().endswith("%"):
        warn(f'"{given}" is read as a cost of {amount:g}, not as a share of {current}.')
    return replace(current, amount=amount)


def _number(given: Any, unit: str) -> float:
    if isinstance(given, Real) and not isinstance(given, bool):
        return float(given)
    match = _NUMBER_AND_UNIT.fullmatch(str(given).strip().lower())
    if match and match[2] in ("", "%", unit):
        return float(match[1].replace("_", "")) / (100 if match[2] == "%" else 1)
    raise UserError(f'"{given}" is not a number. Write it as in 0.25, 25% or 20000.')
