"""A scenario: named inputs, and a pure function from their values to strategies."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any

from microsim.economics.discount import Discount
from microsim.errors import UserError, check_known, warn
from microsim.inputs.declarations import Inputs, Param, TableParam, declared, names_read, param
from microsim.inputs.quantities import FOREVER, Duration, check_kind
from microsim.inputs.resolve import Resolved, resolve
from microsim.runner.strategy import Strategy, stages_of

_STANDARD = ("wtp", "horizon", "discount_costs", "discount_health")


@dataclass(frozen=True)
class Scenario:
    """A question to put to the model. The first strategy is the reference.

    `wtp` is the willingness to pay for a QALY, and `horizon` runs from each patient's entry. They
    and the two discount rates become inputs of every scenario, so `--set horizon=10` works; wrap
    one in `param` to give its source. `replications` is the default number of them.
    """

    inputs: type[Inputs]
    strategies: Callable[[Any], Mapping[str, Strategy]]
    _: KW_ONLY
    currency: str = ""
    wtp: float | Param | None = None
    discount: Discount | None = None
    horizon: Duration | Param = FOREVER
    replications: int = 1

    def __post_init__(self) -> None:
        if not (isinstance(self.inputs, type) and issubclass(self.inputs, Inputs)):
            raise UserError("A scenario's first argument must be a subclass of ms.Inputs.")
        if not callable(self.strategies):
            raise UserError("A scenario's second argument must be a function of the inputs.")
        if self.discount is not None:
            check_kind(self.discount, "discount", Discount)
        for name in set(_STANDARD) & set(declared(self.inputs)):
            raise UserError(f'Every scenario has the input "{name}": give it to ms.Scenario(...).')
        check_kind(declarations(self)["horizon"].value, "horizon", Duration)


def declarations(scenario: Scenario) -> dict[str, Any]:
    def standard(given: Any, about: str) -> Param:
        if not isinstance(given, Param):
            given = param(given, source="set by the scenario")
        return replace(given, about=given.about or about, within=(0, math.inf))

    found: dict[str, Param | TableParam] = declared(scenario.inputs)
    found["horizon"] = standard(scenario.horizon, "How long each patient is followed")
    if scenario.wtp is not None:
        found["wtp"] = standard(scenario.wtp, "Willingness to pay for a QALY")
    discount = scenario.discount or Discount(costs=0, health=0, source="the scenario gives none")
    for kind in ("costs", "health"):
        found[f"discount_{kind}"] = param(
            float(getattr(discount, kind)),
            source=discount.source,
            about=f"Yearly discount rate for {kind}",
            within=(0, 1),
        )
    return found


@dataclass(frozen=True)
class Plan:
    """A scenario with the values of its inputs settled."""

    inputs: Resolved
    strategies: dict[str, Strategy]
    discount: Discount
    horizon: Duration
    wtp: float | None


def make_plan(
    scenario: Scenario,
    folder: Path,
    settings: Mapping[str, Any],
    tables: Mapping[str, Any],
    chosen: Sequence[str] = (),
) -> Plan:
    inputs = resolve(declarations(scenario), settings, tables, folder)
    values = inputs.values
    if not values["horizon"].amount > 0:
        raise UserError('input "horizon" must be above 0.')
    given = scenario.inputs(values)
    strategies = _checked(scenario.strategies(given))
    _warn_of_unread(inputs, names_read(given))
    for name in chosen:
        check_known(name, strategies, "a strategy")
    kept = {name: each for name, each in strategies.items() if not chosen or name in chosen}
    discount = Discount(costs=values["discount_costs"], health=values["discount_health"])
    return Plan(inputs, kept, discount, values["horizon"], values.get("wtp"))


def _checked(strategies: Any) -> dict[str, Strategy]:
    if not isinstance(strategies, Mapping) or not strategies:
        raise UserError("The scenario's function must return a dict of names and strategies.")
    reference = next(iter(strategies))
    for name, strategy in strategies.items():
        if not isinstance(name, str) or not name:
            raise UserError(f"A strategy's name must be text, not {name!r}.")
        check_kind(strategy, f'strategy "{name}"', Strategy)
        if (own := stages_of(strategy)) != (usual := stages_of(strategies[reference])):
            raise UserError(
                f'"{name}" has {", ".join(own)}, but "{reference}" has {", ".join(usual)}. '
                "Strategies can be compared only if they have the same stages."
            )
    return dict(strategies)


def _warn_of_unread(inputs: Resolved, read: set[str]) -> None:
    for name, declaration in inputs.declarations.items():
        if name in read or name in _STANDARD:
            continue
        if name in inputs.changed:
            warn(f'input "{name}" was changed, but nothing reads it.')
        elif isinstance(declaration, Param) and declaration.distribution is not None:
            warn(f'input "{name}" is uncertain, but nothing reads it.')
