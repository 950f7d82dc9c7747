"""The whole description of an acute stroke service."""

from dataclasses import dataclass

from microsim.acute.care import Evt, Stay, Times, Tpa
from microsim.acute.journey import Journey
from microsim.acute.log import EVENTS
from microsim.acute.network import Network
from microsim.acute.outcomes import OutcomeModel
from microsim.acute.routing import Routing
from microsim.errors import UserError, check_positive
from microsim.inputs.quantities import check_kind


@dataclass(frozen=True, kw_only=True)
class Beds:
    """How many beds each stroke unit has.

    A number in the `beds` column of the hospitals table stands. Any other unit gets its load
    divided by `occupancy`, where the load is what the strategy's own routing brings or, if given,
    what the routing `sized_for` would. All are then multiplied by `factor`, and rounded.
    """

    occupancy: float
    factor: float = 1.0
    sized_for: Routing | None = None

    def __post_init__(self) -> None:
        check_positive(self.occupancy, "the occupancy that beds are sized for")
        check_positive(self.factor, "the bed factor")


@dataclass(frozen=True, kw_only=True)
class Pathway:
    """An acute service. With `beds=None` no stroke unit is ever full.

    Its population must have arrivals and the traits `stroke_type`, `arrival` ("ambulance" or
    "walk_in"), `onset_known`, `onset_to_call_min` and `prognosis`.
    """

    network: Network
    routing: Routing
    times: Times
    tpa: Tpa
    evt: Evt
    stay: Stay
    outcomes: OutcomeModel
    beds: Beds | None = None
    journey: type[Journey] = Journey

    def __post_init__(self) -> None:
        kinds = {"network": Network, "times": Times, "tpa": Tpa, "evt": Evt, "stay": Stay}
        for name, kind in kinds.items():
            check_kind(getattr(self, name), f"the pathway's {name}", kind)
        if self.beds is not None:
            check_kind(self.beds, "the pathway's beds", Beds)
        if not callable(self.routing) or isinstance(self.routing, type):
            raise UserError(
                "routing must be ms.Nearest(), ms.Triage(...), ms.Mothership(), "
                "or a function of (patient, hospitals)."
            )
        if not hasattr(self.outcomes, "mrs") or isinstance(self.outcomes, type):
            raise UserError("outcomes must be an object with a method mrs(patient, off_unit).")
        if not (isinstance(self.journey, type) and issubclass(self.journey, Journey)):
            raise UserError("journey must be a subclass of ms.Journey: the class, not an instance.")
        if isinstance(self.journey.own_events, str):
            raise UserError(f'own_events must be a tuple: ("{self.journey.own_events}",).')

    @property
    def event_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*EVENTS, *self.journey.own_events)))
