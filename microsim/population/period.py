"""The stretch of the calendar over which wards are measured."""

from dataclasses import dataclass

import numpy as np

from microsim.history import Array


@dataclass(frozen=True)
class Period:
    """In days of the run. It is the time in which the counted patients are expected to come, and
    so does not hang on their luck: one that ended with the last of them would bias every rate.
    """

    start: float
    end: float

    @property
    def days(self) -> float:
        return self.end - self.start

    def holds(self, days: Array) -> Array:
        return (days >= self.start) & (days < self.end)

    def batch_of(self, days: Array, batches: int) -> Array:
        """Which of so many equal parts each day is in, or is nearest."""
        position = (days - self.start) / self.days * batches + 1e-9
        return np.clip(position, 0, batches - 1).astype(np.int64)
