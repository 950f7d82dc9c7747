"""A Dask cluster, watched so that a fault in it ends the work and says why.

Dask itself waits for ever for a worker, and for a scheduler that has fallen silent.
"""

import logging
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from microsim.engine.cluster_software import check_microsim, check_versions, microsim_probe
from microsim.errors import Unfinished, UserError, check_number, warn

RESUME = "The results are not whole. Add --resume to go on with a run or psa."
_SECONDS_TO_CONNECT, _SECONDS_TO_ANSWER, _SECONDS_TO_CLOSE = 10, 20, 3
_SECONDS_BETWEEN_CHECKS = 1
_WAIT_SETTING, _SECONDS_FOR_A_WORKER = "MICROSIM_WORKER_WAIT", 30
_DASK_LOGS = "distributed", "distributed.client", "tornado.application"


class Cluster:
    def __init__(self, client: Any, address: str, worker_wait: float) -> None:
        self._client, self._address, self._worker_wait = client, address, worker_wait
        self.executor = client.get_executor(pure=False)
        self._threads: dict[str, int] = {}
        self._workers_seen: set[str] = set()
        self._last_checked = time.monotonic()
        self._empty_since: float | None = None
        self._count_workers()
        self._check_software()
        if not self._threads:
            self._wait_for_a_worker()

    def threads(self) -> int:
        """It changes as workers come and go."""
        return max(sum(self._threads.values()), 1)

    def result(self, future: Future[Any]) -> Any:
        while True:
            if time.monotonic() - self._last_checked >= _SECONDS_BETWEEN_CHECKS:
                self._check()
            if wait([future], _SECONDS_BETWEEN_CHECKS).done:
                return future.result()

    def raise_any_fault(self) -> None:
        """For work that has failed, since a fault of the cluster's shows first as any error."""
        self._count_workers()
        self._check_software()

    def _wait_for_a_worker(self) -> None:
        """Work sent now would crash a worker with other software, before it could be checked."""
        warn(
            f"The scheduler has no workers yet. Start one within {self._worker_wait:g} seconds, "
            f"with `dask worker {self._address}`."
        )
        # No worker can take this task, but it wakes a cluster that grows with demand.
        demand = self._client.submit(int, pure=False, resources={"none has this": 1})
        while not self._threads:
            time.sleep(_SECONDS_BETWEEN_CHECKS)
            self._check()
        demand.release()

    def _check(self) -> None:
        seen_before = set(self._workers_seen)
        self._count_workers()
        if self._workers_seen != seen_before:
            self._check_software()
        self._last_checked = time.monotonic()
        if self._threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = self._last_checked
        elif self._last_checked - self._empty_since > self._worker_wait:
            raise self._no_workers()

    def _count_workers(self) -> None:
        try:
            if self._client.status != "running":
                raise ConnectionError
            self._threads = _within(_SECONDS_TO_ANSWER, self._client.nthreads)
        except (Exception, CancelledError):
            raise Unfinished(
                f'The Dask scheduler at "{self._address}" has stopped, or can no longer be '
                f"reached. Its log may say why. {RESUME}"
            ) from None
        self._workers_seen |= set(self._threads)

    def _check_software(self) -> None:
        client, probe = self._client, microsim_probe()
        # Versions come first, because code sent to another Python can crash it.
        if (versions := _if_answered(client.get_versions)) is None:
            return
        check_versions(versions)
        on_workers = partial(
            client.run, probe, workers=list(versions["workers"]), on_error="ignore"
        )
        check_microsim(
            scheduler=_if_answered(partial(client.run_on_scheduler, probe)),
            workers=_if_answered(on_workers) or {},
        )

    def _no_workers(self) -> UserError:
        advice = (
            f"Start one with `dask worker {self._address}`, with the same Python and Dask as "
            f"here. To wait longer, set {_WAIT_SETTING} to a number of seconds."
        )
        if self._workers_seen:
            return Unfinished(
                f"Every Dask worker has gone, and none came in {self._worker_wait:g} seconds. "
                f"Their logs may say why. {advice} {RESUME}"
            )
        return UserError(
            f"No worker joined the Dask scheduler in {self._worker_wait:g} seconds. {advice}"
        )


@contextmanager
def connect(address: str) -> Iterator[Cluster]:
    client_type, worker_wait = _client_type(), _worker_wait()
    with _dask_quietened():
        start = partial(client_type, address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        try:
            client = _within(_SECONDS_TO_CONNECT + _SECONDS_TO_CLOSE, start)
        except Exception as error:
            raise _cannot_connect(address, error) from None
        try:
            yield Cluster(client, address, worker_wait)
        finally:
            with suppress(Exception):
                _within(_SECONDS_TO_CLOSE, client.close)


def _cannot_connect(address: str, error: Exception) -> UserError:
    if isinstance(error, TypeError) and str(error).startswith("Scheduler."):
        return UserError(
            f'The scheduler at "{address}" has another version of Dask, and refused our first '
            f"call ({error}). Start it again with the same Dask as here."
        )
    # Dask's own error misleads: it takes another server's greeting for a lack of memory.
    return UserError(
        f'No Dask scheduler answers at "{address}". Start one with `dask scheduler`, with the same '
        'Python and Dask as here, and give the address that follows "Scheduler at" in its log, '
        "not a worker's or the dashboard's."
    )


def _client_type() -> Any:
    try:
        import distributed
    except ImportError:
        raise UserError(
            '--scheduler needs Dask. In your clone of microsim, run: pip install ".[dask]"'
        ) from None

    class Client(distributed.Client):  # type: ignore[misc]
        def __del__(self) -> None:
            """Dask's closes here, and so stalls our exit if it never reached a scheduler."""

    return Client


def _worker_wait() -> float:
    given = os.environ.get(_WAIT_SETTING) or _SECONDS_FOR_A_WORKER
    try:
        seconds = float(given)
    except ValueError:
        raise UserError(f'{_WAIT_SETTING} must be a number of seconds, not "{given}".') from None
    check_number(seconds, _WAIT_SETTING, low=0)
    return seconds


@contextmanager
def _dask_quietened() -> Iterator[None]:
    """Dask logs tracebacks for the faults that are put into words here."""
    levels = {log: log.level for log in map(logging.getLogger, _DASK_LOGS)}
    with warnings.catch_warnings():
        # Tables travel with each task, so that a task outlives any worker that held them.
        warnings.filterwarnings("ignore", "Sending large graph")
        warnings.filterwarnings("ignore", "Mismatched versions found")
        try:
            for log in levels:
                log.setLevel(logging.CRITICAL)
            yield
        finally:
            for log, level in levels.items():
                log.setLevel(level)


def _if_answered(ask: Callable[[], Any]) -> Any:
    """None if no answer comes. A worker may be busy or leaving, and neither is a fault."""
    with suppress(Exception, CancelledError):
        return _within(_SECONDS_TO_ANSWER, ask)
    return None


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """Raises TimeoutError if the call takes longer, and leaves it to a thread that can be left."""
    answer: Future[Any] = Future()

    def attempt() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return answer.result(seconds)
