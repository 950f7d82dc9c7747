"""A Dask cluster, as an executor."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from microsim.errors import UserError, warn

_SECONDS_TO_CONNECT = 10


@contextmanager
def connect(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    """With a count of its threads, which may change as workers come and go."""
    try:
        from distributed import Client
    except ImportError:
        raise UserError('--scheduler needs Dask: pip install "stroke-microsim[dask]"') from None
    try:
        client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UserError(
            f'No Dask scheduler answers at "{address}" ({error}). Start one with `dask scheduler`.'
        ) from None

    def threads() -> int:
        return sum(client.nthreads().values())

    with client, warnings.catch_warnings():
        # Tables travel with each task, so that a task outlives any worker that held them.
        warnings.filterwarnings("ignore", "Sending large graph")
        if not threads():
            warn(f"The scheduler has no workers yet. Start one with `dask worker {address}`.")
        yield client.get_executor(pure=False), lambda: max(threads(), 1)
