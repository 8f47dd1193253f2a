"""The `sled` command, and the one place where errors and signals become exit codes."""

import errno
import gc
import os
import signal
import sys
from types import FrameType
from typing import Any, NoReturn

import click

from sled_cli.cli import compile, enrich, merge, modules, power, replicate, report, robustness, run, simulate, tune
from sled_cli.cli.console import say
from sled_cli.errors import SledError, UsageError
from sled_cli.version import VERSION

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# Imports make many objects and no garbage, and scanning them slows the start.
OBJECTS_BETWEEN_COLLECTIONS = 100_000
# The alarm is sled's own: see `_Interruption`.
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)
# As in a shell, the exit code after a signal is this plus its number.
SIGNAL_EXIT_BASE = 128
OUT_OF_SPACE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(VERSION, prog_name="sled")
def sled() -> None:
    """Test whether genes are co-expressed differently in cases and controls, and name the genes responsible.

    \b
    Start with:
      sled run --cases a.parquet --controls b.parquet
    """


for _module in (run, merge, report, modules, replicate, enrich, tune, robustness, simulate, power, compile):
    sled.add_command(_module.command)


class _Signalled(BaseException):
    """Not an Exception, so that no handler of ordinary errors can swallow it."""


class _Interruption:
    """Turns a signal into `_Signalled`, so that a command cleans up as it does after any error."""

    def __init__(self) -> None:
        self.signals: list[int] = []

    def listen(self) -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, self._on_signal)
        sys.unraisablehook = self._on_lost_exception

    def ignore_further(self) -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.signals.append(number)
        signal.alarm(1)  # An exception raised in a destructor or callback is lost, so it is raised until it lands.
        raise _Signalled

    def _on_lost_exception(self, lost: Any) -> None:
        if not self.signals:
            sys.__unraisablehook__(lost)


def main() -> NoReturn:
    """The entry point. It takes over the process's signals and thread limits, which `execute` leaves alone."""
    # Before NumPy loads, or its BLAS starts a thread for each of the node's cores.
    for name in THREAD_VARIABLES:
        os.environ[name] = "1"
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)

    interruption = _Interruption()
    interruption.listen()
    try:
        code = execute(sys.argv[1:], interruption.signals)
    except _Signalled:
        code = 1
    interruption.ignore_further()
    if interruption.signals:
        say("Stopped by a signal. `run` and `power` resume from their checkpoints when repeated.", error=True)
        code = SIGNAL_EXIT_BASE + interruption.signals[0]

    gc.freeze()  # Spares the interpreter a last scan of every object.
    sys.exit(code)


def execute(arguments: list[str], signals: list[int] | None = None) -> int:
    """Runs a command line and gives its exit code. An error is printed as one line, or raised if SLED_DEBUG is set.

    `signals` is a list to which the caller adds each signal as it arrives.
    """
    try:
        return sled.main(arguments, "sled", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return UsageError.exit_code
    except Exception as error:
        if os.environ.get("SLED_DEBUG"):
            raise
        if not signals:  # Otherwise the error is only how the interruption surfaced.
            one_line = " ".join(_explain(error).splitlines())
            say(f"Error: {one_line}", error=True)
        if isinstance(error, SledError | click.ClickException):
            return error.exit_code
        return 1


def _explain(error: Exception) -> str:
    if isinstance(error, SledError):
        return str(error)
    if isinstance(error, click.ClickException):
        return f"{error.format_message()} See --help."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --workers or fewer genes, or ask for more; --dry-run gives an estimate."
    if isinstance(error, OSError):
        return _explain_system_error(error)
    return f"Unexpected {type(error).__name__}: {error}. This is a bug; set SLED_DEBUG=1 for a traceback to report."


def _explain_system_error(error: OSError) -> str:
    place = error.filename or "Cannot write the results"
    reason = error.strerror or error
    if error.errno in OUT_OF_SPACE:
        return f"{place}: {reason}. Free some space and repeat the command; finished work is kept."
    return f"{place}: {reason}. Check the path and its permissions."
