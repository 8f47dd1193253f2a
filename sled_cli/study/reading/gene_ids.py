"""Settles which labels of a table are its genes' ids and symbols."""

import itertools
from collections import defaultdict
from collections.abc import Sequence

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import SYMBOL_NAMES, plain_name
from sled_cli.formats.labels import Line, line_named
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.table import Table
from sled_cli.notices import Notices
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.gene_line import first_of_too_many_renamed, line_for_genes
from sled_cli.study.ids.genes import GeneIndex, pair_genes


def with_listed_ids(
    tables: list[Table], axes: Sequence[str], source: GeneSource | None, settings: ReadingSettings, notices: Notices
) -> list[Table]:
    """With the line that has the source's genes as their ids, if it tells apart rows that their own ids would merge.

    `axes` are where the tables have their genes. Two tables change together, or they would share no ids.
    """
    if settings.gene_column or source is None:
        return tables
    lines = [_listed_line(table, axis, source, settings, notices) for table, axis in zip(tables, axes)]
    found = [(table, axis, line) for table, axis, line in zip(tables, axes, lines) if line is not None]
    if len(found) < len(tables):
        for table, axis, line in found:
            _require_no_listed_row_to_merge(table.name, table.lines_along(axis)[0], line, source, settings.exact_ids)
        return tables
    if not any(_told_apart(table.lines_along(axis)[0], line) for table, axis, line in found):
        return tables
    return [table.with_ids(axis, line) for table, axis, line in found]


def _told_apart(ids: Line, listed: Line) -> dict[str, list[str]]:
    """The entries of `listed` under each id that is missing, or has several. A blank beside another entry counts."""
    entries = defaultdict(set)
    for own_id, entry in zip(ids.cells, listed.cells):
        if not is_missing(own_id) or not is_missing(entry):
            entries[own_id].add("" if is_missing(entry) else entry)
    return {own_id: sorted(cells) for own_id, cells in entries.items() if len(cells) > 1 or is_missing(own_id)}


def _require_no_listed_row_to_merge(name: str, ids: Line, listed: Line, source: GeneSource, exact: bool) -> None:
    """The other file has only the ids, so nothing shows which of its rows is the listed one."""
    shared = {own_id: entries for own_id, entries in _told_apart(ids, listed).items() if not is_missing(own_id)}
    if not shared:
        return
    index = GeneIndex(listed.cells, exact=exact)
    listed_ids = (ids.cells[row] for gene in source.cells for row in index.find(gene))
    if own_id := next(filter(shared.get, listed_ids), None):
        raise DataError(
            f"{name}: {own_id!r} stands for several entries of {listed.title} ({listing(shared[own_id])}), by which "
            f"{source.name} names its genes. The other file has no such column to tell them apart. "
            f"Give it the same column, written in the same way, or name the genes by {ids.title}."
        )


def symbols_of(
    table: Table, axis: str, source: GeneSource | None, settings: ReadingSettings, notices: Notices
) -> list[str] | None:
    """The names by which the genes, which lie along `axis`, are found beside their ids."""
    if line := _listed_line(table, axis, source, settings, notices):
        return line.cells
    symbols = _named_symbols(table, axis, settings)
    if symbols is None:
        return None
    if symbols.name and symbols.name != table.lines_along(axis)[0].name:
        notices.note(f"{table.name}: gene symbols are taken from {symbols.title}.")
    return symbols.cells


def _listed_line(
    table: Table, axis: str, source: GeneSource | None, settings: ReadingSettings, notices: Notices
) -> Line | None:
    """The line that has the source's genes, if it is neither the ids nor the symbols."""
    ids = table.id_line(axis)
    if ids is None or source is None or settings.symbol_column:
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


def with_common_genes(cases: Table, controls: Table, axes: tuple[str, str], notices: Notices) -> tuple[Table, Table]:
    """With the ids that both have, if their first ones are of different kinds.

    Raises DataError if their ids are numbers, and stand for different names in the two.
    """
    case_ids = cases.id_line(axes[0])
    control_ids = controls.id_line(axes[1])
    if case_ids is None or control_ids is None:
        return cases, controls
    have_common_ids = not set(case_ids.cells).isdisjoint(control_ids.cells)
    if have_common_ids and not case_ids.holds_numbers:
        return cases, controls
    pairs = itertools.product(
        _distinct_words(cases.lines_along(axes[0])), _distinct_words(controls.lines_along(axes[1]))
    )
    shared = [pair for pair in pairs if _share_in_common(*pair) > 0.5]
    if have_common_ids:
        for one, other in shared:
            if one.name == other.name:
                _require_same_genes(f"{cases.name} and {controls.name}", case_ids, control_ids, one, other)
        return cases, controls
    if not shared or pair_genes(case_ids.cells, control_ids.cells):
        return cases, controls
    one, other = shared[0]
    notices.note(f"Genes are joined on {one.title} of {cases.name} and {other.title} of {controls.name}.")
    return cases.with_ids(axes[0], one), controls.with_ids(axes[1], other)


def _distinct_words(lines: list[Line]) -> list[Line]:
    return [line for line in lines if not line.holds_numbers and line.is_mostly_distinct]


def _share_in_common(one: Line, other: Line) -> float:
    return len(set(one.cells).intersection(other.cells)) / min(one.n_distinct, other.n_distinct)


def _require_same_genes(files: str, case_ids: Line, control_ids: Line, case_names: Line, control_names: Line) -> None:
    in_controls = dict(zip(control_ids.cells, control_names.cells))
    names = [(name, in_controls.get(number, "")) for number, name in zip(case_ids.cells, case_names.cells)]
    if renamed := first_of_too_many_renamed(names):
        raise DataError(
            f"{files} give the same ids to different genes, such as {listing(renamed)}: {case_ids.title} and "
            f"{case_names.title} disagree. Name the right one with --gene-column."
        )
