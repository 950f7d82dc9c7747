"""Spreads work over processes. One worker means this process."""

import signal
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import loky

from microsim.errors import ModelWarning, warn
from microsim.runner.loading import blaming

Result = TypeVar("Result")


def cores() -> int:
    return int(loky.cpu_count())


@dataclass(frozen=True)
class Workers:
    pool: Any
    count: int
    own_file: Path | None

    def map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
        """Results come in order, so sums do not depend on which worker was quicker."""
        said: set[str] = set()
        for result, messages in self._attempts(work, items):
            for message in messages:
                if message not in said:
                    warn(message)
                said.add(message)
            yield result

    def _attempts(self, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        if self.pool is None:
            yield from (_attempt(work, item, self.own_file) for item in items)
            return
        under_way: deque[Any] = deque()
        for item in items:
            under_way.append(self.pool.submit(_attempt, work, item, self.own_file))
            if len(under_way) > 2 * self.count:
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()


def _attempt(work: Callable[[Any], Any], item: Any, own_file: Path | None) -> tuple[Any, list[str]]:
    with blaming(own_file), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ModelWarning)
        return work(item), [str(each.message) for each in caught]


@contextmanager
def start_workers(count: int, own_file: Path | None) -> Iterator[Workers]:
    if count == 1:
        yield Workers(None, 1, own_file)
        return
    # loky, unlike multiprocessing, can send a notebook's functions and needs no __main__ guard.
    pool = loky.ProcessPoolExecutor(count, initializer=_leave_interrupts_to_parent)
    try:
        yield Workers(pool, count, own_file)
    except BaseException:
        pool.shutdown(kill_workers=True)
        raise
    pool.shutdown()


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
