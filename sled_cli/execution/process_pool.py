"""Runs tasks on worker processes of this machine."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, wait
from typing import Any

from threadpoolctl import threadpool_limits

from sled_cli.errors import SledError

# A forked worker shares the data's pages. Fork is unsafe on macOS, where each worker gets one copy.
START_METHOD = "fork" if sys.platform == "linux" else "spawn"
STOP_SIGNALS = {signal.SIGINT, signal.SIGTERM}
# If a worker died because a scheduler is ending the whole job, our own signal is about to arrive. It gets this long.
SIGNAL_SECONDS = 0.5
# A killed parent cannot end its workers, so each looks this often whether it is still there.
PARENT_POLL_SECONDS = 0.2


class ProcessPool:
    """A pipe for each worker, so that a killed one shows as a closed pipe and can leave no lock held."""

    def __init__(self, context: Any, workers: int) -> None:
        self.capacity = workers
        self._context = context
        self._processes: list[Any] = []
        self._idle: list[Connection] = []
        self._busy: dict[Connection, Any] = {}  # each with its task

    def submit(self, function: Callable[[Any, Any], Any], task: Any) -> None:
        """Starts a worker if none is idle. Raises SledError if the worker cannot start, or has died."""
        pipe = self._idle.pop() if self._idle else self._start_worker()
        self._busy[pipe] = task
        with self._explaining_deaths():
            pipe.send((function, task))

    def next_result(self) -> tuple[Any, Any]:
        """Waits for any task and its result. Raises what the task raised, or SledError if a worker died."""
        # An idle worker's pipe is ready only if the worker has died.
        pipe: Any = wait([*self._busy, *self._idle])[0]
        with self._explaining_deaths():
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
        factory: Any = multiprocessing.get_context(START_METHOD)
        ours, theirs = factory.Pipe()
        forks = START_METHOD == "fork"
        inherited = (self._context,) if forks else None
        process = factory.Process(target=_serve, args=(theirs, inherited, os.getpid()), daemon=True)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)  # Until the worker has its own handlers.
        try:
            with self._explaining_deaths():
                process.start()
            self._processes.append(process)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        theirs.close()
        if not forks:  # Passed at its start, much data would block for ever if the worker died.
            with self._explaining_deaths():
                ours.send(self._context)
        return ours

    @contextlib.contextmanager
    def _explaining_deaths(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, OSError, RuntimeError) as error:
            time.sleep(SIGNAL_SECONDS)
            exit_codes = {process.exitcode for process in self._processes}
            raise SledError(_cause_of_death(error, exit_codes)) from None


def _cause_of_death(error: Exception, exit_codes: set[int | None]) -> str:
    killed = -signal.SIGKILL in exit_codes
    # A spawned worker imports the user's script. If that starts workers in turn, it gets a RuntimeError and exits.
    if isinstance(error, RuntimeError) or (START_METHOD != "fork" and not killed):
        return (
            "A worker process failed while starting. Workers import your script again, so put its calls to "
            'sled under `if __name__ == "__main__":`, or use workers=1.'
        )
    if killed:
        cause = "most likely killed for want of memory"
    else:
        failures = [code for code in exit_codes if code]
        cause = f"with exit code {max(failures, default='unknown')}"
    return (
        f"A worker process died, {cause}. Use fewer --workers or ask for more memory; a run resumes from its "
        "checkpoints."
    )


def _serve(pipe: Connection, inherited: tuple[Any] | None, parent: int) -> None:
    """A worker's whole life. An inherited context comes in a tuple, since it may itself be None."""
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
        time.sleep(PARENT_POLL_SECONDS)
    os._exit(1)
