"""Reads the sets of `--modules`: as GMT, as a set in each column, or as a table."""

from sled_cli.config.reading import SetFileSettings
from sled_cli.errors import DataError, listing
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.rows import Row, aligned_header
from sled_cli.notices import Notices
from sled_cli.study.gene_sets import layouts
from sled_cli.study.gene_sets.columns import is_header
from sled_cli.study.gene_sets.set_table import read_set_table
from sled_cli.study.gene_sets.sets import GeneSets
from sled_cli.study.ids.genes import GeneIndex

# A header is looked for this far down. A later row that reads like one is more likely data.
HEADER_ROWS = 5


def read_sets(
    file_name: str, rows: list[Row], index: GeneIndex, settings: SetFileSettings, notices: Notices
) -> GeneSets:
    """In the layout that the settings name, or else the one that the genes show. Raises DataError if neither fits."""
    table = [row for row in rows if not row.is_title or is_header(row)]
    header = _header_of(table, settings.set_columns)
    if settings.set_columns and not header:
        raise DataError(
            f"{file_name}: --set-columns names {listing(settings.set_columns)}, but it begins "
            f"{listing(rows[0].cells, 12)}."
        )
    if {"fromNode", "toNode"} <= set(rows[0].cells):  # As WGCNA exports a network for Cytoscape.
        raise DataError(f"{file_name}: this lists a network's edges. Give the file of its nodes.")

    layout = settings.set_layout
    must_guess = not layout and not header
    if layout in ("columns", "gmx") or (must_guess and layouts.has_a_set_in_each_column(rows, index)):
        notices.note(f"{file_name}: read as a set in each column. --set-layout chooses another reading.")
        return _from_columns(file_name, rows, index, layout)
    if len(table) < len(rows) / 2:
        raise DataError(f"{file_name}: this looks like one gene list. Use --module, or add a column of set names.")

    holds_pairs = layouts.is_table_of_pairs(table)
    if must_guess and not holds_pairs and (linked := layouts.linked_columns(table, index)):
        raise DataError(
            f"{file_name}: the columns {listing(linked)} each hold genes, as in a table of regulators and their "
            f"targets. Name the genes' column and then the sets', such as --set-columns {linked[0]},{linked[-1]}."
        )
    if layout == "gmt" or (must_guess and not holds_pairs and not layouts.is_wide_table(table, index)):
        return _from_gmt(file_name, rows, index, notices)
    if not header and not holds_pairs and not index.count_known(table[0].cells):
        header = table[0]
    return read_set_table(file_name, table, header, index, settings.set_columns, notices)


def _header_of(table: list[Row], named_columns: tuple[str, ...]) -> Row | None:
    candidates = table[:HEADER_ROWS]
    if named_columns:
        return next((row for row in candidates if set(named_columns) <= set(row.cells)), None)
    return next(filter(is_header, candidates), None)


def _from_gmt(file_name: str, rows: list[Row], index: GeneIndex, notices: Notices) -> GeneSets:
    """Each line has a set's name, its description, and its genes."""
    first_set = next((position for position, row in enumerate(rows) if row.filled > 2), len(rows) - 1)
    genes: dict[str, list[str]] = {}
    descriptions = {}
    line_of: dict[str, int] = {}
    for row in rows[first_set:]:
        name = row.cells[0]
        if not name or name in genes:
            problem = f"the name {name!r} is already used on line {line_of[name]}" if name else "the set has no name"
            raise DataError(f"{file_name}, line {row.line}: {problem}. Give each set a name of its own.")
        line_of[name] = row.line
        genes[name] = list(dict.fromkeys(cell for cell in row.cells[2:] if cell))
        description = row.cells[1] if len(row.cells) > 1 else ""
        if description != name and not is_missing(description):
            descriptions[name] = description

    second_cells = [row.cells[1] for row in rows if row.width > 1]
    if index.count_known(second_cells) > len(genes) / 2:
        notices.warn(f"{file_name}: GMT's second column is a description and is ignored, but here it holds genes.")
    return GeneSets(genes, descriptions)


def _from_columns(file_name: str, rows: list[Row], index: GeneIndex, layout: str | None) -> GeneSets:
    """Each column has a set's name, then in GMX its description, and then its genes."""
    header, *body = layouts.below_titles(rows)
    descriptions = {}
    if body and _holds_descriptions(body[0], index, layout):
        texts = body.pop(0).cells
        descriptions = {name: text for name, text in zip(header.cells, texts) if not is_missing(text)}

    genes: dict[str, list[str]] = {}
    for name, cells in zip(aligned_header(header, body), layouts.columns_of([header, *body], 1)):
        if name in genes:
            raise DataError(f"{file_name}, line {header.line}: two columns are named {name!r}. Rename one.")
        if name:
            genes[name] = list(dict.fromkeys(cell for cell in cells if not is_missing(cell)))
    return GeneSets(genes, descriptions)


def _holds_descriptions(row: Row, index: GeneIndex, layout: str | None) -> bool:
    if layout:
        return layout == "gmx"
    return not index.count_known(row.cells)
