"""The errors that users can fix. Each message names the file, the place and the remedy."""

import difflib
from collections.abc import Iterable, Sequence

# Names and reasons come from users' files and may be of any length, but a message is one line.
LONGEST_NAME = 80
LONGEST_REASON = 200
# difflib's ratio, from 0 to 1. At 0.5, half of the two words' letters match.
LEAST_SIMILARITY = 0.5


class SledError(Exception):
    """A run cannot go on."""

    exit_code = 1


class DataError(SledError, ValueError):
    """An input cannot be used as it is."""


class UntestableDesign(DataError):
    """The sheet is sound, but these samples cannot answer the question."""


class UsageError(SledError, ValueError):
    """The options make no sense."""

    exit_code = 2


class NameTaken(SledError):
    """A file that sled did not write stands where it would write."""

    def __init__(self, path: object) -> None:
        super().__init__(
            f"{path} is in the way, and sled has no record of writing it. Move it, or use another folder. Even --force "
            "replaces only sled's own files."
        )


class SledWarning(UserWarning):
    """Something that may make a result wrong. The command line prints these."""


def listing(items: Sequence[object], most: int = 5) -> str:
    """The first items in quotes and a count of the rest, such as `'a', 'b' and 3 more`."""
    names = [str(item)[:LONGEST_NAME] for item in items[:most]]
    text = ", ".join(repr(name) for name in names)
    if len(items) > most:
        text += f" and {len(items) - most:,} more"
    return text


def reason_of(error: Exception) -> str:
    """Another library's error, on one line, to be quoted in a message of ours."""
    one_line = " ".join(str(error).split())
    return one_line[:LONGEST_REASON] or type(error).__name__


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A question to end a message with, after a space of its own. It is empty if no choice is near the word."""
    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=LEAST_SIMILARITY)
    if not nearest:
        return ""
    return f" Did you mean {nearest[0]!r}?"


def counted(count: int, noun: str) -> str:
    """Such as `1 gene` or `1,200 genes`, for a noun whose plural adds an s."""
    if count != 1:
        noun += "s"
    return f"{count:,} {noun}"
