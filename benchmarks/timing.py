"""Times two pieces of work in turns, so that a busy machine slows both alike."""

import statistics
import time


def cpu_seconds(work):
    started = time.process_time()
    work()
    return time.process_time() - started


def side_by_side(*works, rounds=3):
    """The median CPU seconds of each."""
    times = [[cpu_seconds(work) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]
