"""Runs tasks on the workers of a Dask distributed scheduler."""

import contextlib
import uuid
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from threadpoolctl import threadpool_limits

from sled_cli.errors import SledError, UsageError
from sled_cli.version import VERSION

CONNECT_SECONDS, WORKER_SECONDS = 15, 600


class DaskRunner:
    def __init__(self, context: Any, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise UsageError("--scheduler needs an extra. Reinstall with: pip install '.[dask]'") from None
        self._address = address
        with self._explained("Check the address, and that the scheduler is running"):
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        with self._explained("It needs workers with this version of sled installed"):
            self._client.wait_for_workers(1, WORKER_SECONDS)
            # Held as a task's result, which the scheduler can make again if the workers that have it are lost.
            self._context = self._client.submit(_unwrap, _Opaque(context), VERSION, key=f"sled-{uuid.uuid4().hex}")
            self.capacity = 2 * sum(self._client.nthreads().values())
        self._finished = distributed.as_completed(loop=self._client.loop)
        self._tasks: dict[Any, Any] = {}

    def submit(self, function: Callable[[Any, Any], Any], task: Any) -> None:
        with self._explained("Run the command again to resume"):
            future = self._client.submit(_call, function, self._context, _Opaque(task), pure=False)
        self._tasks[future] = task
        self._finished.add(future)

    def next_result(self) -> tuple[Any, Any]:
        with self._explained("Check that its workers have this version of sled and enough memory, then run again"):
            future = next(self._finished)
            return self._tasks.pop(future), future.result()

    def close(self) -> None:
        self._client.close()

    @contextlib.contextmanager
    def _explained(self, advice: str) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # The data, which is sent only once.
                yield
        except Exception as error:
            reason = " ".join(str(error).split())[:200] or type(error).__name__
            raise SledError(f"Dask at {self._address} failed ({reason}). {advice}.") from None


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
