"""What reaches the terminal or a log file, and when."""

import io
import sys
from types import SimpleNamespace

import pytest

from sled_cli.cli import console
from sled_cli.cli.console import console_notices, duration_text, say


class Terminal(io.StringIO):
    def isatty(self):
        return True


class ClosedPipe(io.StringIO):
    attempts = 0

    def flush(self):
        self.attempts += 1
        raise BrokenPipeError


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(seconds=0)
    monkeypatch.setattr(console, "time", SimpleNamespace(monotonic=lambda: clock.seconds))
    return clock


def test_control_characters_in_a_name_are_shown_and_not_obeyed(capsys):
    say("TNF-α\x1b[2J\r\n")
    assert capsys.readouterr().out == "TNF-α\\x1b[2J\\r\\n\n"


def test_a_letter_that_the_terminal_lacks_is_escaped(monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, "latin-1"))
    say("é α")
    assert written.getvalue() == b"\xe9 \\u03b1\n"


def test_a_reader_that_has_gone_is_no_failure(monkeypatch):
    pipe = ClosedPipe()
    monkeypatch.setattr(sys, "stdout", pipe)
    say("Results")
    assert pipe.attempts == 1


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0.01, "1 s"), (119, "119 s"), (120, "2 min"), (7140, "119 min"), (7200, "2 h"), (172_800, "2 days")],
)
def test_a_duration_is_in_the_largest_unit_that_it_holds_twice(seconds, text):
    assert duration_text(seconds) == text


def test_messages_wait_for_the_work_to_start_and_come_once_in_order(capsys):
    with console_notices(quiet=False) as notices:
        notices.note("Read x.tsv.")
        notices.warn("Few samples.")
        notices.note("Read x.tsv.")
        assert capsys.readouterr().err == ""
        notices.on_progress(0, 10)
        assert capsys.readouterr().err == "Note: Read x.tsv.\nWarning: Few samples.\n"
        notices.note("Done.")
    assert capsys.readouterr() == ("", "Note: Done.\n")


def test_quiet_keeps_only_the_warnings(capsys, clock):
    with console_notices(quiet=True) as notices:
        notices.note("Read x.tsv.")
        notices.warn("Few samples.")
        notices.on_progress(1, 10)
        clock.seconds = 100
        notices.on_progress(5, 10)
    assert capsys.readouterr().err == "Warning: Few samples.\n"


def test_a_log_gets_lines_at_doubling_intervals_up_to_five_minutes(capsys, clock):
    logged_at = []
    with console_notices(quiet=False) as notices:
        for clock.seconds in range(0, 1000, 5):
            notices.on_progress(clock.seconds, 1000)
            if capsys.readouterr().err:
                logged_at.append(clock.seconds)
    assert logged_at == [5, 15, 35, 75, 155, 315, 615, 915]


def test_the_time_left_comes_from_the_work_done_since_resuming(capsys, clock):
    with console_notices(quiet=False) as notices:
        for clock.seconds, done in [(1000, 50), (1010, 50), (1020, 60), (2000, 100)]:
            notices.on_progress(done, 100)
    assert capsys.readouterr().err == "Progress: 60% after 20 s; about 80 s left.\n"


def test_a_terminal_gets_a_bar_that_is_wiped_at_the_end(monkeypatch):
    terminal = Terminal()
    monkeypatch.setattr(sys, "stderr", terminal)
    with console_notices(quiet=False) as notices:
        notices.on_progress(25, 100)
        notices.on_progress(50, 100)
        assert " 25%|" in terminal.getvalue()
        notices.on_progress(100, 100)
        assert terminal.getvalue().endswith(" \r")
    assert "\n" not in terminal.getvalue()
