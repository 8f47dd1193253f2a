"""Reads a table with a gene and its set in each row."""

from collections import Counter

from sled_cli.errors import DataError
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.rows import Row, aligned_header
from sled_cli.notices import Notices
from sled_cli.study.gene_sets.columns import gene_column_by_content, set_column_by_content, set_column_by_name
from sled_cli.study.gene_sets.sets import GeneSets
from sled_cli.study.ids.genes import GeneIndex
from sled_cli.study.ids.spelling import one_spelling

# In a clustering each gene has one set, but the probes of one symbol may fall in several.
MOST_SETS_PER_CLUSTERED_GENE = 1.1


def read_set_table(
    file_name: str,
    rows: list[Row],
    header: Row | None,
    index: GeneIndex,
    named_columns: tuple[str, ...],
    notices: Notices,
) -> GeneSets:
    """`named_columns` is --set-columns: the header's names for the gene's column and the set's, or nothing."""
    body = [row for row in rows if header is None or row.line > header.line]
    if not body:
        raise DataError(f"{file_name}: no rows follow the header. Add a row for each gene.")
    names = _column_names(header, body)
    body = _of_equal_width(file_name, body, len(names))

    if named_columns:
        gene_column, set_column = map(names.index, named_columns)
    else:
        gene_column, set_column = _guessed_columns(file_name, names, body, index)
    if header is None and _begins_with_a_header(body, gene_column, set_column, index):
        body = body[1:]
    if len(names) > 2:
        notices.note(
            f"{file_name}: genes from column {_column_label(names, gene_column)}, sets from "
            f"{_column_label(names, set_column)}. --set-columns chooses others."
        )

    body = [row for row in body if row.cells[gene_column] and not is_missing(row.cells[set_column])]
    genes = [row.cells[gene_column] for row in body]
    set_names = one_spelling([row.cells[set_column] for row in body], file_name, notices)
    return _gathered(genes, set_names)


def _column_names(header: Row | None, body: list[Row]) -> list[str]:
    if header:
        return aligned_header(header, body)
    commonest_width, _ = Counter(row.width for row in body).most_common(1)[0]
    return [""] * commonest_width


def _of_equal_width(file_name: str, body: list[Row], width: int) -> list[Row]:
    """Only the first row may be longer, since it may be a header in words of the user's own."""
    for row in body[1:]:
        if row.width > width:
            raise DataError(
                f"{file_name}, line {row.line}: {row.width} cells, not {width}. Look for a stray separator."
            )
    padding = [""] * width
    return [Row(row.line, (row.cells + padding)[:width]) for row in body]


def _guessed_columns(file_name: str, names: list[str], body: list[Row], index: GeneIndex) -> tuple[int, int]:
    """The gene's column and the set's."""
    set_column = set_column_by_name(names)
    gene_column = gene_column_by_content(file_name, body, index, taken=set_column)
    if set_column is None:
        set_column = set_column_by_content(file_name, names, body, gene_column)
    return gene_column, set_column


def _begins_with_a_header(body: list[Row], gene_column: int, set_column: int, index: GeneIndex) -> bool:
    """A header in words of the user's own reads as an unknown gene in a set by itself."""
    first = body[0].cells
    set_size = sum(row.cells[set_column] == first[set_column] for row in body)
    return set_size == 1 and not index.find(first[gene_column])


def _column_label(names: list[str], position: int) -> str:
    return repr(names[position]) if names[position] else str(position + 1)


def _gathered(genes: list[str], set_names: list[str]) -> GeneSets:
    memberships = dict.fromkeys(zip(set_names, genes))
    genes_of: dict[str, list[str]] = {}
    for name, gene in memberships:
        genes_of.setdefault(name, []).append(gene)
    return GeneSets(genes_of, is_clustering=len(memberships) <= MOST_SETS_PER_CLUSTERED_GENE * len(set(genes)))
