"""Which rows stand above a table's values and describe its columns. They are told by what they have above numbers."""

import itertools
import re
from dataclasses import dataclass

from sled_cli.formats.columns import ASSAY_FACT_NAMES, is_counter_name, is_id_name, plain_name
from sled_cli.formats.fact_names import is_sample_fact
from sled_cli.formats.numbers import is_gap, looks_numeric, mostly_numeric
from sled_cli.formats.rows import Row

# The rows that show which columns hold numbers are spread over the last third of those at hand.
ROWS_TO_TELL_COLUMNS = 7
# A row is judged by at most this many of its cells, and at least so many if it has them.
MOST_COLUMNS_JUDGED = 400
FEWEST_COLUMNS_JUDGED = 4
FEWEST_ROWS_OF_VALUES = 3
# Between two rows of words, more rows of numbers than this are not all facts about the samples.
MOST_ROWS_OF_NUMBERS = 20

# What stands in place of a number is no word: a spreadsheet's error, a limit of detection, a failed measurement.
_IN_PLACE_OF_A_NUMBER = re.compile(r"[#<>].*|n\.?[dq]\.?|b?l{1,2}o[dq]|b[dq]l|-+", re.IGNORECASE)


def is_word(cell: str) -> bool:
    return not is_gap(cell) and not looks_numeric(cell) and not _IN_PLACE_OF_A_NUMBER.fullmatch(cell)


def is_assay_fact(row: Row) -> bool:
    """Whether its label is that of a limit or a rate which instruments give for each assay."""
    label = row.cells[row.first_filled]
    name = plain_name(label)
    return name in ASSAY_FACT_NAMES and (name != "success" or "%" in label)  # Alone, it may be a sample's outcome.


