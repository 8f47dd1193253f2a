"""Everything that reaches the terminal or a log file."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import click

from sled_cli.notices import Notices

# The wait between a log's lines of progress doubles from the first to the longest, so that a long run writes few.
FIRST_LOG_SECONDS = 5
LONGEST_LOG_SECONDS = 300
SECONDS_IN = {"days": 86_400, "h": 3600, "min": 60}
BAR_LAYOUT = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
# The weight of the latest speed in the bar's estimate. It is below tqdm's 0.3, for a steadier time left.
BAR_SMOOTHING = 0.05


def say(text: str = "", error: bool = False) -> None:
    """Prints one line, to stderr if `error`. Names come from users' files, so control characters are not obeyed."""
    stream = sys.stderr if error else sys.stdout
    encoding = getattr(stream, "encoding", None) or "utf-8"
    visible = "".join(_visible(character) for character in text)
    encodable = visible.encode(encoding, "backslashreplace").decode(encoding)
    with suppress(BrokenPipeError):  # `sled run | head` is no failure.
        click.echo(encodable, err=error)


def say_table(header: list[str], rows: list[list[str]]) -> None:
    """Indented, with each column aligned to the left."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines)]
    for line in lines:
        padded = [cell.ljust(width) for cell, width in zip(line, widths)]
        say("  " + "  ".join(padded).rstrip())


def duration_text(seconds: float) -> str:
    """A whole number of the largest unit that the time holds twice, and at least 1 s."""
    for unit, unit_seconds in SECONDS_IN.items():
        if seconds >= 2 * unit_seconds:
            return f"{seconds / unit_seconds:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


@contextmanager
def console_notices(quiet: bool) -> Iterator[Notices]:
    """Notices that print to stderr: only the warnings if `quiet`.

    Messages wait for the next status or report of progress, or for the end. By then the inputs have passed their
    checks, so a refusal is the only line printed.
    """
    progress = _Progress()
    held: list[str] = []

    def release() -> None:
        while held:
            say(held.pop(0), error=True)

    def on_message(level: str, message: str) -> None:
        if level == "status":
            release()
            if not quiet:
                say(message, error=True)
        elif level == "warning" or not quiet:
            held.append(f"{level.capitalize()}: {message}")

    def on_progress(done: int, total: int) -> None:
        release()
        if not quiet:
            progress.show(done, total)

    try:
        yield Notices(on_message, on_progress)
    finally:
        progress.close()
    release()


def _visible(character: str) -> str:
    if character.isprintable():
        return character
    return character.encode("unicode_escape").decode("ascii")


@dataclass(frozen=True)
class _Start:
    seconds: float
    done: int  # A resumed run starts with work done, which says nothing of its speed.


class _Progress:
    """A bar on a terminal; in a log file, plain lines at growing intervals."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._start: _Start | None = None
        self._interval: float = FIRST_LOG_SECONDS
        self._next_line_after: float = FIRST_LOG_SECONDS

    def show(self, done: int, total: int) -> None:
        if done >= total:
            self.close()
        elif sys.stderr.isatty():
            self._draw(done, total)
        else:
            self._log(done, total)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None
        self._start = None

    def _draw(self, done: int, total: int) -> None:
        if self._bar is None:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # Its thread would be running when workers are forked.
            self._bar = tqdm(total=total, initial=done, bar_format=BAR_LAYOUT, leave=False, smoothing=BAR_SMOOTHING)
        self._bar.update(done - self._bar.n)

    def _log(self, done: int, total: int) -> None:
        if self._start is None:
            self._start = _Start(time.monotonic(), done)
        elapsed = time.monotonic() - self._start.seconds
        done_since_start = done - self._start.done
        if elapsed < self._next_line_after or done_since_start <= 0:
            return
        time_left = duration_text(elapsed * (total - done) / done_since_start)
        say(f"Progress: {done / total:.0%} after {duration_text(elapsed)}; about {time_left} left.", error=True)
        self._interval = min(2 * self._interval, LONGEST_LOG_SECONDS)
        self._next_line_after = elapsed + self._interval
