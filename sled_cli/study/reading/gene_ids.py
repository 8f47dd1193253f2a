"""Settles which labels of a table are its genes' ids and symbols."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import SYMBOL_NAMES, plain_name
from sled_cli.formats.labels import Line, line_named
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.table import Table
from sled_cli.notices import Notices
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.gene_line import line_for_genes
from sled_cli.study.ids.genes import GeneIndex


def with_listed_names(
    tables: list[Table], axes: Sequence[str], source: GeneSource | None, settings: ReadingSettings, notices: Notices
) -> list[Table]:
    """Each with the line that has the source's genes, if that is neither its ids nor its symbols.

    `axes` are where the tables have their genes. Rows that this line tells apart get ids that keep them apart. Raises
    DataError if only one of two tables can tell which of several rows is a listed gene's.
    """
    if source is None:
        return tables
    lines = [_listed_line(table, axis, source, settings, notices) for table, axis in zip(tables, axes)]
    tables = [replace(table, listed_names=line and line.cells) for table, line in zip(tables, lines)]
    found = [line for line in lines if line is not None]
    if settings.gene_column or not found:
        return tables
    ids = [table.lines_along(axis)[0] for table, axis in zip(tables, axes)]
    if len(found) < len(tables):
        one = lines.index(found[0])
        other = 1 - one
        files = _OneWithNames(tables[one].name, ids[one], found[0], tables[other].name, ids[other])
        _require_listed_rows_to_be_known(files, source, settings.exact_ids)
        return tables
    respelt = _ids_kept_apart(ids, found)
    for table, old, new, line in zip(tables, ids, respelt, found):
        if changed := [after for before, after in zip(old.cells, new) if before != after]:
            notices.note(f"{table.name}: blank or shared gene ids gain their {line.title}: {listing(changed)}.")
    return list(map(Table.with_ids_respelt, tables, axes, respelt))


def _ids_of_several_entries(ids: Line, listed: Line) -> set[str]:
    """A blank beside another entry counts."""
    entries = defaultdict(set)
    for own_id, entry in zip(ids.cells, listed.cells):
        entries[own_id].add("" if is_missing(entry) else entry)
    return {own_id for own_id, cells in entries.items() if len(cells) > 1}


def _ids_kept_apart(ids: list[Line], listed: list[Line]) -> list[list[str]]:
    """Each table's ids. One that is blank or stands for several entries gains the entry, as P04637|TP53 has."""
    unclear = {""}.union(*map(_ids_of_several_entries, ids, listed))
    # An entry that is one gene's gets the same id in both tables, whatever each calls it, so that they can be joined.
    widespread = set().union(*map(_entries_of_several_ids, ids, listed))
    tables = [list(zip(own.cells, line.cells)) for own, line in zip(ids, listed)]
    id_of_entry: dict[str, str] = {}
    for own_id, entry in itertools.chain(*tables):
        if own_id in unclear and not is_missing(entry) and entry not in widespread:
            id_of_entry.setdefault(entry, _with_entry(own_id, entry))

    def respelt(own_id: str, entry: str) -> str:
        if entry in id_of_entry:
            return id_of_entry[entry]
        return _with_entry(own_id, entry) if own_id in unclear else own_id

    return [list(itertools.starmap(respelt, rows)) for rows in tables]


def _entries_of_several_ids(ids: Line, listed: Line) -> set[str]:
    n_ids = Counter(entry for _, entry in set(zip(ids.cells, listed.cells)))
    return {entry for entry, count in n_ids.items() if count > 1}


def _with_entry(own_id: str, entry: str) -> str:
    """A list finds it by either part."""
    if is_missing(entry):
        return own_id and f"?|{own_id}"
    return f"{entry}|{own_id}" if own_id else entry


class _OneWithNames(NamedTuple):
    """Two files, of which only the first has the line that a gene list uses."""

    name: str
    ids: Line
    listed: Line
    other_name: str
    other_ids: Line


def _require_listed_rows_to_be_known(files: _OneWithNames, source: GeneSource, exact: bool) -> None:
    """The other file has only the ids, so a listed gene's id must stand for nothing else in either."""
    n_rows = Counter(files.ids.cells)
    has_more_rows = {own_id for own_id, count in Counter(files.other_ids.cells).items() if count > n_rows[own_id] > 0}
    ambiguous = (_ids_of_several_entries(files.ids, files.listed) | has_more_rows) - {""}
    if not ambiguous:
        return
    index = GeneIndex(files.listed.cells, exact=exact)
    for gene in source.cells:
        for row in index.find(gene):
            if files.ids.cells[row] in ambiguous:
                raise DataError(
                    f"{source.name} names {gene!r}, which is {files.ids.cells[row]!r} in {files.name}. That id has "
                    f"several rows, and {files.other_name} has no {files.listed.title} to tell which is meant. Give it "
                    f"the same column, written in the same way, or name the genes by {files.ids.title}."
                )


def symbols_of(table: Table, axis: str, settings: ReadingSettings, notices: Notices) -> list[str] | None:
    """The names by which the genes, which lie along `axis`, are found beside their ids."""
    if table.listed_names:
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
    """The line that has the source's genes, if it is neither the ids nor the symbols."""
    ids = table.id_line(axis)
    if ids is None or settings.symbol_column:
        return None
    symbols = _named_symbols(table, axis, settings)
    line = line_for_genes(source, settings, notices, table.name, ids, symbols, table.lines_along(axis))
    return None if line is symbols else line


def _named_symbols(table: Table, axis: str, settings: ReadingSettings) -> Line | None:
    if axis == "rows" and table.symbols is not None:
        return Line(table.symbol_name, table.symbols)
    lines = table.lines_along(axis)
    told = line_named(settings.symbol_column, lines)
    return told or next((line for line in lines[1:] if plain_name(line.name) in SYMBOL_NAMES), None)
