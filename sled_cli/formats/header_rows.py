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
# Fewer values could be 1, 2, 3... by chance.
FEWEST_COLUMNS_NUMBERED = 8
# Between two rows of words, more rows of numbers than this are not all facts about the samples.
MOST_ROWS_OF_NUMBERS = 20

# What stands in place of a number is no word: a spreadsheet's error, a limit of detection, a failed measurement.
_IN_PLACE_OF_A_NUMBER = re.compile(r"[#<>].*|n\.?[dq]\.?|b?l{1,2}o[dq]|b[dq]l|-+", re.IGNORECASE)


def is_word(cell: str) -> bool:
    return not is_gap(cell) and not looks_numeric(cell) and not _IN_PLACE_OF_A_NUMBER.fullmatch(cell)


def is_assay_fact(row: Row) -> bool:
    return is_assay_label(row.cells[row.first_filled])


def is_assay_label(label: str) -> bool:
    """Whether it is that of a limit or a rate which instruments give for each assay."""
    name = plain_name(label)
    if name == "success":  # Alone, it may be a sample's outcome.
        return "%" in label
    if name.startswith("lod"):  # Such as `LOD (calc.)`. In another case, it may be a gene.
        return re.match(r"LOD\b", label) is not None
    return name in ASSAY_FACT_NAMES


