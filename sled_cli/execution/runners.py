"""Runs `function(context, task)` here, on worker processes or on Dask. The context reaches each worker once."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from sled_cli.execution.process_pool import ProcessPool

Function = Callable[[Any, Any], Any]


class Runner(Protocol):
    """Computes `function(context, task)` for each task that is submitted. Callers keep within `capacity`."""

    @property
    def capacity(self) -> int:
        """The tasks that may be under way at once, for now."""

    def submit(self, function: Function, task: Any) -> None: ...

    def next_result(self) -> tuple[Any, Any] | None:
        """A finished task and its result, in any order; or None, for the caller to look at the capacity again."""

    def close(self) -> None: ...


class InProcess:
    """A Runner that holds one task, and computes it in this process when its result is asked for."""

    capacity = 1

    def __init__(self, context: Any) -> None:
        self._context = context

    def submit(self, function: Function, task: Any) -> None:
        self._function = function
        self._task = task

    def next_result(self) -> tuple[Any, Any]:
        return self._task, self._function(self._context, self._task)

    def close(self) -> None:
        pass


@contextlib.contextmanager
def open_runner(context: Any, workers: int, scheduler: str | None = None) -> Iterator[Runner]:
    """On the Dask `scheduler` at this address, or else on so many processes. A lone worker is this process.

    One BLAS thread throughout: more would change the rounding, and fight the other workers.
    """
    runner: Runner
    if scheduler:
        from sled_cli.execution.dask_runner import DaskRunner

        runner = DaskRunner(context, scheduler)
    elif workers > 1:
        runner = ProcessPool(context, workers)
    else:
        runner = InProcess(context)
    with threadpool_limits(1), contextlib.closing(runner):
        yield runner


def as_completed(runner: Runner, function: Function, tasks: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    """Each task with its result, in any order."""
    waiting = deque(tasks)
    under_way = 0
    while waiting or under_way:
        while under_way < runner.capacity and waiting:
            runner.submit(function, waiting.popleft())
            under_way += 1
        if finished := runner.next_result():
            under_way -= 1
            yield finished


def in_order(
    runner: Runner, function: Function, tasks: Iterable[Any], on_progress: Callable[[int, int], None]
) -> list[Any]:
    """The results of tasks that are hashable and distinct. `on_progress` gets the number done and their total."""
    tasks = list(tasks)
    results = {}
    for task, result in as_completed(runner, function, tasks):
        results[task] = result
        on_progress(len(results), len(tasks))
    return [results[task] for task in tasks]
