"""Numbered rows of trimmed cells, whatever format they came from."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

# What does not show at the ends of a cell: spaces of several kinds, a byte-order mark, and DOS's end of file.
PADDING = " \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a"
COMMENT_MARKS = ("#", "!", "//")
# Guesses about a table rest on at most this many of its first rows, so that a longer one costs no more.
HEAD_LINES = 300
# Below this, a double holds every whole number exactly.
_EXACT_WHOLE_NUMBERS = 1e15


class Row(NamedTuple):
    """One row of a table. `width` and `first_filled` need a cell that is not empty."""

    line: int  # where it is in its file, for messages
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return first.startswith(COMMENT_MARKS) and first != "#N/A"  # Excel's word for a failed look-up is a gap.

    @property
    def is_title(self) -> bool:
        """In a table of several columns: one cell, at the start of its row."""
        return self.filled == 1 and bool(self.cells[0])

    @property
    def filled(self) -> int:
        """How many cells have something in them."""
        return len(self.cells) - self.cells.count("")

    @property
    def first_filled(self) -> int:
        """The index of the first cell with something in it."""
        return next(index for index, cell in enumerate(self.cells) if cell)

    def cell(self, index: int) -> str:
        """Empty past the row's end."""
        return self.cells[index] if index < len(self.cells) else ""

    @property
    def width(self) -> int:
        """Up to the last cell with something in it."""
        return next(index for index in range(len(self.cells), 0, -1) if self.cells[index - 1])


def head_of(rows: Iterable[Row], n_wanted: int) -> list[Row]:
    """Enough leading rows to hold `n_wanted` that are not comments, however many comments come first."""
    head = []
    n_seen = 0
    for row in rows:
        head.append(row)
        if not row.is_comment:
            n_seen += 1
        if n_seen == n_wanted:
            break
    return head


def cell_text(value: object) -> str:
    """A typed cell as one would write it: None is empty, 1001.0 is 1001, and a time of midnight is only its date."""
    if value is None:
        return ""
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < _EXACT_WHOLE_NUMBERS
        return str(int(value) if is_whole else value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    text = value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
    if not text.isprintable():
        text = storable(text)
    return text.strip(PADDING)


def storable(text: str) -> str:
    """A table cannot hold a NUL, nor half of a surrogate pair, so these are spelt out."""
    return text.encode(errors="backslashreplace").decode().replace("\0", r"\x00")


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells among the later rows, which are past any title. The last row settles a tie."""
    later_rows = rows[len(rows) // 2 :]
    counts = Counter(len(row.cells) for row in reversed(later_rows))
    width, _ = counts.most_common(1)[0]
    return width


def aligned_header(header: Row, body: list[Row]) -> list[str]:
    """The header with a name for each column. R's write.table leaves out the name of the first, which becomes ""."""
    if not body:
        return header.cells
    names = header.cells[: header.width]
    if not names[0] or not _is_one_name_short(header, body):
        return names
    # A spreadsheet pads a short header, which then looks like one whose last column has no name.
    is_padded = len(header.cells) > len(names)
    if is_padded and not _could_be_row_names([row.cells[0] for row in body[:HEAD_LINES]]):
        return [*names, ""]
    return ["", *names]


def _is_one_name_short(header: Row, body: list[Row]) -> bool:
    one_more = header.width + 1
    widths = [row.width for row in body[:HEAD_LINES]]
    if widths.count(one_more) > len(widths) / 2:
        return True
    # Where the last column is mostly empty, the rows still have a cell for it, and the header has none.
    return max(widths) == one_more and usual_width(body) == one_more and len(header.cells) < one_more


def _could_be_row_names(cells: list[str]) -> bool:
    """R's are distinct, and no measurements."""
    n_fractions = sum(re.fullmatch(r"-?\d+[.,]\d+", cell) is not None for cell in cells)
    return 2 * len(set(cells)) > len(cells) and 2 * n_fractions < len(cells)
