"""The figures that a model should give, and the inputs that may be fitted to them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from microsim.errors import UserError, check_known, check_number, check_positive
from microsim.inputs.quantities import check_kind

Means = Mapping[str, Mapping[str, float]]


@dataclass(frozen=True)
class Target:
    """A figure that the model should give, to within `tolerance`.

    `of` is "METRIC" under the reference, "STRATEGY.METRIC", "STRATEGY.extra_METRIC" for a gain over
    the reference, or a function of the means per patient, as `means[strategy][metric]`. By default
    it is the name. `set` holds any changes to the inputs under which the figure was observed.

    >>> Target("dead_at_1_year", 0.33, tolerance=0.01).read({"today": {"dead_at_1_year": 0.3}})
    0.3
    """

    name: str
    value: float
    _: KW_ONLY
    tolerance: float
    of: str | Callable[[Means], float] | None = None
    set: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_number(self.value, f'the target "{self.name}"')
        check_positive(self.tolerance, f'the tolerance of "{self.name}"')

    def read(self, means: Means) -> float:
        if callable(self.of):
            return float(self.of(means))
        reference = next(iter(means))
        strategy, _, metric = (self.of or self.name).rpartition(".")
        check_known(strategy or reference, means, "a strategy", f'target "{self.name}"')
        own, plain = means[strategy or reference], metric.removeprefix("extra_")
        check_known(plain, own, "a metric", f'target "{self.name}"')
        return own[plain] - (means[reference][plain] if plain != metric else 0)


@dataclass(frozen=True)
class Calibration:
    """The `inputs` to fit, each with its (low, high) in its own unit, and the `targets`."""

    inputs: Mapping[str, Any]
    targets: Sequence[Target]

    def __post_init__(self) -> None:
        if not self.inputs or not self.targets:
            raise UserError("A calibration needs inputs to fit, and targets to fit them to.")
        for target in self.targets:
            check_kind(target, "each of the targets", Target)
        if len({target.name for target in self.targets}) < len(self.targets):
            raise UserError("Each target needs its own name.")
