"""Tells how a file of gene sets is laid out, by where in it the matrix's genes stand."""

import itertools
from collections import Counter

from sled_cli.formats.columns import are_row_numbers
from sled_cli.formats.numbers import is_missing, looks_numeric
from sled_cli.formats.rows import Row, aligned_header
from sled_cli.study.ids.genes import GeneIndex

# A layout shows in its first rows, and looking up every cell of a large collection is slow.
ROWS_TO_INSPECT = 2000
# A column holds genes if the matrix has over one in this many of its names. A small panel lacks most genes of a set.
NAMES_FOR_EACH_KNOWN = 5
# With a set in each column, at least this share of the columns hold genes. Others may be sets that the matrix lacks.
LEAST_GENE_COLUMNS = 0.6
# And over this share of each column is different names, where a column of set names or of facts repeats itself.
LEAST_DISTINCT = 0.7
# A table of a gene and its set has two cells in over this share of its rows. The rest may have gaps.
LEAST_PAIRS = 0.8


def below_titles(rows: list[Row]) -> list[Row]:
    """From the first row of several cells on, if there is one."""
    table = list(itertools.dropwhile(lambda row: row.filled < 2, rows))
    return table or rows


def columns_of(rows: list[Row], first_row: int = 0) -> list[list[str]]:
    """The rows before `first_row` give no cells, but count towards the number of columns."""
    columns = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    return [list(cells[first_row:]) for cells in columns]


def is_table_of_pairs(rows: list[Row]) -> bool:
    """A gene and its set in each row, perhaps after the row's number."""
    is_numbered = are_row_numbers([row.cells[0] for row in rows[1:]])
    width = 3 if is_numbered else 2
    return Counter(row.width for row in rows)[width] > LEAST_PAIRS * len(rows)


def has_a_set_in_each_column(rows: list[Row], index: GeneIndex) -> bool:
    """Names above several lists of genes."""
    rows = below_titles(rows)[:ROWS_TO_INSPECT]
    if len(rows) < 3:
        return False
    n_genes_in_header = sum(bool(index.find(cell)) for cell in rows[0].cells)
    if n_genes_in_header >= rows[0].filled / 2:
        return False

    columns = [cells for cells in columns_of(rows, 1) if any(cells) and not are_row_numbers(cells)]
    gene_positions = _gene_positions(columns, index)
    if len(gene_positions) < max(2, LEAST_GENE_COLUMNS * len(columns)):
        return False
    if gene_positions[0] >= 2:  # As in GMT, after a name and a description.
        return False
    if not all(map(_is_mostly_distinct, columns)):
        return False
    return not _name_the_same_genes([columns[position] for position in gene_positions], index)


def is_wide_table(rows: list[Row], index: GeneIndex) -> bool:
    """One gene in each row, beside other facts about it. A GMT file has many, after a name that never repeats."""
    columns = columns_of(rows[:ROWS_TO_INSPECT], 1)
    gene_positions = _gene_positions(columns, index)
    if not gene_positions:
        return False
    if not _name_the_same_genes([columns[position] for position in gene_positions], index):
        return False
    if len(columns) > rows[0].width + 1:  # R's header may lack one name, but no more.
        return False
    genes_come_early = gene_positions[0] < 2
    first_column_repeats = len(set(columns[0])) < len(columns[0])
    has_header = not any(map(index.find, rows[0].cells))
    return genes_come_early or first_column_repeats or has_header


def linked_columns(rows: list[Row], index: GeneIndex) -> list[str]:
    """The names of the gene columns of a table such as `source, target, weight`: first the one that repeats least.

    Nothing for any other table, or for two columns alone, where it is clear that one names the other's sets.
    """
    header, *body = rows[:ROWS_TO_INSPECT]
    names = aligned_header(header, body)
    is_regular = all(len(row.cells) == len(names) for row in body)
    if not is_regular or len(names) < 3 or index.count_known(names):
        return []
    columns = columns_of(body)
    positions = sorted(_gene_positions(columns, index), key=lambda position: -len(set(columns[position])))
    if len(positions) < 2 or _name_the_same_genes([columns[position] for position in positions], index):
        return []
    has_regulators = len(set(columns[positions[-1]])) <= len(body) / 2
    return [names[position] for position in positions] if has_regulators else []


def _gene_positions(columns: list[list[str]], index: GeneIndex) -> list[int]:
    return [position for position, cells in enumerate(columns) if _holds_genes(cells, index)]


def _holds_genes(cells: list[str], index: GeneIndex) -> bool:
    names = {cell for cell in cells if not is_missing(cell)}
    if index.count_known(names) <= len(names) / NAMES_FOR_EACH_KNOWN:
        return False
    # A column of counts may match a few numeric ids by chance, but it repeats them.
    holds_counts = all(map(looks_numeric, names)) and len(names) < len(cells) / 2
    return not holds_counts


def _is_mostly_distinct(cells: list[str]) -> bool:
    names = [cell for cell in cells if not is_missing(cell)]
    return not names or len(set(names)) > LEAST_DISTINCT * len(names)


def _name_the_same_genes(columns: list[list[str]], index: GeneIndex) -> bool:
    """As a column of ids and one of symbols do, in at least half the rows where both are known."""
    n_compared = 0
    n_agreeing = 0
    for cells in zip(*columns):
        matches = [set(rows) for rows in map(index.find, cells) if rows]
        if len(matches) > 1:
            n_compared += 1
            if set.intersection(*matches):
                n_agreeing += 1
    return n_agreeing >= n_compared / 2
