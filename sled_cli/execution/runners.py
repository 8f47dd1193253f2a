"""Runs `function(context, task)` here, on worker processes or on Dask. The context reaches each worker once."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol

from threadpoolctl import threadpool_limits

from sled_cli.errors import SledError

Function = Callable[[Any, Any], Any]
# A forked worker shares the data's pages. Fork is unsafe on macOS, where each worker gets one copy.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}


class Runner(Protocol):
    @property
    def capacity(self) -> int:
        """The tasks that may be under way at once, for now."""

    def submit(self, function: Function, task: Any) -> None: ...

    def next_result(self) -> tuple[Any, Any] | None:
        """A finished task and its result, in any order; or None, for the caller to look at the capacity again."""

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
        with self._worker_alive():
            pipe.send((function, task))

    def next_result(self) -> tuple[Any, Any]:
        pipe: Any = wait([*self._busy, *self._idle])[0]
        with self._worker_alive():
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

    @contextlib.contextmanager
    def _worker_alive(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError, RuntimeError) as error:
            time.sleep(0.5)  # If a scheduler is ending the whole job, our own signal is about to arrive.
            codes = {process.exitcode for process in self._processes}
            if isinstance(error, RuntimeError) or (START_METHOD != "fork" and not codes & {-signal.SIGKILL}):
                raise SledError(
                    "A worker process failed while starting. Workers import your script again, so put its calls to "
                    'sled under `if __name__ == "__main__":`, or use workers=1.'
                ) from None
            cause = (
                "most likely killed for want of memory"
                if codes & {-signal.SIGKILL}
                else f"with exit code {max(filter(None, codes), default='unknown')}"
            )
            raise SledError(
                f"A worker process died, {cause}. Use fewer --workers or ask for more memory; a run resumes from "
                "its checkpoints."
            ) from None

    def _start_worker(self) -> Connection:
        factory: Any = multiprocessing.get_context(START_METHOD)
        (ours, theirs), inherits = factory.Pipe(), START_METHOD == "fork"
        process = factory.Process(
            target=_serve, args=(theirs, (self._context,) if inherits else None, os.getpid()), daemon=True
        )
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # Until the worker has its own handlers.
        try:
            with self._worker_alive():
                process.start()
            self._processes.append(process)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        theirs.close()
        if not inherits:  # Passed at its start, much data would block for ever if the worker died.
            with self._worker_alive():
                ours.send(self._context)
        return ours


def _serve(pipe: Connection, inherited: tuple[Any] | None, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal signals the whole group; the parent alone answers.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    threading.Thread(target=_exit_with, args=(parent,), daemon=True).start()
    with threadpool_limits(1), contextlib.suppress(EOFError, OSError):
        context = inherited[0] if inherited else pipe.recv()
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
    waiting, under_way = deque(tasks), 0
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
    """Tasks must be hashable and distinct."""
    tasks, results = list(tasks), {}
    for task, result in as_completed(runner, function, tasks):
        results[task] = result
        on_progress(len(results), len(tasks))
    return [results[task] for task in tasks]
