"""People without a stroke who use the same ambulances, scanners and beds."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

from microsim.errors import check_number, check_share
from microsim.population.traits import check_time


@dataclass(frozen=True)
class Others:
    """A group such as mimics, TIAs or other neurology, `per_stroke` times as many as the strokes.

    They come from the same areas at the same hours, and borrow the strokes' traits and delays, but
    for `name` as their stroke type. A share are `admitted` for `stay`. If crews suspect a stroke
    they follow the strategy's routing; if not, they go to the nearest admitting hospital. They get
    no treatment and no outcome, and their costs are shared over the stroke patients.
    """

    name: str
    _: KW_ONLY
    per_stroke: float
    by_ambulance: float
    admitted: float
    stay: Any
    scanned: float = 1.0
    suspected_stroke: bool = True

    def __post_init__(self) -> None:
        check_number(self.per_stroke, f'"{self.name}" per stroke', 0, 100)
        for share in ("by_ambulance", "admitted", "scanned"):
            check_share(getattr(self, share), f'"{self.name}": {share}')
        check_time(self.stay, f'the stay of "{self.name}"')
