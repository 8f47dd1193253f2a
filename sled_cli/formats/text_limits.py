"""Stops a file that would take minutes, or all the memory, to turn out to be no table."""

from sled_cli.errors import DataError
from sled_cli.formats.rows import COMMENT_MARKS
from sled_cli.resources import MAX_BLANK_LINES, MAX_COLUMNS, MAX_COMMENT_LINES, MAX_IDLE_BYTES, MAX_LINE, MAX_TEXT_BYTES

# The separator is not known yet, so each that a file could have is counted.
_SEPARATORS = "\t,;| "
# All that a row of empty cells consists of.
_FILLER = _SEPARATORS + '\r\n"\ufeff\xa0'


class TextLimits:
    """The running counts of one pass through a file."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._lines = 0
        self._characters = 0
        self._blank_lines = 0
        self._comment_lines = 0
        self._idle_characters = 0

    def count(self, line: str) -> None:
        """Raises DataError at the first limit that is passed. A usual line is spared all but three comparisons."""
        self._lines += 1
        self._characters += len(line)
        if not line[0].isalnum():
            self._count_if_idle(line)
        if len(line) > MAX_COLUMNS:
            n_separators = max(line.count(separator) for separator in _SEPARATORS)
            self._hold(n_separators, MAX_COLUMNS, "columns")
            # A line is read only as far as the limit, so one that reaches it counts as longer.
            self._hold(len(line) + 1, MAX_LINE, "characters in a line")
        if self._characters > MAX_TEXT_BYTES:
            raise self._past(MAX_TEXT_BYTES, "characters after decompression")

    def _count_if_idle(self, line: str) -> None:
        content = line.lstrip(_FILLER)
        if not content:
            self._blank_lines += 1
        elif content.startswith(COMMENT_MARKS):
            self._comment_lines += 1
        else:
            return
        self._idle_characters += len(line)
        self._hold(self._blank_lines, MAX_BLANK_LINES, "blank lines")
        self._hold(self._comment_lines, MAX_COMMENT_LINES, "comment lines")
        self._hold(self._idle_characters, MAX_IDLE_BYTES, "characters in lines without data")

    def _hold(self, count: int, limit: int, what: str) -> None:
        if count > limit:
            raise self._past(limit, what)

    def _past(self, limit: int, what: str) -> DataError:
        return DataError(
            f"{self._name}, line {self._lines:,}: past the limit of {limit:,} {what}. Check that this is the "
            "right file, and remove what is not needed."
        )
