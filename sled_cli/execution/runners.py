"""Runs `function(context, task)` here, on worker processes or on Dask. The context reaches each worker once."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from sled_cli.errors import SledError

Function = Callable[[Any, Any], Any]
STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}


class Runner(Protocol):
    capacity: int  # tasks that may be under way at once

    def submit(self, function: Function, task: Any) -> None: ...

    def next_result(self) -> tuple[Any, Any]:
        """A finished task and its result, in any order."""

    def close(self) -> None: ...


class InProcess:
    capacity = 1

    def __init__(self, context: Any) -> None:
        self._context = context

    def submit(self, function: Function, task: Any) -> None:
        self._waiting = (function, task)

    def next_result(self) -> tuple[Any, Any]:
        function, task = self._waiting
        return task, function(self._context, task)

    def close(self) -> None:
        pass


class ProcessPool:
    """A pipe for each worker, so that a killed one shows as a closed pipe and can leave no lock held."""

    def __init__(self, context: Any, workers: int) -> None:
        self.capacity, self._context = workers, context
        self._processes: list[Any] = []
        self._idle: list[Connection] = []
        self._busy: dict[Connection, Any] = {}

    def submit(self, function: Function, task: Any) -> None:
        pipe = self._idle.pop() if self._idle else self._start_worker()
        self._busy[pipe] = task
        with _worker_alive():
            pipe.send((function, task))

    def next_result(self) -> tuple[Any, Any]:
        pipe: Any = wait([*self._busy, *self._idle])[0]
        with _worker_alive():
            result = pipe.recv()
        if isinstance(result, BaseException):
            raise result
        self._idle.append(pipe)
        return self._busy.pop(pipe), result

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.join()

    def _start_worker(self) -> Connection:
        # A forked worker shares the data's pages. Fork is unsafe on macOS, where each worker gets one copy.
        factory: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        ours, theirs = factory.Pipe()
        process = factory.Process(target=_serve, args=(theirs, self._context, os.getpid()), daemon=True)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # Until the worker has its own handlers.
        try:
            process.start()
            self._processes.append(process)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        theirs.close()
        return ours


@contextlib.contextmanager
def _worker_alive() -> Iterator[None]:
    try:
        yield
    except (EOFError, OSError):
        time.sleep(0.5)  # If a scheduler is ending the whole job, our own signal is about to arrive.
        raise SledError(
            "A worker process died, most likely killed for want of memory. Use fewer --workers or ask for more memory; "
            "a run resumes from its checkpoints."
        ) from None


def _serve(pipe: Connection, context: Any, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal signals the whole group; the parent alone answers.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    with threadpool_limits(1), contextlib.suppress(EOFError, OSError):
        while True:
            function, task = pipe.recv()
            try:
                result = function(context, task)
            except Exception as error:
                result = error
            pipe.send(result)


def _exit_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


@contextlib.contextmanager
def open_runner(context: Any, workers: int, scheduler: str | None = None) -> Iterator[Runner]:
    """One BLAS thread throughout: more would change the rounding, and fight the other workers."""
    runner: Runner
    if scheduler:
        from sled_cli.execution.dask_runner import DaskRunner

        runner = DaskRunner(context, scheduler)
    else:
        runner = ProcessPool(context, workers) if workers > 1 else InProcess(context)
    with threadpool_limits(1), contextlib.closing(runner):
        yield runner


def as_completed(runner: Runner, function: Function, tasks: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
    under_way = 0
    for task in tasks:
        if under_way == runner.capacity:
            under_way -= 1
            yield runner.next_result()
        runner.submit(function, task)
        under_way += 1
    for _ in range(under_way):
        yield runner.next_result()


def in_order(
    runner: Runner, function: Function, tasks: Iterable[Any], on_progress: Callable[[int, int], None]
) -> list[Any]:
    """Tasks must be hashable and distinct."""
    tasks, results = list(tasks), {}
    for task, result in as_completed(runner, function, tasks):
        results[task] = result
        on_progress(len(results), len(tasks))
    return [results[task] for task in tasks]
