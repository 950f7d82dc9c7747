"""The ambulances, scanners and angio suites of one simulation."""

import math
from collections.abc import Generator
from typing import Any

import simpy

from microsim.acute.services import Service, at_place
from microsim.acute.visits import WHERE_THEY_WERE, Layout
from microsim.acute.wards import Request, Unit


class Rota:
    """One service, at each place that limits it."""

    def __init__(
        self, name: str, service: Service, env: simpy.Environment, layout: Layout, log: list[float]
    ) -> None:
        self._env, self._log, self._code = env, log, layout.names.index(name)
        self._units = {
            place: Unit(env, number, hours=at_place(service.hours, layout.places[place]))
            for place, number in enumerate(layout.own[self._code].tolist())
            if not math.isnan(number)
        }

    def next_open(self, place: int, minute: float) -> float:
        unit = self._units.get(place)
        return unit.hours.next_open(minute) if unit and unit.hours else minute

    def get(
        self, row: int, place: int, minutes: float, latest: float = math.inf
    ) -> Generator[simpy.Event, Any, bool]:
        """Waits for one, which then stays busy for `minutes`. False if none came by `latest`."""
        unit, env = self._units.get(place), self._env
        if unit is None:
            return True
        request = unit.request().__enter__()
        if request.given_at is None:
            given = request.given()
            yield given if math.isinf(latest) else given | env.timeout(max(latest - env.now, 0))
        if request.given_at is None:
            self._end(request, row, place)
            return False
        env.timeout(minutes).callbacks.append(lambda _: self._end(request, row, place))
        return True

    def _end(self, request: Request, row: int, place: int) -> None:
        self._log += request.logged(row, self._code, place, WHERE_THEY_WERE)
        request.end()
