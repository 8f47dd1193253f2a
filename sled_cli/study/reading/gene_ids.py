"""Settles which labels of a table are its genes' ids and symbols."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import SYMBOL_NAMES, plain_name
from sled_cli.formats.labels import Line, line_named
from sled_cli.formats.table import Table
from sled_cli.notices import Notices
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.distinct_ids import GeneLines, distinct_ids
from sled_cli.study.ids.gene_line import line_for_genes
from sled_cli.study.ids.genes import GeneIndex, pair_genes
from sled_cli.study.ids.name_parts import parts_of


def with_listed_names(
    tables: list[Table], axes: Sequence[str], source: GeneSource | None, settings: ReadingSettings, notices: Notices
) -> list[Table]:
    """Each with the line that has the source's genes, if that is neither its ids nor its usual symbols.

    `axes` are where the tables have their genes. Rows that this line tells apart get ids that keep them apart. Raises
    DataError if only one of two tables can tell which of several rows is a listed gene's.
    """
    if source is None:
        return tables
    tables = list(tables)
    files = {}
    for position, (table, axis) in enumerate(zip(tables, axes)):
        if line := _listed_line(table, axis, source, settings, notices):
            files[position] = GeneLines(table.name, table.lines_along(axis)[0], line)
            tables[position] = replace(table, listed_names=line.cells)
    if len(files) < len(tables):
        for position, lines in files.items():
            other = 1 - position
            _require_listed_rows_to_be_known(lines, tables[other], axes[other], source, settings.exact_ids)
        return tables

    for position, ids in enumerate(distinct_ids(list(files.values()))):
        lines = files[position]
        if changed := [after for before, after in zip(lines.ids.cells, ids) if before != after]:
            notices.note(f"{lines.file}: blank or shared gene ids gain their {lines.listed.title}: {listing(changed)}.")
        files[position] = lines._replace(ids=Line(lines.ids.name, ids))
        tables[position] = tables[position].with_ids_respelt(axes[position], ids)
    if len(files) == 2:
        _warn_of_other_entries(files[0], files[1], source, notices)
    return tables


def _require_listed_rows_to_be_known(
    lines: GeneLines, other: Table, other_axis: str, source: GeneSource, exact: bool
) -> None:
    """The other file has only the ids, so a listed gene's id must stand for nothing else in either."""
    n_rows = Counter(lines.ids.cells)
    n_other_rows = Counter(other.ids_along(other_axis))
    has_more_rows = {own_id for own_id, count in n_rows.items() if n_other_rows[own_id] > count}
    ambiguous = (lines.ids_of_several_entries() | has_more_rows) - {""}
    if not ambiguous:
        return
    index = GeneIndex(lines.listed.cells, exact=exact)
    for gene in source.cells:
        for row in index.find(gene):
            if lines.ids.cells[row] in ambiguous:
                raise DataError(
                    f"{source.name} names {gene!r}, which is {lines.ids.cells[row]!r} in {lines.file}. That id has "
                    f"several rows, and {other.name} has no {lines.listed.title} to tell which is meant. Give it the "
                    f"same column, written in the same way, or name the genes by {lines.ids.title}."
                )


def _warn_of_other_entries(cases: GeneLines, controls: GeneLines, source: GeneSource, notices: Notices) -> None:
    """It may be one probe that was annotated twice, or two proteins of one gene. Only the user knows."""
    in_controls = dict(controls.rows())
    disputed = []
    for own_id, entry in dict(cases.rows()).items():
        other = in_controls.get(own_id)
        if not entry or not other or entry == other:
            continue
        names = {entry, *parts_of(entry)}
        other_names = {other, *parts_of(other)}
        if any(map(source.mentions, names | other_names)) and not pair_genes(list(names), list(other_names)):
            disputed.append(f"{own_id}: {entry} or {other}")
    if disputed:
        notices.warn(
            f"{cases.file} and {controls.file} give one id different entries of {cases.listed.title} "
            f"({listing(disputed)}). Each is compared as one gene. If it is not, it can cause a false finding: join "
            f"the files with --gene-column {cases.listed.title}."
        )


def symbols_of(table: Table, axis: str, settings: ReadingSettings, notices: Notices) -> list[str] | None:
    """The names by which the genes, which lie along `axis`, are found beside their ids."""
    if table.listed_names and not settings.symbol_column:  # Finding them gave a note already.
        return table.listed_names
    symbols = _named_symbols(table, axis, settings)
    if symbols is None:
        return None
    if symbols.name and symbols.name != table.lines_along(axis)[0].name:
        notices.note(f"{table.name}: gene symbols are taken from {symbols.title}.")
    return symbols.cells


def _listed_line(
    table: Table, axis: str, source: GeneSource, settings: ReadingSettings, notices: Notices
) -> Line | None:
    """The line that has the source's genes, if it is neither the ids nor the symbols that its name shows."""
    ids = table.id_line(axis)
    if ids is None:
        return None
    symbols = _named_symbols(table, axis, settings)
    if settings.symbol_column:
        is_used = symbols and source.count_mentioned(symbols.cells) > source.count_mentioned(ids.cells)
        return symbols if is_used else None
    line = line_for_genes(source, settings, notices, table.name, ids, symbols, table.lines_along(axis))
    return None if line is symbols else line


def _named_symbols(table: Table, axis: str, settings: ReadingSettings) -> Line | None:
    if axis == "rows" and table.symbols is not None:
        return Line(table.symbol_name, table.symbols)
    lines = table.lines_along(axis)
    told = line_named(settings.symbol_column, lines)
    return told or next((line for line in lines[1:] if plain_name(line.name) in SYMBOL_NAMES), None)
