"""Spreads work over processes, a Dask cluster or any executor. One worker means this process."""

import hashlib
import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import ExitStack, contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import loky
import psutil
from tqdm.auto import tqdm

from microsim.engine.cluster import RESUME, Cluster, connect
from microsim.engine.fingerprint import own_source
from microsim.errors import Unfinished, UserError, collecting_warnings, warn, warn_of_no_effect
from microsim.scenario.loading import blaming
from microsim.scenario.options import RunOptions

Result = TypeVar("Result")
_UNPACKED = threading.local()


class Workers:
    def __init__(self, request: RunOptions, own_file: Path | None, stack: ExitStack) -> None:
        self._own_file, self._stack = own_file, stack
        self._executor, self._count = request.executor, request.workers
        self._parcel: tuple[Any, str, bytes] | None = None
        self._said: set[str] = set()
        self._capacity: Callable[[], int] = lambda: self._count or int(loky.cpu_count())
        self._cluster: Cluster | None = None
        if request.scheduler:
            if request.workers:
                warn_of_no_effect("--workers", "the cluster has its own")
            self._cluster = stack.enter_context(connect(request.scheduler))
            self._executor, self._capacity = self._cluster.executor, self._cluster.threads
        elif request.executor and not request.workers:
            self._count = getattr(request.executor, "_max_workers", 16)

    def map(self, work: Callable[[Any], Result], items: Iterable[Any]) -> Iterator[Result]:
        """Results come in order, so sums do not depend on which worker was quicker."""
        for result, messages in self._attempts(work, items):
            for message in messages:
                if message not in self._said:
                    warn(message)
                self._said.add(message)
            yield result

    def _attempts(self, work: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        rest = iter(items)
        first = list(islice(rest, 2))
        items = chain(first, rest)
        if self._executor is None and min(len(first), self._capacity()) > 1:
            self._executor = self._stack.enter_context(_local_processes(self._capacity()))
        if self._executor is None:
            yield from (_attempt(work, item, self._own_file) for item in items)
            return
        parcel = own_source(), *self._packed(work), self._own_file
        under_way: deque[Future[Any]] = deque()
        try:
            for item in items:
                under_way.append(self._executor.submit(_attempt_sent, *parcel, item))
                while len(under_way) > 2 * self._capacity():
                    yield self._result(under_way.popleft())
            while under_way:
                yield self._result(under_way.popleft())
        except (Exception, CancelledError) as error:
            if self._cluster and not isinstance(error, UserError):
                self._cluster.raise_any_fault()
            if cause := _why_work_was_lost(error):
                raise Unfinished(f"{cause} {RESUME}") from None
            raise
        finally:
            # A cluster drops its work when we leave. To cancel, we would wait on its scheduler.
            if self._cluster is None:
                for future in under_way:
                    future.cancel()

    def _result(self, future: Future[Any]) -> Any:
        return self._cluster.result(future) if self._cluster else future.result()

    def _packed(self, work: Any) -> tuple[str, bytes]:
        """As bytes, a scenario's own functions and tables reach a worker by any executor."""
        if self._parcel is None or self._parcel[0] is not work:
            content = cloudpickle.dumps(work)
            self._parcel = work, hashlib.blake2b(content).hexdigest(), content
        return self._parcel[1:]


def _why_work_was_lost(error: BaseException) -> str | None:
    # Dask's errors go by name, since it may not be installed.
    kind = type(error).__name__
    if isinstance(error, BrokenExecutor):
        return "A worker died, perhaps for want of memory. If so, use fewer --workers."
    if kind == "KilledWorker":
        return (
            "A worker died each time that Dask tried one piece. The workers' logs may say why: "
            "look for a lack of memory, or for another Python, Dask or microsim."
        )
    if isinstance(error, CancelledError) or kind == "CommClosedError":
        return "The work was cancelled, or the link to the workers was cut."
    return None


def _attempt(work: Callable[[Any], Any], item: Any, own_file: Path | None) -> tuple[Any, list[str]]:
    with blaming(own_file), collecting_warnings() as messages:
        return work(item), list(messages)


def _attempt_sent(
    source: str, digest: str, content: bytes, own_file: Path | None, item: Any
) -> Any:
    if source != own_source():
        raise UserError("A worker has another version of microsim. Install the same one on all.")
    # A worker keeps its latest work, and with it the stages that the work has simulated.
    if getattr(_UNPACKED, "digest", None) != digest:
        _UNPACKED.work, _UNPACKED.digest = pickle.loads(content), digest
    return _attempt(_UNPACKED.work, item, own_file)


@contextmanager
def start_workers(request: RunOptions, own_file: Path | None) -> Iterator[Workers]:
    with ExitStack() as stack:
        yield Workers(request, own_file, stack)


@contextmanager
def _local_processes(count: int) -> Iterator[Executor]:
    # loky, unlike multiprocessing, needs no __main__ guard in the user's script.
    env = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "1")
    # loky would take the stages that a worker keeps for a leak, and restart it.
    env["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e15"
    pool = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),), env=env)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _serve(parent_id: int) -> None:
    """Leaves interrupts to the parent, and goes when it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # tqdm's own lock is a semaphore, which a worker that is stopped would leave behind.
    tqdm.set_lock(threading.RLock())

    def watch() -> None:
        try:
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