@dataclass(frozen=True)
class Columns:
    """What the later rows of a table show of its columns."""

    later_rows: list[Row]
    judged: list[int]  # some columns of numbers, from the right half, since annotation may fill the left

    @property
    def first_judged(self) -> int:
        return self.judged[0] if self.judged else 0

    @classmethod
    def below(cls, rows: list[Row]) -> "Columns":
        rows = [row for row in rows if not is_assay_fact(row)] or rows
        last_third = rows[-max(FEWEST_ROWS_OF_VALUES, len(rows) // 3) :]
        later_rows = last_third[:: max(1, len(last_third) // ROWS_TO_TELL_COLUMNS)]
        columns = cls(later_rows, [])
        width = max(len(row.cells) for row in later_rows)
        some = range(1, width, max(1, width // (2 * MOST_COLUMNS_JUDGED)))
        of_numbers = [index for index in some if columns.holds_numbers(index)]
        return cls(later_rows, of_numbers[-max(FEWEST_COLUMNS_JUDGED, len(of_numbers) // 2) :])

    def holds_numbers(self, index: int) -> bool:
        cells = [row.cell(index) for row in self.later_rows]
        return any(map(looks_numeric, cells)) and mostly_numeric(cells)

    def cells_of(self, row: Row) -> list[str]:
        """What the row has above numbers, without gaps."""
        return [row.cell(index) for index in self.judged if not is_gap(row.cell(index))]

    def are_filled_by(self, row: Row) -> bool:
        return 2 * len(self.cells_of(row)) > len(self.judged)

    def are_described_by(self, row: Row) -> bool:
        """Whether it has words above them, and no number. Among distinct ids, a few may be numbers."""
        cells = self.cells_of(row)
        if not any(looks_numeric(cell) or cell.startswith("#") for cell in cells):  # A spreadsheet's errors are values.
            return bool(cells)
        return 2 * len(set(filter(is_word, cells))) > len(cells)


def rows_above(header: Row, earlier: list[Row], columns: Columns) -> list[Row]:
    """Those of the `earlier` rows that belong to the header, though they fill too little of their line to be it."""
    rows = [header]
    for row in reversed(earlier):
        is_as_wide = len(row.cells) >= header.width
        is_merged = row.line + 1 == rows[0].line and was_merged(row, columns)
        if not is_as_wide or not (columns.are_filled_by(row) or is_merged):
            break
        rows.insert(0, row)
    return rows[:-1]


def rows_below(header: Row, later: list[Row], columns: Columns) -> list[Row]:
    """Those of the `later` rows that belong to the header: all down to its last row of words."""
    n_rows = 0
    for position, row in enumerate(later[:-FEWEST_ROWS_OF_VALUES]):
        n_skipped = position - n_rows
        starts_another_table = bool(row.cells[0]) and row.cells[0] == header.cells[0] and columns.are_filled_by(row)
        if starts_another_table or n_skipped > min(MOST_ROWS_OF_NUMBERS, len(later) - position):
            break
        if _is_labelled_like_the_data(row, columns):
            continue
        is_unlike_the_data = (
            columns.are_described_by(row)
            or _is_labelled_as_header(row, columns)
            or _names_the_indent(row, header, columns)
        )
        if (n_skipped == 0 and is_unlike_the_data) or _is_surely_header(row, columns):
            n_rows = position + 1
    return later[:n_rows]


def _is_labelled_like_the_data(row: Row, columns: Columns) -> bool:
    """As `ENSG00000000003` is, above `ENSG00000000419`. Its words are then bad values."""
    stem, n_numbers = re.subn(r"\d+", "0", row.cells[0])
    return n_numbers > 0 and any(re.sub(r"\d+", "0", later.cells[0]) == stem for later in columns.later_rows)


def _is_labelled_as_header(row: Row, columns: Columns) -> bool:
    """A row of numbers belongs to the header only if its cells beside the values are unlike those of the data."""
    start = row.first_filled
    label = row.cells[start]
    labels_below = [later.cell(start) for later in columns.later_rows]
    if not is_word(label) or label in labels_below:
        return False
    if is_assay_fact(row) or is_id_name(label):
        return True
    if start > 0 and all(later.cells[0] for later in columns.later_rows):
        return True
    is_above_row_numbers = all(cell.isdecimal() for cell in labels_below)
    if is_above_row_numbers and is_counter_name(label):
        return True
    return (is_above_row_numbers or is_sample_fact(label)) and _lacks_annotation(row, columns)


def _lacks_annotation(row: Row, columns: Columns) -> bool:
    """Whether the cell after its label is empty, where the rows of data have something."""
    index = row.first_filled + 1
    return not row.cell(index) and all(later.cell(index) for later in columns.later_rows)


def _names_the_indent(row: Row, header: Row, columns: Columns) -> bool:
    """Whether it gives a name such as `gene` to one of the columns that the header has left without one."""
    if header.first_filled == 0:
        return False
    indent = range(header.first_filled + 1)
    names = [index for index in indent if is_id_name(row.cell(index))]
    return any(all(later.cell(index) != row.cell(index) for later in columns.later_rows) for index in names)


def _is_surely_header(row: Row, columns: Columns) -> bool:
    """One word throughout could be a gene that failed in every sample."""
    if names_only_the_annotation(row, columns):
        return True
    is_varied = len(set(filter(is_word, map(row.cell, _from_first_number(columns))))) > 1
    return columns.are_filled_by(row) and columns.are_described_by(row) and is_varied


def _from_first_number(columns: Columns) -> list[int]:
    """The left half too, since it may hold all of one group."""
    step = max(1, columns.first_judged // MOST_COLUMNS_JUDGED)
    return [*filter(columns.holds_numbers, range(1, columns.first_judged, step)), *columns.judged]


def names_only_the_annotation(row: Row, columns: Columns) -> bool:
    """As the last row of a header does where the rows above it name the values' columns."""
    if any(map(row.cell, columns.judged)):
        return False
    return row.filled == 1 or any(is_id_name(cell) or is_counter_name(cell) for cell in row.cells if is_word(cell))


def was_merged(row: Row, columns: Columns) -> bool:
    """Whether each word seems to stand for the empty cells after it, as a spreadsheet saves merged cells."""
    above_numbers = map(row.cell, _from_first_number(columns))
    cells = list(itertools.dropwhile(lambda cell: not cell, above_numbers))
    words = [cell for cell in cells if cell]
    if len(words) < 2 or len(words) == len(cells) or not all(map(is_word, words)):
        return False
    if any(word == following for word, following in itertools.pairwise(words)):
        return False
    return 2 * len(words) <= len(cells) or 2 * len(set(words)) <= len(words)
