"""Delimited text: its separator, its rows, and the quick way to parse a regular body."""

import csv
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from sled_cli.errors import DataError
from sled_cli.formats.columns import Roles
from sled_cli.formats.format import Format, Request
from sled_cli.formats.geo import geo_sheet
from sled_cli.formats.grid import read_grid
from sled_cli.formats.layout import Layout
from sled_cli.formats.numbers import MISSING, NumberStyle
from sled_cli.formats.rows import PADDING, Row, head_of
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table, check_size
from sled_cli.resources import MAX_LINE

SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_QUOTED_CELL = re.compile(r'(?<![^\s,;|\ufeff])"[^"]*(""[^"]*)*"(?![^\s,;|])')
_OPEN_QUOTE = re.compile(r'(^|\t) *"([^"\t]|"")*\t')
# Arrow's cost for each column of each block outweighs its speed beyond this width.
WIDEST_FOR_ARROW = 10_000
csv.field_size_limit(MAX_LINE)


def detect_separator(source: Source) -> str:
    def is_content(line: str) -> bool:
        return bool(line.strip(PADDING + ',;"')) and not line.lstrip(PADDING + '"').startswith(("#", "!"))

    first = next(source.lines(), "").strip(PADDING + '"')
    if re.fullmatch(r"sep=[,;|]", first):  # Excel's own hint
        return first[-1]
    # The last lines of the head are past any title.
    lines = [line[:200_000].strip("\r\n") for line in itertools.islice(filter(is_content, source.lines()), 40)]
    bare = [line[:100_000] for line in _QUOTED_CELL.sub("q", "\n".join(lines)).split("\n")][-30:]
    present = [mark for mark in SEPARATOR_NAMES if sum(mark in line.strip(" ") for line in bare) > 0.6 * len(bare)]
    if "," in present and all(len(re.findall(r",\d+ +-?\d", line)) > 1 for line in bare[-2:]):
        present.remove(",")  # Decimal commas between spaces.
    if "|" in present and " " in present and bare[-1].count("|") == 1 < len(bare[-1].split()) - 1:
        present.remove("|")  # Ids such as A1BG|1.
    if present[:2] == [";", ","] and _spread(bare, ";") > _spread(bare, ","):
        return ","  # The semicolons are lists inside cells, as in featureCounts' coordinates.
    return present[0] if present else "\t"


def _spread(lines: list[str], mark: str) -> int:
    """How many lines differ from the usual count of `mark`. A header may have one fewer."""
    counts = [line.count(mark) for line in lines]
    usual = Counter(counts).most_common(1)[0][0]
    return sum(count != usual and not (index == 0 and 0 < count == usual - 1) for index, count in enumerate(counts))


def split_line(line: str, separator: str) -> list[str]:
    line = line.rstrip("\r\n").lstrip("\ufeff")
    if separator == " ":
        line = line.strip(PADDING)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    else:
        cells = line.split(None if separator == " " else separator)
    return [cell.strip(PADDING) for cell in cells]


def text_rows(source: Source, separator: str, ragged: bool = False) -> Iterator[Row]:
    """In `ragged` rows, no count of cells would show that a stray quotation mark had swallowed some."""
    numbered = enumerate(source.lines(), 1)
    opens_a_cell = re.compile(rf'(^|{re.escape(separator)})"([^"]|"")*$')
    for number, line in numbered:
        if ragged and separator == "\t" and '"' in line and _OPEN_QUOTE.search(line):
            yield Row(number, [cell.strip(PADDING + '"') for cell in line.split("\t")])
            continue
        if line.count('"') % 2 and not line.startswith(("#", "!")) and opens_a_cell.search(line):
            for _, following in itertools.islice(numbered, 20):  # A quoted cell may hold line breaks.
                line = line.rstrip("\r\n") + " " + following
                if line.count('"') % 2 == 0:
                    break
            else:
                raise DataError(f"{source.name}, line {number}: a quotation mark is never closed. Close or remove it.")
        cells = split_line(line, separator)
        if any(cells) and not (number == 1 and line.lstrip(PADDING + '"').startswith("sep=")):
            yield Row(number, cells)


def read_text(source: Source, request: Request) -> Table:
    separator = detect_separator(source)
    kind, quick = f"{SEPARATOR_NAMES[separator]}-separated text", partial(_parse_with_arrow, source, separator)
    return read_grid(source.name, kind, lambda: text_rows(source, separator), request, quick)


def _parse_with_arrow(
    source: Source, separator: str, layout: Layout, roles: Roles, style: NumberStyle
) -> tuple[dict[int, list[str]], np.ndarray] | None:
    """The quick way, for a regular body. None leaves anything irregular to `_parse_rows`, which can explain it."""
    if layout.closing_line or len(layout.names) > WIDEST_FOR_ARROW or source.encoding != "utf-8":
        return None
    keys = [str(index) for index in range(len(layout.names))]
    types = {key: pa.float64() for key in keys} | {keys[index]: pa.string() for index in roles.annotation}
    text: dict[int, list[str]] = {index: [] for index in roles.annotation}
    used, blocks, n_rows = [keys[index] for index in (*roles.annotation, *roles.values)], [], 0
    try:
        with source.stream() as stream:
            reader = arrow_csv.open_csv(
                stream,
                arrow_csv.ReadOptions(column_names=keys, skip_rows=layout.body[0].line - 1, block_size=4 << 20),
                arrow_csv.ParseOptions(delimiter=separator),
                arrow_csv.ConvertOptions(
                    column_types=types, null_values=MISSING, decimal_point=style.decimal, include_columns=used
                ),
            )
            for batch in reader:
                check_size(source.name, n_rows := n_rows + batch.num_rows, len(roles.values))
                blocks.append(batch.select(used[len(text) :]).to_tensor(null_to_nan=True, row_major=False).to_numpy().T)
                for index, cells in text.items():
                    cells += (
                        unicodedata.normalize("NFC", cell.strip(PADDING))
                        for cell in batch.column(keys[index]).to_pylist()
                    )
    except (pa.ArrowException, OSError, UnicodeError):
        return None
    if not blocks:
        return None
    values = np.concatenate(blocks, axis=1).T
    # Blank rows, remarks, comments and repeated headers can all have the full number of cells.
    irregular = np.isnan(values[np.isnan(values[:, 0])]).all(axis=1).any() or any(
        cell.startswith(("#", "!", "//", '"')) or cell == layout.names[0] for cell in text.get(0, [])
    )
    return None if irregular else (text, values)


def _read_rows(source: Source, ragged: bool) -> list[Iterable[Row]]:
    separator = detect_separator(source)
    head = head_of(text_rows(source, separator, ragged), lambda row: not row.is_comment, 30)
    return [geo_sheet(head) or text_rows(source, separator, ragged)]


TEXT = Format("text", lambda source: True, read_text, _read_rows)
