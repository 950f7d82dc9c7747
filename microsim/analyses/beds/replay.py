"""Puts the stays of a ward with no limit through one that has a limit.

Erlang's formulas need steady random arrivals. This needs nothing of them, so it serves where
demand has peaks, grows or follows real dates. Stays come in their order of arrival.
"""

from collections.abc import Callable
from heapq import heappop, heappush, heapreplace

import numpy as np

from microsim.history import Array

# Between numbers of beds whose delays differ by less than this, a straight line is close enough.
_CLOSE_SHARE = 0.2


def lowest_free_bed(starts: Array, ends: Array) -> Array:
    """If everyone takes the lowest free bed, counted from 0, the first n beds fill just as a ward
    of n would whose overflow goes elsewhere. So one pass gives the loss at every size.
    """
    free: list[int] = []
    taken: list[tuple[float, int]] = []
    beds = []
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        while taken and taken[0][0] <= start:
            heappush(free, heappop(taken)[1])
        beds.append(heappop(free) if free else len(taken))
        heappush(taken, (end, beds[-1]))
    return np.array(beds, np.int64)


def who_waits(starts: Array, ends: Array, beds: int) -> Array:
    """First come, first served, with each whole stay starting once a bed is free."""
    free_at, waits = [-np.inf] * beds, []
    for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
        soonest = free_at[0]
        waits.append(soonest > start)
        heapreplace(free_at, end + (soonest - start) if soonest > start else end)
    return np.array(waits, bool)


def at_every_size(delayed_with: Callable[[int], Array], everyone: Array, enough: int) -> Array:
    """The delayed, by batch and for 0 to `enough` beds. A large ward is not tried at every size."""
    known = {0: everyone, enough: everyone * 0}
    gaps = [(0, enough)]
    while gaps:
        fewer, more = gaps.pop()
        most, least = known[fewer].sum(), known[more].sum()
        if more - fewer > 1 and most - least > _CLOSE_SHARE * least:
            middle = (fewer + more) // 2
            known[middle] = delayed_with(middle)
            gaps += [(fewer, middle), (middle, more)]
    sizes = sorted(known)
    by_batch = np.array([known[size] for size in sizes]).T
    return np.array([np.interp(np.arange(enough + 1), sizes, each) for each in by_batch])
