"""Numbered rows of trimmed cells, whatever format they came from."""

import datetime
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

PADDING = " \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a"
HEAD_LINES = 300


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return first.startswith(("#", "!", "//")) and first != "#N/A"

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def width(self) -> int:
        """Up to the last cell with something in it."""
        return next(index for index in range(len(self.cells), 0, -1) if self.cells[index - 1])


def head_of(items: Iterable[Any], is_content: Callable[[Any], bool], most: int = HEAD_LINES) -> list[Any]:
    """Enough leading items to hold `most` with content, however many comments come first."""
    head, seen = [], 0
    for item in items:
        head.append(item)
        seen += is_content(item)
        if seen == most:
            break
    return head


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    return text.strip(PADDING) if text.isprintable() else storable(text).strip(PADDING)


def storable(text: str) -> str:
    """A table cannot hold a NUL, nor half of a surrogate pair, so these are spelt out."""
    return text.encode(errors="backslashreplace").decode().replace("\0", r"\x00")


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells among the later rows, which are past any title."""
    return Counter(len(row.cells) for row in reversed(rows[len(rows) // 2 :])).most_common(1)[0][0]


def aligned_header(header: Row, body: list[Row]) -> list[str]:
    """The header with a name for each column. R's write.table leaves out the name of the first."""
    if not body:
        return header.cells
    names, width = header.cells[: header.width], max(row.width for row in body[:HEAD_LINES])
    if names[0] and Counter(row.width for row in body[:HEAD_LINES])[len(names) + 1] > min(len(body), HEAD_LINES) / 2:
        return ["", *names]
    if names[0] and width == len(names) + 1 == usual_width(body) and len(header.cells) < width:
        return ["", *names]
    return names
