"""Every failure ends in one line that names a remedy, and in the documented exit code."""

import errno
import signal

import pytest

from sled_cli.cli.main import execute
from sled_cli.errors import DataError, UsageError
from sled_cli.version import VERSION
from tests.support import refused, sled

FREE_SPACE = "Free some space and repeat the command; finished work is kept."


@pytest.fixture
def failing_report(monkeypatch):
    """Call it with the error that `sled report` is to meet after it has warned of something."""
    monkeypatch.delenv("SLED_DEBUG", raising=False)

    def fail_with(error):
        def redraw(folder, settings, notices):
            notices.warn("Something is odd.")
            raise error

        monkeypatch.setattr("sled_cli.commands.report.redraw", redraw)

    return fail_with


@pytest.mark.parametrize(
    ("error", "code", "line"),
    [
        (DataError("x.tsv: is\nempty."), 1, "x.tsv: is empty."),
        (UsageError("Drop one."), 2, "Drop one."),
        (
            MemoryError(),
            1,
            "Out of memory. Use fewer --workers or fewer genes, or ask for more; --dry-run gives an estimate.",
        ),
        (OSError(errno.ENOSPC, "No space"), 1, f"Cannot write the results: No space. {FREE_SPACE}"),
        (OSError(errno.EDQUOT, "Over quota", "out/a"), 1, f"out/a: Over quota. {FREE_SPACE}"),
        (OSError(errno.EFBIG, "Too large", "out/a"), 1, f"out/a: Too large. {FREE_SPACE}"),
        (OSError(errno.EACCES, "Denied", "out"), 1, "out: Denied. Check the path and its permissions."),
        (OSError("Stale handle"), 1, "Cannot write the results: Stale handle. Check the path and its permissions."),
        (KeyError("p"), 1, "Unexpected KeyError: 'p'. This is a bug; set SLED_DEBUG=1 for a traceback to report."),
    ],
)
def test_a_failure_is_the_only_line_printed(failing_report, capsys, error, code, line):
    failing_report(error)
    assert execute(["report", "results"]) == code
    assert capsys.readouterr() == ("", f"Error: {line}\n")


def test_sled_debug_gives_the_traceback(failing_report, monkeypatch):
    failing_report(KeyError("p"))
    monkeypatch.setenv("SLED_DEBUG", "1")
    with pytest.raises(KeyError):
        execute(["report", "results"])


def test_an_error_that_a_signal_caused_is_not_called_a_bug(failing_report, capsys):
    failing_report(RuntimeError("The pool is broken."))
    assert execute(["report", "results"], [signal.SIGTERM]) == 1
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(("command", "mention"), [("run --sede 1", "--sede"), ("merge", "DIR"), ("walk", "walk")])
def test_a_mistyped_command_points_to_the_help(command, mention):
    refused(command, mention, "See --help.", code=2)


def test_no_command_shows_the_commands():
    assert "Commands:" in sled("", expect=2).err


def test_the_version_is_printed():
    assert sled("--version").out == f"sled, version {VERSION}\n"