@dataclass(frozen=True)
class Columns:
    """What the later rows of a table show of its columns."""

    later_rows: list[Row]
    of_numbers: list[int]  # those after the first that hold numbers, or an even spread of them

    @classmethod
    def below(cls, rows: list[Row]) -> "Columns":
        rows = [row for row in rows if not is_assay_fact(row)] or rows
        last_third = rows[-max(FEWEST_ROWS_OF_VALUES, len(rows) // 3) :]
        later_rows = last_third[:: max(1, len(last_third) // ROWS_TO_TELL_COLUMNS)]
        columns = cls(later_rows, [])
        width = max(len(row.cells) for row in later_rows)
        spread = range(1, width, max(1, width // (2 * MOST_COLUMNS_JUDGED)))
        return cls(later_rows, list(filter(columns.holds_numbers, spread)))

    @property
    def judged(self) -> list[int]:
        """Those that surely hold values: the right half, since numbers of annotation may fill the left."""
        return self.of_numbers[-max(FEWEST_COLUMNS_JUDGED, len(self.of_numbers) // 2) :]

    @property
    def first_judged(self) -> int:
        return self.judged[0] if self.judged else 0

    def cells_in(self, index: int) -> list[str]:
        return [row.cell(index) for row in self.later_rows]

    def holds_numbers(self, index: int) -> bool:
        cells = self.cells_in(index)
        return any(map(looks_numeric, cells)) and mostly_numeric(cells)

    def cells_of(self, row: Row) -> list[str]:
        """What the row has above the values, without gaps."""
        return [row.cell(index) for index in self.judged if not is_gap(row.cell(index))]

    def are_filled_by(self, row: Row) -> bool:
        return 2 * len(self.cells_of(row)) > len(self.judged)

    def are_numbered_by(self, row: Row) -> bool:
        """Whether it counts them, from 0 or 1 on."""
        if len(self.of_numbers) < FEWEST_COLUMNS_NUMBERED or not all(
            row.cell(index).isdecimal() for index in self.judged
        ):
            return False
        numbered = [index for index in self.of_numbers if row.cell(index).isdecimal()]
        offsets = {int(row.cell(index)) - index for index in numbered}
        return len(offsets) == 1 and min(offsets) <= 0

    def are_described_by(self, row: Row) -> bool:
        """Whether it has words above them, and no number. Among distinct ids, a few may be numbers."""
        cells = self.cells_of(row)
        # A spreadsheet's errors stand for values.
        has_values = any(looks_numeric(row.cell(index)) or row.cell(index).startswith("#") for index in self.of_numbers)
        if not has_values:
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
    """Those of the `later` rows that belong to the header: all down to the last that shows it."""
    n_rows = 0
    indent = header.first_filled  # the least of the rows so far
    for position, row in enumerate(later[:-FEWEST_ROWS_OF_VALUES]):
        n_skipped = position - n_rows
        starts_another_table = bool(row.cells[0]) and row.cells[0] == header.cells[0] and columns.are_filled_by(row)
        if starts_another_table or n_skipped > min(MOST_ROWS_OF_NUMBERS, len(later) - position):
            break
        if not _is_labelled_like_the_data(row, columns) and (
            _is_surely_header(row, columns)
            or (n_skipped == 0 and _may_be_header(row, header, n_rows > 0, columns))
            or (indent > 0 and _names_the_indent(row, indent, columns))
        ):
            n_rows = position + 1
        indent = min(indent, row.first_filled)
    return later[:n_rows]


def _is_labelled_like_the_data(row: Row, columns: Columns) -> bool:
    """As `ENSG00000000003` is, above `ENSG00000000419`. Its words are then bad values."""
    stem, n_numbers = re.subn(r"\d+", "0", row.cells[0])
    return n_numbers > 0 and any(re.sub(r"\d+", "0", label) == stem for label in columns.cells_in(0))


def _is_surely_header(row: Row, columns: Columns) -> bool:
    """Wherever it stands. One word throughout could be a gene that failed in every sample."""
    if not any(map(row.cell, columns.judged)) and _has_a_known_name(row, columns):
        return True
    words = filter(is_word, map(row.cell, columns.of_numbers))
    is_varied = len(set(map(plain_name, words))) > 1
    return columns.are_filled_by(row) and columns.are_described_by(row) and is_varied


def _may_be_header(row: Row, header: Row, is_stacked: bool, columns: Columns) -> bool:
    """If it follows on at once. A lone word below a single header row is more likely a gene's bad value."""
    has_enough = is_stacked or columns.are_filled_by(row) or was_merged(row, columns)
    has_words = (has_enough and columns.are_described_by(row)) or names_only_the_annotation(row, header, columns)
    return has_words or is_assay_fact(row) or columns.are_numbered_by(row) or _has_numbers_of_samples(row, columns)


def _has_numbers_of_samples(row: Row, columns: Columns) -> bool:
    """Their ids or ages, say. Only the cells beside such numbers tell them from values."""
    label = row.cells[0]
    labels_below = columns.cells_in(0)
    if not is_word(label) or label in labels_below:
        return False
    lacks_annotation = not row.cell(1) and all(columns.cells_in(1))
    if is_sample_fact(label):
        return lacks_annotation
    if not all(cell.isdecimal() for cell in columns.cells_of(row)):
        return False
    is_above_numbers = all(cell.isdecimal() for cell in labels_below)
    return is_id_name(label) or (is_above_numbers and (lacks_annotation or is_counter_name(label)))


def _names_the_indent(row: Row, indent: int, columns: Columns) -> bool:
    """Whether it names the columns that an indented header has left without names."""
    with_words = [index for index in range(indent + 1) if is_word(row.cell(index))]
    unlike_the_data = [row.cell(index) for index in with_words if row.cell(index) not in columns.cells_in(index)]
    if any(is_id_name(name) or is_counter_name(name) for name in unlike_the_data):
        return True
    return row.first_filled < indent and columns.are_described_by(row)


def names_only_the_annotation(row: Row, header: Row, columns: Columns) -> bool:
    """As the last row of a header does where the rows above it name the values' columns."""
    if any(map(row.cell, columns.judged)):
        return False
    names_numbers = any(is_word(row.cell(index)) and not header.cell(index) for index in columns.of_numbers)
    return row.filled == 1 or _has_a_known_name(row, columns) or names_numbers


def _has_a_known_name(row: Row, columns: Columns) -> bool:
    """In any cell but the first, `No` and `X` are more likely an answer and a chromosome."""
    if is_word(row.cells[0]) and is_counter_name(row.cells[0]):
        return True
    return any(is_id_name(cell) and cell not in columns.cells_in(index) for index, cell in enumerate(row.cells))


def was_merged(row: Row, columns: Columns) -> bool:
    """Whether each word seems to stand for the empty cells after it, as merged cells are saved in text."""
    cells = list(itertools.dropwhile(lambda cell: not cell, map(row.cell, columns.of_numbers)))
    words = [cell for cell in cells if cell]
    if not 2 <= len(words) <= len(cells) / 2 or not all(map(is_word, words)):
        return False
    return all(word != following for word, following in itertools.pairwise(words))
