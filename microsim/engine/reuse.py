"""Simulates a stage only if something that reaches it has changed."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, TypeVar

from microsim.acute.pathway import Pathway
from microsim.acute.service.layout import WardLayout
from microsim.acute.sizing import lay_out, pilot_load
from microsim.engine.fingerprint import Fingerprints
from microsim.engine.stages import Simulated, simulate_acute, simulate_stages
from microsim.history import Array
from microsim.inputs.declarations import names_read
from microsim.luck import KeyedLuck
from microsim.population.population import Population
from microsim.scenario.scenario import Plan

Value = TypeVar("Value")
_MOST_PATIENTS_KEPT = 2_000_000


@dataclass(frozen=True)
class _Entry:
    key: str
    read: dict[str, str]
    """The inputs that the user's functions read while it ran, and fingerprints of their values."""
    value: Any
    patients: int


class Stages:
    """Keeps the first and the latest result of each stage of each strategy. The first is usually
    the base case, to which analyses keep coming back.
    """

    def __init__(self) -> None:
        self._slots: dict[Hashable, list[_Entry]] = {}
        self.times_run: Counter[str] = Counter()

    def __reduce__(self) -> tuple[Any, ...]:
        return Stages, ()

    def simulate(
        self,
        plan: Plan,
        name: str,
        patients: int,
        luck: KeyedLuck,
        marks: Fingerprints,
        load: Array | None = None,
    ) -> Simulated:
        """With a `load`, beds are sized for that and not for this plan's own."""
        strategy = plan.strategies[name]

        def stage(kind: str, settings: Any, compute: Callable[[], Value]) -> tuple[Value, str]:
            slot = kind, name, 0 if luck.replication >= FRESH else luck.replication
            return self._reused(slot, marks(kind, settings), compute, plan, marks, patients)

        people, layout, acute = strategy.population, None, None
        sample, key = stage(
            "population", (people, patients, luck), lambda: people.draw(patients, luck)
        )
        if strategy.acute is not None:
            wards = layout = self.layout(plan, name, marks, load)
            settings = key, strategy.acute, layout.own
            acute, key = stage(
                "acute", settings, lambda: simulate_acute(strategy, sample, wards, luck)
            )
        return stage(
            "lifetime",
            (key, strategy.lifetime, plan.horizon),
            lambda: simulate_stages(strategy, sample, layout, luck, plan.horizon, acute),
        )[0]

    def layout(
        self, plan: Plan, name: str, marks: Fingerprints, load: Array | None = None
    ) -> WardLayout:
        strategy = plan.strategies[name]
        assert strategy.acute is not None

        def load_of(pilot: Pathway, people: Population) -> Array:
            if load is not None:
                return load
            key = marks("pilot", pilot, people)
            return self._reused(
                ("pilot", name), key, lambda: pilot_load(pilot, people), plan, marks, 0
            )[0]

        return lay_out(strategy.acute, strategy.population, load_of=load_of)

    def _reused(
        self,
        slot: tuple[Any, ...],
        key: str,
        compute: Callable[[], Value],
        plan: Plan,
        marks: Fingerprints,
        patients: int,
    ) -> tuple[Value, str]:
        """With a key for the stages that follow."""
        values, read = plan.inputs.values, names_read(plan.given)
        for entry in (entry for entries in self._slots.values() for entry in entries):
            if entry.key == key and all(marks(values[k]) == v for k, v in entry.read.items()):
                break
        else:
            before = set(read)
            read.clear()
            try:
                value = compute()
                entry = _Entry(key, {k: marks(values[k]) for k in sorted(read)}, value, patients)
            finally:
                read.update(before)
            self.times_run[slot[0]] += 1
            self._keep(slot, entry)
        read.update(entry.read)
        return entry.value, marks(key, entry.read)

    def _keep(self, slot: Hashable, entry: _Entry) -> None:
        self._slots[slot] = [*self._slots.pop(slot, [])[:1], entry]
        while sum(e.patients for es in self._slots.values() for e in es) > _MOST_PATIENTS_KEPT:
            del self._slots[next(iter(self._slots))]


FRESH = 1_000_000
"""Replications from this number on are used once each, so they share their slots."""
