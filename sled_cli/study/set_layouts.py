"""Tells how a file of gene sets is laid out, by where in it the matrix's genes stand."""

import itertools
import re

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import are_row_numbers
from sled_cli.formats.numbers import is_missing, looks_numeric
from sled_cli.formats.rows import Row
from sled_cli.study.identifiers import GeneIndex

_SET_WORD = re.compile(
    r"modul|cluster|communit|colou?r|set|pathway|term|group|program|topic|signature|class", re.IGNORECASE
)
ROWS_TO_INSPECT = 2000


def without_titles(rows: list[Row]) -> list[Row]:
    return list(itertools.dropwhile(lambda row: row.filled < 2, rows)) or rows


def columns_of(rows: list[Row], first: int = 0) -> list[list[str]]:
    """From the row numbered `first` on."""
    return [list(cells[first:]) for cells in itertools.zip_longest(*(row.cells for row in rows), fillvalue="")]


def _gene_columns(columns: list[list[str]], index: GeneIndex) -> list[list[str]]:
    """A column of counts may match a few numeric ids by chance, but it repeats them."""
    found = []
    for cells in columns:
        names = {cell for cell in cells if not is_missing(cell)}
        known = sum(bool(index.find(name)) for name in names)
        if known > len(names) / 5 and not (all(map(looks_numeric, names)) and 2 * len(names) < len(cells)):
            found.append(cells)
    return found


def _name_the_same_genes(columns: list[list[str]], index: GeneIndex) -> bool:
    """As a column of ids and one of symbols do."""
    rows = [hits for cells in zip(*columns) if len(hits := [set(rows) for rows in map(index.find, cells) if rows]) > 1]
    return 2 * sum(bool(set.intersection(*hits)) for hits in rows) >= len(rows)


def in_columns(rows: list[Row], index: GeneIndex) -> bool:
    """Names above several lists of genes."""
    rows = without_titles(rows)[:ROWS_TO_INSPECT]
    if len(rows) < 3 or 2 * sum(bool(index.find(cell)) for cell in rows[0].cells) >= rows[0].filled:
        return False
    columns = [cells for cells in columns_of(rows, 1) if any(cells) and not are_row_numbers(cells)]
    genes = _gene_columns(columns, index)
    filled = [[cell for cell in cells if not is_missing(cell)] for cells in columns]
    distinct = all(len(set(cells)) > 0.7 * len(cells) for cells in filled if cells)
    in_first = bool(genes) and (genes[0] is columns[0] or genes[0] is columns[1])
    return len(genes) >= max(2, 0.6 * len(columns)) and distinct and in_first and not _name_the_same_genes(genes, index)


def is_wide_table(rows: list[Row], index: GeneIndex) -> bool:
    """One gene in each row, beside other facts about it. A GMT file has many, after a name that never repeats."""
    columns = columns_of(rows[:ROWS_TO_INSPECT], 1)
    genes = _gene_columns(columns, index)
    if not genes or not _name_the_same_genes(genes, index) or len(columns) > rows[0].width + 1:
        return False
    return (
        any(cells is genes[0] for cells in columns[:2])
        or len(set(columns[0])) < len(columns[0])
        or not any(map(index.find, rows[0].cells))
    )


def set_column(name: str, names: list[str], body: list[Row], gene_column: int) -> int:
    """The column whose values repeat, and are no measurements."""
    columns = {number: cells for number, cells in enumerate(columns_of(body)) if number != gene_column}
    if len(columns) == 1 or (
        len(columns) == 2 and 0 in columns and any(map(are_row_numbers, (columns[0], columns[0][1:])))
    ):
        return max(columns)
    labels = {
        number: cells
        for number, cells in columns.items()
        if len(set(cells)) <= len(cells) / 2
        and not any(looks_numeric(cell) and not cell.removesuffix(".0").lstrip("-").isdecimal() for cell in cells)
    }
    labels = {number: cells for number, cells in labels.items() if _SET_WORD.search(names[number])} or labels
    labels = {number: cells for number, cells in labels.items() if len(set(cells)) > 1} or labels
    if labels and len(set(zip(*labels.values()))) == min(len(set(cells)) for cells in labels.values()):
        return min(labels)
    raise DataError(
        f"{name}: cannot tell which column names the sets. Choose with --set-columns GENE,SET, from "
        f"{listing(names, 20)}."
    )
