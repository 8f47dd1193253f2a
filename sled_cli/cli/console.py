"""Everything that reaches the terminal or a log file."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from sled_cli.notices import Notices

FIRST_LOG_SECONDS, LONGEST_LOG_SECONDS = 5, 300


def say(text: str = "", error: bool = False) -> None:
    """Names come from users' files, so control characters are shown, not obeyed."""
    shown = "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)
    encoding = getattr(sys.stderr if error else sys.stdout, "encoding", None) or "utf-8"
    with suppress(BrokenPipeError):  # `sled run | head` is no failure.
        click.echo(shown.encode(encoding, "backslashreplace").decode(encoding), err=error)


def say_table(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        say("  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())


def duration_text(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"


class _Progress:
    """A bar on a terminal; in a log file, plain lines at growing intervals."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._start: tuple[float, int] | None = None
        self._next_line = self._interval = float(FIRST_LOG_SECONDS)

    def __call__(self, done: int, total: int) -> None:
        if done >= total:
            self.close()
        elif sys.stderr.isatty():
            self._draw(done, total)
        else:
            self._log(done, total)

    def _draw(self, done: int, total: int) -> None:
        if self._bar is None:
            from tqdm import tqdm

            tqdm.monitor_interval = 0  # Its thread would be running when workers are forked.
            layout = "{percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
            self._bar = tqdm(total=total, initial=done, bar_format=layout, leave=False, smoothing=0.05)
        self._bar.update(done - self._bar.n)

    def _log(self, done: int, total: int) -> None:
        started, before = self._start = self._start or (time.monotonic(), done)
        elapsed = time.monotonic() - started
        if elapsed >= self._next_line and done > before:
            left = duration_text(elapsed * (total - done) / (done - before))
            say(f"Progress: {done / total:.0%} after {duration_text(elapsed)}; about {left} left.", error=True)
            self._interval = min(2 * self._interval, LONGEST_LOG_SECONDS)
            self._next_line = elapsed + self._interval

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = self._start = None


@contextmanager
def console_notices(quiet: bool) -> Iterator[Notices]:
    """Messages wait until the inputs have passed their checks, so that a refusal is the only line printed."""
    progress = _Progress()
    held: list[str] = []

    def release() -> None:
        while held:
            say(held.pop(0), error=True)

    def on_message(level: str, message: str) -> None:
        if level == "warning" or not quiet:
            held.append(f"{level.capitalize()}: {message}")

    def on_progress(done: int, total: int) -> None:
        release()
        if not quiet:
            progress(done, total)

    try:
        yield Notices(on_message, on_progress)
    finally:
        progress.close()
    release()
