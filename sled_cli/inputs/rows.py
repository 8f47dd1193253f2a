"""Text, worksheets and Arrow tables as numbered rows of trimmed cells."""

import csv
import datetime
import itertools
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from sled_cli.errors import DataError
from sled_cli.inputs.source import MAX_LINE, Source

PADDING = " \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a"
SEPARATOR_NAMES = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
HEAD_LINES = 300
_QUOTED_CELL = re.compile(r'(?<![^\s,;|\ufeff])"[^"]*(""[^"]*)*"(?![^\s,;|])')
csv.field_size_limit(MAX_LINE)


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


def detect_separator(source: Source) -> str:
    def is_content(line: str) -> bool:
        return bool(line.strip(PADDING + ',;"')) and not line.lstrip(PADDING + '"').startswith(("#", "!"))

    first = next(source.lines(), "").strip(PADDING + '"')
    if re.fullmatch(r"sep=[,;|]", first):  # Excel's own hint
        return first[-1]
    # The last lines of the head are past any title.
    lines = [line.strip("\r\n") for line in head_of(source.lines(), is_content, 40) if is_content(line)]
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


def text_rows(source: Source, separator: str) -> Iterator[Row]:
    numbered = enumerate(source.lines(), 1)
    opens_a_cell = re.compile(rf'(^|{re.escape(separator)})"([^"]|"")*$')
    for number, line in numbered:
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


def cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return (value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)).strip(PADDING)


def worksheets(source: Source) -> dict[str, list[Row]]:
    import openpyxl  # Slow to import, and most runs do not need it.

    with source.reading((Exception,)), source.seekable() as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
        sheets = {}
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # Some writers record a wrong size.
            rows = [Row(number, list(map(cell_text, cells))) for number, cells in enumerate(sheet.values, 1)]
            if rows := [row for row in rows if any(row.cells)]:
                margin = min(next(index for index, cell in enumerate(row.cells) if cell) for row in rows)
                width = max(len(row.cells) for row in rows)
                sheets[sheet.title] = [
                    Row(line, (cells + [""] * (width - len(cells)))[margin:]) for line, cells in rows
                ]
    if not sheets:
        raise DataError(f"{source.name}: the workbook is empty. Check the step that wrote it.")
    return sheets


def arrow_table(source: Source) -> pa.Table:
    """With a pandas index, if one was stored, as the first columns."""
    from pyarrow import feather, parquet

    with source.reading((Exception,)), source.seekable() as file:
        content = pa.BufferReader(file.read())
        table = parquet.ParquetFile(content).read() if source.format == "Parquet" else feather.read_table(content)
        table.validate(full=True)
        for index in reversed((table.schema.pandas_metadata or {}).get("index_columns", [])):
            if isinstance(index, str) and index in table.column_names:
                name = "" if index.startswith("__index_level_") else index
                table = table.drop_columns(index).add_column(0, name, table[index])
            elif isinstance(index, dict) and (index["name"] or (index["start"], index["step"]) != (0, 1)):
                numbers = range(index["start"], index["stop"], index["step"])  # Evenly spaced ids are stored as a rule.
                table = table.add_column(0, index["name"] or "", pa.array(numbers))
        return table


def small_tables(source: Source) -> list[list[Row]]:
    """All the rows of a sheet, gene list or the like: one table, or one for each worksheet."""
    if source.format == "text":
        return [list(text_rows(source, detect_separator(source)))]
    if source.format == "xlsx":
        return list(worksheets(source).values())
    if source.format == "h5ad":
        raise DataError(f"{source.name}: an HDF5 file cannot serve here. Give a text, xlsx or Parquet table.")
    table = arrow_table(source)
    records = [table.column_names, *zip(*(column.to_pylist() for column in table.columns))]
    rows = [Row(number, list(map(cell_text, record))) for number, record in enumerate(records)]
    return [[row for row in rows if any(row.cells)]]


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
