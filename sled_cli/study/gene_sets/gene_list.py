"""Reads the one list of `--module`."""

from sled_cli.errors import DataError
from sled_cli.formats.columns import ID_NAMES, plain_name
from sled_cli.formats.rows import Row, aligned_header, usual_width
from sled_cli.study.gene_sets.columns import gene_column_by_content, set_column_by_name
from sled_cli.study.gene_sets.layouts import has_a_set_in_each_column
from sled_cli.study.ids.genes import GeneIndex


def read_list(file_name: str, rows: list[Row], index: GeneIndex) -> list[str]:
    """The names in a line or a column. Raises DataError if the file holds several sets, or no gene of the matrix."""
    if len(rows) == 1 and rows[0].filled > 2:
        return _from_one_line(rows[0], index)
    width = usual_width(rows)
    table = [row for row in rows if len(row.cells) >= width]
    gene_column = gene_column_by_content(file_name, table, index)
    if _names_several_sets(table, gene_column) or has_a_set_in_each_column(rows, index) or _is_gmt(rows, index):
        raise DataError(f"{file_name}: this holds several sets. Use --modules, with --select NAME to test one.")
    names = [row.cells[gene_column] for row in table if row.cells[gene_column]]
    while names and _is_heading(names[0], index):
        names.pop(0)
    return list(dict.fromkeys(names))


def is_a_name_a_line(lines: list[Row], index: GeneIndex) -> bool:
    """Whether a line with a comma or a space in it is one name, as `2,5-dihydroxybenzoate` and `lactic acid` are."""
    with_marks = [line.cells[0] for line in lines if any(mark in line.cells[0] for mark in " ,;")]
    return any(map(index.is_whole_name, with_marks))


def _from_one_line(row: Row, index: GeneIndex) -> list[str]:
    names = [cell for cell in row.cells if cell]
    if index.find(names[0]) or index.find(names[1]):
        return names
    return names[2:]  # A line of GMT begins with a name and a description.


def _names_several_sets(table: list[Row], gene_column: int) -> bool:
    header, *body = table
    set_column = set_column_by_name(aligned_header(header, body))
    if set_column is None or set_column == gene_column:
        return False
    return len({row.cells[set_column] for row in body}) > 1


def _is_gmt(rows: list[Row], index: GeneIndex) -> bool:
    """An id and its symbol make two known names in a row, so a set shows by having more."""
    n_sets = sum(index.count_known(row.cells) > 2 for row in rows)
    return n_sets > len(rows) / 2


def _is_heading(name: str, index: GeneIndex) -> bool:
    """A column's name, or a title."""
    return not index.find(name) and (plain_name(name) in ID_NAMES or " " in name)
