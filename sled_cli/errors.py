"""The errors that users can fix. Each message names the file, the place and the remedy."""

import difflib
from collections.abc import Iterable, Sequence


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
    shown = ", ".join(repr(str(item)[:80]) for item in items[:most])
    return shown + (f" and {len(items) - most:,} more" if len(items) > most else "")


def reason_of(error: Exception) -> str:
    """Another library's error, on one line, to be quoted in a message of ours."""
    return " ".join(str(error).split())[:200] or type(error).__name__


def suggestion(word: str, choices: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(word.lower(), list(choices), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
