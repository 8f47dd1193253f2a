"""The command as a process of its own, for tests of signals and locks.

Each is forked from a server that has imported sled already. A new interpreter would spend seconds on imports.
"""

import multiprocessing
import os
import resource
import shlex
import sys
from multiprocessing.connection import wait

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    [
        "sled_cli.cli.main",
        "sled_cli.cli.summary",
        "sled_cli.commands.run",
        "sled_cli.stats.methods.sled.method",
        "scipy.stats",
    ]
)


class Command:
    def __init__(self, command, largest_file=None):
        self._output, theirs = _CONTEXT.Pipe(duplex=False)
        self._process = _CONTEXT.Process(target=_run, args=(shlex.split(command), os.getcwd(), theirs, largest_file))
        self._process.start()
        self.pid = self._process.pid
        theirs.close()

    @property
    def returncode(self):
        """None while it runs, and minus the signal if one killed it."""
        return self._process.exitcode

    def send_signal(self, number):
        if self._process.is_alive():
            os.kill(self.pid, number)

    def finish(self, timeout=240):
        """All that it printed. Its workers hold the pipe too, so this returns only once they are gone."""
        printed = b""
        while True:
            assert wait([self._output], timeout), "The command, or one of its workers, is still running."
            chunk = os.read(self._output.fileno(), 1 << 16)
            if not chunk:
                break
            printed += chunk
        self._process.join()
        return printed.decode()


def _run(arguments, folder, output, largest_file):
    from sled_cli.cli.main import main
    from sled_cli.execution import schedule

    schedule.TASK_SECONDS = 0  # A block to each task, so that even a short run has many moments to be stopped at.
    os.chdir(folder)
    os.dup2(output.fileno(), 1)
    os.dup2(output.fileno(), 2)
    if largest_file:
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
    sys.argv = ["sled", *arguments]
    main()
