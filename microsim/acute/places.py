"""Areas and hospitals as a patient meets them during one simulation."""

from collections.abc import Sequence

import numpy as np

from microsim.acute.inpatient import Estate
from microsim.acute.network import Network
from microsim.acute.wards import Unit
from microsim.errors import UserError, check_known
from microsim.history import Array
from microsim.inputs.table_kinds import SERVICES


class Place:
    """An area or a hospital: somewhere to drive from."""

    __slots__ = ("_minutes", "_nearest", "id", "index")

    def __init__(
        self, id: str, index: int, minutes: Array, nearest: dict[str | None, list["Hospital"]]
    ) -> None:
        self.id = id
        self.index = index
        # Indexing a memoryview gives a Python float, much faster than indexing an array.
        self._minutes = minutes.data
        self._nearest = nearest

    def nearest(self, offering: str | None = None) -> "Hospital":
        """The nearest hospital with this service or, with none named, of any level."""
        try:
            return self._nearest[offering][self.index]
        except KeyError:
            check_known(offering, SERVICES, "a service")
            raise UserError(f'No hospital offers "{offering}". Add one to the table.') from None

    def minutes_to(self, hospital: "Hospital") -> float:
        return self._minutes[hospital.index]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.id!r})"


class Hospital(Place):
    """Has an `id`, a `level`, a flag for each service, and its first ward, `unit`."""

    __slots__ = ("admits", "evt", "level", "stroke_unit", "tpa", "unit")

    level: int
    admits: bool
    tpa: bool
    evt: bool
    stroke_unit: bool
    unit: Unit


def open_hospitals(network: Network, estate: Estate) -> list[Hospital]:
    minutes = network.minutes_between()
    nearest: dict[str | None, list[Hospital]] = {}
    hospitals = []
    for index, (id, level) in enumerate(zip(network.ids, network.sites["level"], strict=True)):
        hospital = Hospital(id, index, minutes[index], nearest)
        hospital.level = level
        for service in SERVICES:
            setattr(hospital, service, bool(network.offering[service][index]))
        hospital.unit = estate.units[index][0] or Unit(estate.env, 0)
        hospitals.append(hospital)
    # Of two hospitals on one site, each must still be its own nearest.
    nearest |= _nearest_by_service(network, minutes - np.diag(minutes.diagonal() + 1), hospitals)
    return hospitals


def map_areas(network: Network, ids: Sequence[str], hospitals: list[Hospital]) -> list[Place]:
    minutes = network.minutes_from_areas(ids)
    nearest = _nearest_by_service(network, minutes, hospitals)
    return [Place(id, index, minutes[index], nearest) for index, id in enumerate(ids)]


def _nearest_by_service(
    network: Network, minutes: Array, hospitals: list[Hospital]
) -> dict[str | None, list[Hospital]]:
    candidates: dict[str | None, Array] = {None: np.arange(len(hospitals))}
    candidates |= {name: np.flatnonzero(has) for name, has in network.offering.items()}
    return {
        service: [hospitals[i] for i in columns[minutes[:, columns].argmin(axis=1)].tolist()]
        for service, columns in candidates.items()
        if len(columns)
    }
