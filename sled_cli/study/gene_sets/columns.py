"""Which column of a table holds the genes, and which the sets."""

import re

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import ID_NAMES, are_row_numbers, plain_name
from sled_cli.formats.numbers import looks_numeric
from sled_cli.formats.rows import Row
from sled_cli.study.gene_sets.layouts import columns_of
from sled_cli.study.ids.genes import GeneIndex

# In order of preference, for tables with several.
SET_COLUMN_NAMES = (
    "module", "modules", "modulecolor", "modulecolors", "modulecolour", "mergedcolors", "modulename", "color", "colors",
    "colour", "modulelabel", "modulelabels", "dynamiccolors", "cluster", "geneset", "set", "setname", "gsname",
    "pathway", "term", "nodeattrnodespresent",
)  # fmt: skip
# In a name of the user's own, these are a hint and no more.
_SET_WORD = re.compile(
    r"modul|cluster|communit|colou?r|set|pathway|term|group|program|topic|signature|class", re.IGNORECASE
)


def set_column_by_name(names: list[str]) -> int | None:
    """The position of the column whose plain name comes first in SET_COLUMN_NAMES, or None if none is there."""
    plain_names = [plain_name(name) for name in names]
    for name in SET_COLUMN_NAMES:
        if name in plain_names:
            return plain_names.index(name)
    return None


def is_header(row: Row) -> bool:
    """Whether the row names the columns of a table of genes and sets."""
    set_column = set_column_by_name(row.cells)
    if set_column is None:
        return False
    set_name = row.cells[set_column]
    if set_name == "SET":  # The gene.
        return False
    # A line of GMT may be described as a `module` too, so a longer row needs a further sign.
    other_names = [plain_name(cell) for position, cell in enumerate(row.cells) if position != set_column]
    names_the_genes = any(name and name in ID_NAMES for name in other_names)
    has_row_labels = not row.cells[0]
    return len(other_names) < 2 or names_the_genes or has_row_labels or "color" in set_name.lower()


def gene_column_by_content(file_name: str, rows: list[Row], index: GeneIndex, taken: int | None = None) -> int:
    """The column, other than `taken`, with most of the matrix's genes. Raises DataError if none has any."""
    columns = {position: list(cells) for position, cells in enumerate(zip(*(row.cells for row in rows)))}
    if len(columns) > 1 and _numbers_the_rows(columns[0]):
        del columns[0]
    n_known = {position: index.count_known(cells) for position, cells in columns.items() if position != taken}
    if not any(n_known.values()):
        raise DataError(
            f"{file_name}: none of its genes is in the expression data. Its last row is {listing(rows[-1].cells)}; "
            f"the data has ids such as {listing(index.examples)}. Use one kind of gene id."
        )

    def merit(position: int) -> tuple[int, int]:
        # Ids break a tie, since an id names one row and a symbol may name several.
        n_ids = sum(map(index.is_id, set(columns[position])))
        return n_known[position], n_ids

    return max(n_known, key=merit)


def set_column_by_content(file_name: str, names: list[str], body: list[Row], gene_column: int) -> int:
    """The column whose values repeat, and are no measurements. Raises DataError if none or several could be."""
    columns = dict(enumerate(columns_of(body)))
    columns.pop(gene_column, None)
    beside_row_numbers = len(columns) == 2 and 0 in columns and _numbers_the_rows(columns[0])
    if len(columns) == 1 or beside_row_numbers:
        return max(columns)

    candidates = [position for position, cells in columns.items() if _could_name_sets(cells)]
    hinted = [position for position in candidates if _SET_WORD.search(names[position])]
    candidates = hinted or candidates
    varied = [position for position in candidates if len(set(columns[position])) > 1]
    candidates = varied or candidates
    if candidates and _group_the_rows_alike([columns[position] for position in candidates]):
        return candidates[0]
    raise DataError(
        f"{file_name}: cannot tell which column names the sets. Choose with --set-columns GENE,SET, from "
        f"{listing(names, 20)}."
    )


def _numbers_the_rows(cells: list[str]) -> bool:
    """With or without a header above the numbers."""
    return are_row_numbers(cells) or are_row_numbers(cells[1:])


def _could_name_sets(cells: list[str]) -> bool:
    repeats = len(set(cells)) <= len(cells) / 2
    return repeats and not any(map(_is_measurement, cells))


def _is_measurement(cell: str) -> bool:
    """Clusters may be numbered, but only with whole numbers."""
    is_whole = cell.removesuffix(".0").lstrip("-").isdecimal()
    return looks_numeric(cell) and not is_whole


def _group_the_rows_alike(columns: list[list[str]]) -> bool:
    """As a module's number and its colour do. Then it does not matter which is taken."""
    n_combinations = len(set(zip(*columns)))
    return all(len(set(cells)) == n_combinations for cells in columns)
