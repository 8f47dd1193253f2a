"""The `sled` command, and the one place where errors and signals become exit codes."""

import errno
import gc
import os
import signal
import sys
from types import FrameType
from typing import NoReturn

import click

from sled_cli.cli import compile, enrich, merge, modules, power, replicate, report, robustness, run, simulate, tune
from sled_cli.cli.console import say
from sled_cli.errors import SledError
from sled_cli.version import VERSION

THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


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
    pass


def main() -> NoReturn:
    # Before NumPy loads, or its BLAS starts a thread for each of the node's cores.
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    gc.set_threshold(100_000)  # Imports make many objects and no garbage, and scanning them slows the start.
    received: list[int] = []

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        signal.alarm(1)  # An exception raised in a destructor or callback is lost, so it is raised until it lands.
        raise _Signalled

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, stop)
    sys.unraisablehook = lambda lost: None if received else sys.__unraisablehook__(lost)
    try:
        code = execute(sys.argv[1:], received)
    except _Signalled:
        code = 1
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM):
        signal.signal(number, signal.SIG_IGN)
    if received:
        say("Stopped by a signal. `run` and `power` resume from their checkpoints when repeated.", error=True)
    gc.freeze()  # Spares the interpreter a last scan of them all.
    sys.exit(128 + received[0] if received else code)


def execute(arguments: list[str], signals: list[int] | None = None) -> int:
    try:
        return sled.main(arguments, "sled", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except Exception as error:
        if os.environ.get("SLED_DEBUG"):
            raise
        if not signals:  # Otherwise the error is only how the interruption surfaced.
            say(f"Error: {' '.join(_explain(error).splitlines())}", error=True)
        return error.exit_code if isinstance(error, SledError | click.ClickException) else 1


def _explain(error: Exception) -> str:
    if isinstance(error, SledError):
        return str(error)
    if isinstance(error, click.ClickException):
        return f"{error.format_message()} See --help."
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --workers or fewer genes, or ask for more; --dry-run gives an estimate."
    if isinstance(error, OSError):
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        advice = (
            "Free some space and repeat the command; finished work is kept"
            if full
            else "Check the path and its permissions"
        )
        return f"{error.filename or 'Cannot write the results'}: {error.strerror or error}. {advice}."
    return f"Unexpected {type(error).__name__}: {error}. This is a bug; set SLED_DEBUG=1 for a traceback to report."
