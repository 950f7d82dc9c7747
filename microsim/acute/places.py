"""Areas and hospitals as a patient meets them during one simulation."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from microsim.acute.inpatient import Estate
from microsim.acute.network import Network
from microsim.acute.wards import Unit
from microsim.errors import check_known
from microsim.history import Array
from microsim.inputs.table_kinds import SERVICES


class _Nearest(dict[Any, list["Hospital"]]):
    """For each service or level that is asked for, the nearest hospital to each place."""

    def __init__(self, network: Network, minutes: Array, hospitals: list["Hospital"]) -> None:
        self._network, self._minutes, self._hospitals = network, minutes, hospitals

    def __missing__(self, wanted: str | int | None) -> list["Hospital"]:
        network = self._network
        if isinstance(wanted, str):
            check_known(wanted, SERVICES, "a service")
            columns = np.flatnonzero(network.offering[wanted])
        else:
            columns = np.flatnonzero(network.sites["level"].to_numpy() >= (wanted or 1))
        if not len(columns):
            raise network.lacks(
                f'offers "{wanted}"' if isinstance(wanted, str) else "is of that level"
            )
        self[wanted] = [self._hospitals[k] for k in columns[self._minutes[:, columns].argmin(1)]]
        return self[wanted]


class Place:
    """An area or a hospital: somewhere to drive from."""

    __slots__ = ("_minutes", "_nearest", "id", "index")

    def __init__(self, id: str, index: int, minutes: Array, nearest: _Nearest) -> None:
        self.id = id
        self.index = index
        # Indexing a memoryview gives a Python float, much faster than indexing an array.
        self._minutes = minutes.data
        self._nearest = nearest

    def nearest(self, offering: str | None = None, *, level: int | None = None) -> "Hospital":
        """The nearest hospital with this service, or of at least this level, or of any kind."""
        return self._nearest[offering or level][self.index]

    def minutes_to(self, hospital: "Hospital") -> float:
        return self._minutes[hospital.index]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.id!r})"


class Hospital(Place):
    """Has an `id`, a `level`, a flag for each service, and its first ward, `unit`."""

    __slots__ = ("_own", "admits", "evt", "level", "stroke_unit", "tpa", "unit")

    level: int
    admits: bool
    tpa: bool
    evt: bool
    stroke_unit: bool
    unit: Unit
    _own: dict[str, Any]
    """The times and shares that its row of the table overrides."""


def open_hospitals(network: Network, estate: Estate) -> list[Hospital]:
    minutes = network.minutes_between()
    hospitals: list[Hospital] = []
    # Of two hospitals on one site, each must still be its own nearest.
    nearest = _Nearest(network, minutes - np.diag(minutes.diagonal() + 1), hospitals)
    for index, (id, level) in enumerate(zip(network.ids, network.sites["level"], strict=True)):
        hospital = Hospital(id, index, minutes[index], nearest)
        hospital.level, hospital._own = level, network.own_values[index]
        for service in SERVICES:
            setattr(hospital, service, bool(network.offering[service][index]))
        hospital.unit = estate.units[index][0] or Unit(estate.env, 0)
        hospitals.append(hospital)
    return hospitals


def map_areas(network: Network, ids: Sequence[str], hospitals: list[Hospital]) -> list[Place]:
    minutes = network.minutes_from_areas(ids)
    nearest = _Nearest(network, minutes, hospitals)
    return [Place(id, index, minutes[index], nearest) for index, id in enumerate(ids)]
