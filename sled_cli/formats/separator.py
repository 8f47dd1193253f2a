"""Tells which mark separates the cells of delimited text."""

import itertools
import re
from collections import Counter

from sled_cli.formats.rows import PADDING
from sled_cli.formats.source import Source

# In order of preference. The later a mark is here, the likelier it is to stand inside a cell.
SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}

# Only the last of the lines that are read are judged, since those are past any title.
LINES_READ = 40
LINES_JUDGED = 30
# The start of a very wide line is enough. More is read than judged, so that a quoted cell at the cut is whole.
CHARACTERS_READ = 200_000
CHARACTERS_JUDGED = 100_000
# Separates a mark that is in every line but titles and remarks from one that is in some cells.
SHARE_OF_LINES = 0.6

_EXCEL_HINT = re.compile(r"sep=([,;|])")
_QUOTED_CELL = re.compile(r'(?<![^\s,;|\ufeff])"[^"]*(""[^"]*)*"(?![^\s,;|])')
# As in `1,5 2,5`.
_DECIMAL_COMMA_BEFORE_SPACE = re.compile(r",\d+ +-?\d")


def detect_separator(source: Source) -> str:
    """A key of SEPARATOR_NAMES. A file of one column has a tab."""
    first_line = next(source.lines(), "").strip(PADDING + '"')
    if hint := _EXCEL_HINT.fullmatch(first_line):
        return hint[1]
    lines = _lines_to_judge(source)
    candidates = [mark for mark in SEPARATOR_NAMES if _is_in_most(mark, lines)]
    if "," in candidates and _commas_are_decimal(lines):
        candidates.remove(",")
    if "|" in candidates and " " in candidates and _bar_is_in_an_id(lines[-1]):
        candidates.remove("|")
    if candidates[:2] == [";", ","] and _count_uneven(";", lines) > _count_uneven(",", lines):
        return ","  # The semicolons are lists inside cells, as in featureCounts' coordinates.
    return candidates[0] if candidates else "\t"


def _lines_to_judge(source: Source) -> list[str]:
    """With a letter in place of each quoted cell, which may hold any mark or span lines."""
    content = itertools.islice(filter(_is_content, source.lines()), LINES_READ)
    text = "\n".join(line[:CHARACTERS_READ].strip("\r\n") for line in content)
    lines = _QUOTED_CELL.sub("q", text).split("\n")
    return [line[:CHARACTERS_JUDGED] for line in lines[-LINES_JUDGED:]]


def _is_content(line: str) -> bool:
    is_blank = not line.strip(PADDING + ',;"')
    is_comment = line.lstrip(PADDING + '"').startswith(("#", "!"))
    return not is_blank and not is_comment


def _is_in_most(mark: str, lines: list[str]) -> bool:
    n_with_mark = sum(mark in line.strip(" ") for line in lines)
    return n_with_mark > SHARE_OF_LINES * len(lines)


def _commas_are_decimal(lines: list[str]) -> bool:
    """Whether the last two lines each have several numbers with decimal commas, between spaces."""
    return all(len(_DECIMAL_COMMA_BEFORE_SPACE.findall(line)) > 1 for line in lines[-2:])


def _bar_is_in_an_id(line: str) -> bool:
    """As in `A1BG|1 5.2 4.8`, where spaces make more cells than the bar does."""
    return line.count("|") == 1 and len(line.split()) > 2


def _count_uneven(mark: str, lines: list[str]) -> int:
    """How many lines differ from the usual count of `mark`. A header may have one fewer."""
    counts = [line.count(mark) for line in lines]
    usual, _ = Counter(counts).most_common(1)[0]
    in_header = counts[0]
    if in_header > 0 and in_header == usual - 1:
        counts = counts[1:]
    return sum(count != usual for count in counts)
