"""Keyed random numbers: the same patient has the same luck under every strategy."""

import hashlib
import math
from dataclasses import dataclass
from itertools import count
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


class Luck(Protocol):
    def uniform(
        self, purpose: str, patients: NDArray[Any], occurrence: NDArray[Any] | int = 0
    ) -> NDArray[np.float64]:
        """One number strictly between 0 and 1 for each patient."""


@dataclass(frozen=True)
class KeyedLuck:
    """Each draw is a hash of (seed, replication, patient, purpose, occurrence)."""

    seed: int
    replication: int
    first: int = 0
    """Where a replication comes in chunks, the patient whom this chunk calls 0."""

    def uniform(
        self, purpose: str, patients: NDArray[Any], occurrence: NDArray[Any] | int = 0
    ) -> NDArray[np.float64]:
        label = f"{self.seed}/{self.replication}/{purpose}".encode()
        first, second = np.frombuffer(hashlib.blake2b(label, digest_size=16).digest(), "<u8")
        start = np.uint64((int(first) + self.first * int(_GOLDEN)) % 2**64)
        bits = patients.astype(np.uint64)
        bits *= _GOLDEN
        bits += start
        bits = _scramble(bits)
        bits ^= second
        bits += np.atleast_1d(occurrence).astype(np.uint64) * _GOLDEN
        return ((_scramble(bits) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52


def _scramble(bits: NDArray[Any]) -> NDArray[Any]:
    """The SplitMix64 finaliser, in place: every output bit depends on every input bit."""
    bits ^= bits >> np.uint64(30)
    bits *= np.uint64(0xBF58476D1CE4E5B9)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(0x94D049BB133111EB)
    bits ^= bits >> np.uint64(31)
    return bits


class EvenLuck:
    """Evenly spread numbers with no seed (a Richtmyer sequence), for reference samples.

    A sample drawn with these has almost exactly the population's mix, so what is derived from
    it, such as bed numbers, does not move with the seed.
    """

    def __init__(self) -> None:
        self._steps: dict[str, float] = {}
        self._last_prime = 1

    def uniform(
        self, purpose: str, patients: NDArray[Any], occurrence: NDArray[Any] | int = 0
    ) -> NDArray[np.float64]:
        if purpose not in self._steps:
            self._last_prime = _next_prime(self._last_prime)
            self._steps[purpose] = math.sqrt(self._last_prime) % 1
        spread = (patients + 1) * self._steps[purpose] + occurrence * math.pi
        return np.clip(spread % 1, 1e-12, 1 - 1e-12)


def _next_prime(after: int) -> int:
    return next(n for n in count(after + 1) if all(n % k for k in range(2, math.isqrt(n) + 1)))
