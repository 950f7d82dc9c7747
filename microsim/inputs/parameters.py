"""The single numbers among a scenario's inputs, which an analysis can move."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from microsim.errors import UserError, check_known, check_number
from microsim.inputs.declarations import Param, copied, parts
from microsim.inputs.dirichlet import Dirichlet
from microsim.inputs.distributions import Distribution
from microsim.inputs.overrides import number_for
from microsim.inputs.quantities import Duration, Quantity, days
from microsim.inputs.resolve import ResolvedInputs


@dataclass(frozen=True)
class Parameter:
    """Numbers are in the unit that the input was declared in."""

    label: str
    name: str
    path: tuple[Any, ...]
    value: Any
    limits: tuple[float, float]
    distribution: Distribution | None
    dirichlet: Dirichlet | None
    range: tuple[float, float] | None
    shares: tuple[str, ...]
    """The labels that keep a total between them, its own among them. Empty if it is no share."""

    @property
    def base(self) -> float:
        return float(self.value.amount if isinstance(self.value, Quantity) else self.value)

    @property
    def unit(self) -> str:
        return self.value.unit if isinstance(self.value, Quantity) else ""

    @property
    def mean(self) -> float:
        assert self.distribution is not None
        return float(self.distribution.mean * self._units_drawn)

    def quantile(self, u: Any) -> Any:
        assert self.distribution is not None
        return self.distribution.quantile(u) * self._units_drawn

    @property
    def _units_drawn(self) -> float:
        in_days = (
            self.distribution and self.distribution.of_times and isinstance(self.value, Duration)
        )
        return days(1).to(self.unit) if in_days else 1

    def read(self, given: Any) -> float:
        return number_for(self.value, self.label, given)

    def ends(self, given: Any) -> tuple[float, float]:
        """From "LOW:HIGH" or a pair."""
        pair = given.split(":") if isinstance(given, str) else given
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise UserError(f'The range of "{self.label}" must be LOW:HIGH, not {given}.')
        low, high = map(self.read, pair)
        for end in (low, high):
            check_number(end, f'each end of the range of "{self.label}"', *self.limits)
        if low >= high:
            raise UserError(f'The range of "{self.label}" must run from low to high, not {given}.')
        return low, high


class ParameterSpace(dict[str, Parameter]):
    """By label, as in "utility.3"."""

    def __init__(self, inputs: ResolvedInputs) -> None:
        self.inputs = inputs
        for name, param in inputs.declarations.items():
            if isinstance(param, Param):
                found = _within(
                    param, (name,), inputs.values[name], param.distribution, param.range
                )
                self.update((parameter.label, parameter) for parameter in found)

    def __reduce__(self) -> tuple[Any, ...]:
        return ParameterSpace, (self.inputs,)

    def under(self, name: str) -> list[Parameter]:
        """The one with this label, or all the parts of this input."""
        found = [each for label, each in self.items() if f"{label}.".startswith(f"{name}.")]
        if not found and name in self.inputs.values:
            raise UserError(f'input "{name}" is not a number, so it cannot be varied this way.')
        if not found:
            check_known(name, self, "an input")
        return found

    def one(self, label: str) -> Parameter:
        first = self.under(label)[0]
        if first.label != label:
            raise UserError(f'input "{label}" holds several values. Name one, as in {first.label}.')
        return first

    def guessed_shares(self) -> list[str]:
        """The inputs whose parts are taken for shares only because they add up to 1."""
        guessed = (each for each in self.values() if each.shares and not each.dirichlet)
        declared = self.inputs.declarations
        names = dict.fromkeys(each.name for each in guessed)
        return [name for name in names if getattr(declared[name], "shares", None) is None]

    def moved(self, numbers: Mapping[str, float]) -> ResolvedInputs:
        """Shares that are not among the `numbers` make room for those that are."""
        values = {name: copied(value) for name, value in self.inputs.values.items()}
        for label, number in self._with_siblings(numbers).items():
            parameter = self[label]
            if not parameter.limits[0] <= number <= parameter.limits[1]:
                check_number(number, f'input "{label}"', *parameter.limits)
            if isinstance(parameter.value, Quantity):
                value: Any = replace(parameter.value, amount=number)
            else:
                value = int(number) if type(parameter.value) is int and number % 1 == 0 else number
            values[parameter.name] = _put(values[parameter.name], parameter.path, value)
        return ResolvedInputs(self.inputs.declarations, values, self.inputs.changed)

    def _with_siblings(self, numbers: Mapping[str, float]) -> dict[str, float]:
        whole = dict(numbers)
        for group in {self[label].shares for label in numbers} - {()}:
            if others := [label for label in group if label not in numbers]:
                left = sum(self[label].base - numbers.get(label, 0) for label in group)
                had = sum(self[label].base for label in others)
                for label in others:
                    weight = self[label].base / had if had else 1 / len(others)
                    whole[label] = (0.0 if abs(left) < 1e-12 else left) * weight
        return whole


def _put(value: Any, path: tuple[Any, ...], new: Any) -> Any:
    if not path:
        return new
    members = parts(value) or {}
    members[path[0]] = _put(members[path[0]], path[1:], new)
    return members if isinstance(value, Mapping) else tuple(members.values())


def _label(path: tuple[Any, ...]) -> str:
    return ".".join(map(str, path))


def _within(
    param: Param, path: tuple[Any, ...], value: Any, spread: Any, ends: Any
) -> Iterator[Parameter]:
    members = parts(value)
    if members is None:
        amount = value.amount if isinstance(value, Quantity) else value
        if not isinstance(amount, bool | str | None):
            own = (0, math.inf) if isinstance(value, Duration) else getattr(value, "limits", None)
            low, high = param.within
            limits = (max(low, own[0]), min(high, own[1])) if own else (low, high)
            yield Parameter(_label(path), path[0], path[1:], value, limits, spread, None, ends, ())
        return
    dirichlet = spread if isinstance(spread, Dirichlet) else None
    spreads = dirichlet.marginals(members) if dirichlet else spread or {}
    are_shares = dirichlet is not None or _are_shares(param, list(members.values()), spreads)
    group = tuple(_label((*path, key)) for key in members)
    for key, member in members.items():
        for parameter in _within(
            param, (*path, key), member, spreads.get(key), (ends or {}).get(key)
        ):
            if are_shares:
                limits = max(parameter.limits[0], 0), min(parameter.limits[1], _total(members))
                parameter = replace(parameter, shares=group, dirichlet=dirichlet, limits=limits)
            yield parameter


def _total(members: dict[Any, Any]) -> float:
    return round(sum(members.values()), 12)


def _are_shares(param: Param, members: list[Any], spreads: Mapping[Any, Any]) -> bool:
    if len(members) < 2 or not all(type(each) in (int, float) and each >= 0 for each in members):
        return False
    if param.shares is not None:
        return param.shares
    return abs(sum(members) - 1) < 1e-9 and not any(spreads.values())
