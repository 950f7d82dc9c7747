"""A ward's beds, and the queue for them."""

import math
from collections import OrderedDict
from typing import Self

import simpy


class Ward:
    """Beds go first come, first served. Whoever must wait lies elsewhere until one frees.

    A wait does not move the day of discharge, so handing over a bed need wake nobody. That makes
    a stay one SimPy event, where `simpy.Resource` with reneging takes five.
    """

    __slots__ = ("beds", "env", "in_use", "queue")

    def __init__(self, env: simpy.Environment, beds: float = math.inf) -> None:
        self.env = env
        self.beds = beds
        self.in_use = 0
        self.queue: OrderedDict[BedRequest, None] = OrderedDict()

    @property
    def free_beds(self) -> float:
        return self.beds - self.in_use

    def request(self) -> "BedRequest":
        return BedRequest(self)


class BedRequest:
    """Holds a bed, or a place in the queue, for the length of a `with` block."""

    __slots__ = ("given_at", "ward")

    def __init__(self, ward: Ward) -> None:
        self.ward = ward
        self.given_at: float | None = None

    def __enter__(self) -> Self:
        ward = self.ward
        if ward.in_use < ward.beds:
            ward.in_use += 1
            self.given_at = ward.env.now
        else:
            ward.queue[self] = None
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        ward = self.ward
        if self.given_at is None:
            del ward.queue[self]
        elif ward.queue:
            ward.queue.popitem(last=False)[0].given_at = ward.env.now
        else:
            ward.in_use -= 1
