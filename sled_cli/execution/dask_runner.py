"""Runs tasks on the workers of a Dask distributed scheduler."""

import asyncio
import contextlib
import math
import queue
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from sled_cli.errors import SledError, UsageError, reason_of
from sled_cli.version import VERSION

# A scheduler or a result that does not answer in this time is taken to be gone.
CONNECT_SECONDS = 15
# Much longer, since the workers may be started after the run is.
FIRST_WORKER_SECONDS = 600
# A cluster is given up when it has had no worker for so long.
ABANDONED_SECONDS = 60
# Counting the workers is a call to the scheduler, so it is done no more often than this. A wait for a result
# ends as often, so that the count can be made.
POLL_SECONDS = 1.0
# One to compute and one in line, so that a thread does not idle while its result travels.
TASKS_PER_THREAD = 2


class DaskRunner:
    """A Runner on the scheduler at `address`. Making one connects, waits for a worker and sends the context.

    Raises UsageError if Dask is not installed. A failure of the cluster or of a task, here or in a later call, is
    raised as a SledError with advice.
    """

    def __init__(self, context: Any, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise UsageError("--scheduler needs an extra. Reinstall with: pip install '.[dask]'") from None
        self._address = address
        with self._explained("Check the address, and that the scheduler is running"):
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        with self._explained("It needs workers with this version of sled installed"):
            self._client.wait_for_workers(1, FIRST_WORKER_SECONDS)
            # Held as a task's result, which the scheduler can make again if the workers that have it are lost.
            self._context = self._client.submit(_unwrap, _Opaque(context), VERSION, key=f"sled-{uuid.uuid4().hex}")
        self._threads = 1
        self._last_polled = -math.inf
        self._last_had_workers = time.monotonic()
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._tasks: dict[Any, Any] = {}  # by future

    @property
    def capacity(self) -> int:
        """It follows the cluster as that grows and shrinks."""
        now = time.monotonic()
        if now - self._last_polled >= POLL_SECONDS:
            self._count_threads(now)
        return TASKS_PER_THREAD * self._threads

    def submit(self, function: Callable[[Any, Any], Any], task: Any) -> None:
        with self._explained("Run the command again to resume"):
            future = self._client.submit(_call, function, self._context, _Opaque(task), pure=False)
        self._tasks[future] = task
        future.add_done_callback(self._finished.put)

    def next_result(self) -> tuple[Any, Any] | None:
        """None if nothing finishes within POLL_SECONDS, or if a result was lost. Raises SledError if a task failed."""
        try:
            future = self._finished.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return None
        with self._explained("Check that its workers have this version of sled and enough memory, then run again"):
            try:
                result = future.result(timeout=CONNECT_SECONDS)
            except (TimeoutError, asyncio.TimeoutError):  # It was lost with its worker, and will be computed again.
                future.add_done_callback(self._finished.put)
                return None
        return self._tasks.pop(future), result

    def close(self) -> None:
        self._client.close()

    def _count_threads(self, now: float) -> None:
        with self._explained("Run the command again to resume"):
            threads = sum(self._client.nthreads().values())
        self._threads = max(threads, 1)
        self._last_polled = now
        if threads:
            self._last_had_workers = now
        if now - self._last_had_workers >= ABANDONED_SECONDS:
            raise SledError(
                f"Dask at {self._address} has had no workers for {ABANDONED_SECONDS} s. Start some, and run the "
                "command again to resume."
            )

    @contextlib.contextmanager
    def _explained(self, advice: str) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # The data, which is sent only once.
                yield
        except Exception as error:
            raise SledError(f"Dask at {self._address} failed ({reason_of(error)}). {advice}.") from None


class _Opaque:
    """Keeps Dask from searching a value for tasks and futures."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _unwrap(context: _Opaque, version: str) -> Any:
    if version != VERSION:
        raise SledError(f"a worker has sled {VERSION}, not {version}")
    return context.value


def _call(function: Callable[[Any, Any], Any], context: Any, task: _Opaque) -> Any:
    threadpool_limits(1)  # Never restored: a worker's threads share the setting.
    return function(context, task.value)
