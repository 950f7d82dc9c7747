"""Times pieces of work in turns, so that a busy machine slows them alike."""

import statistics
import subprocess
import sys
import tempfile
import time

import psutil


def seconds(work, clock):
    started = clock()
    work()
    return clock() - started


def side_by_side(*works, rounds=3, clock=time.process_time):
    """The median seconds of each: by default, of this process's CPU."""
    times = [[seconds(work, clock) for work in works] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def quietly(command, *arguments, keep=lambda found: None, **options):
    """In this process, into a folder that is then removed. Gives what `keep` takes from it."""
    with tempfile.TemporaryDirectory() as out:
        defaults = {"out": out, "workers": 1, "progress": False, "report": False}
        return keep(command(*arguments, **defaults | options))


def watched(*arguments):
    """The seconds that a command takes, and the peak gigabytes of it and its workers together."""
    with tempfile.TemporaryDirectory() as out:
        line = [sys.executable, "-m", "microsim", *map(str, arguments), "--out", out, "--no-report"]
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(line, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.05)
        assert process.returncode == 0
        return time.perf_counter() - started, peak / 1e9
