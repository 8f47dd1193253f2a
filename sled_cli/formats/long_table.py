"""Tables with a row for each sample and gene."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from sled_cli.errors import DataError, listing
from sled_cli.formats.columns import plain_name
from sled_cli.formats.format import Request
from sled_cli.formats.numbers import NumberStyle, detect_style
from sled_cli.formats.rows import HEAD_LINES, Row, aligned_header
from sled_cli.formats.table import Table, check_size

# A row has only one value, so these are far more than a wide table needs.
ROWS_TO_TELL_STYLE = 10_000
ROWS_BETWEEN_SIZE_CHECKS = 100_000

# A column may differ within this many samples, and still describe the others.
MOST_CONTROLS = 50

# These separate a long table from a wide one in which some genes have several rows.
SHORTEST_SIDE_OF_A_GRID = 3
SHARE_OF_GRID_FILLED = 0.5
SHARE_OF_DISTINCT_PAIRS = 0.9


class _Columns(NamedTuple):
    """The header's names, and the indices of those that --long gives."""

    names: list[str]
    sample: int
    gene: int
    value: int


class _Entries(NamedTuple):
    """Each array has an item for each row of the file. Ids are in the order of their first rows."""

    genes: list[str]
    samples: list[str]
    gene_numbers: np.ndarray
    sample_numbers: np.ndarray
    lines: np.ndarray
    values: np.ndarray
    of_samples: "_ConstantColumns"
    of_genes: "_ConstantColumns"


class _ConstantColumns:
    """Finds the columns that say one thing of each sample, or of each gene, as the rows go by."""

    def __init__(self, columns: _Columns) -> None:
        self._names = columns.names
        self._first_rows: dict[str, list[str]] = {}
        others = set(range(len(columns.names))) - {columns.sample, columns.gene, columns.value}
        self._varying: dict[int, set[str]] = {column: set() for column in sorted(others)}

    def see(self, label: str, cells: list[str]) -> None:
        first_row = self._first_rows.setdefault(label, cells)
        for column in [column for column in self._varying if cells[column] != first_row[column]]:
            self._varying[column].add(label)
            if len(self._varying[column]) > MOST_CONTROLS:
                del self._varying[column]

    def annotation(self, repeated: set[str]) -> dict[str, list[str]]:
        """A `repeated` sample, as a control on each plate is, may differ from itself."""
        columns = [column for column, labels in self._varying.items() if labels <= repeated]
        return {self._names[column]: [cells[column] for cells in self._first_rows.values()] for column in columns}


def read_long(name: str, tables: Sequence[Iterable[Row]], request: Request) -> Table:
    """Genes by samples, from the first of `tables` that has the columns of --long. A pair without a row is a gap.

    Other columns that never vary within a sample, or a gene, become its annotation. Raises DataError for a bad row, or
    for a repeated one of a sample that the run uses.
    """
    columns, rows = _below_header(name, tables, request.settings.long)
    head = list(islice(rows, ROWS_TO_TELL_STYLE))
    first_values = (row.cells[columns.value] for row in head if columns.value < len(row.cells))
    style = detect_style(first_values, request.settings.decimal, name)
    entries = _read_entries(name, chain(head, rows), columns, style)
    check_size(name, len(entries.genes), len(entries.samples))
    repeats = _repeated_rows(entries)
    repeated_samples = {entries.samples[number] for number in np.unique(entries.sample_numbers[repeats])}
    sample_annotation = entries.of_samples.annotation(repeated_samples)
    gene_annotation = entries.of_genes.annotation(set())
    if repeated_samples:
        _refuse_repeats(name, entries, repeats, request.wanted_samples(entries.samples, sample_annotation))
    matrix = np.full((len(entries.genes), len(entries.samples)), np.nan)
    matrix[entries.gene_numbers, entries.sample_numbers] = entries.values
    return Table(
        name,
        "a long table",
        matrix,
        column_ids=entries.samples,
        row_ids=entries.genes,
        id_name=columns.names[columns.gene],
        header_name=columns.names[columns.sample],
        row_annotation={label: cells for label, cells in gene_annotation.items() if label not in sample_annotation},
        column_annotation=sample_annotation,
        genes_in="rows",
        one_way=True,
    )


def _below_header(name: str, tables: Sequence[Iterable[Row]], wanted: Sequence[str]) -> tuple[_Columns, Iterator[Row]]:
    plain_wanted = [plain_name(column) for column in wanted]
    likely_header: list[str] = []
    for rows in map(iter, tables):
        for row in islice(rows, HEAD_LINES):
            if set(plain_wanted) <= {plain_name(cell) for cell in row.cells}:
                head = list(islice(rows, HEAD_LINES))
                columns = _find_columns(aligned_header(row, head), plain_wanted)
                return columns, (row for row in chain(head, rows) if not row.is_comment)
            if not likely_header and not row.is_comment:
                likely_header = row.cells
    raise DataError(f"{name}: --long names {listing(wanted)}, but its columns are {listing(likely_header, 20)}.")


def _find_columns(names: list[str], plain_wanted: list[str]) -> _Columns:
    plain_names = [plain_name(name) for name in names]
    sample, gene, value = (plain_names.index(name) for name in plain_wanted)
    return _Columns(names, sample, gene, value)


def _read_entries(name: str, rows: Iterable[Row], columns: _Columns, style: NumberStyle) -> _Entries:
    width = len(columns.names)
    number_of_gene: dict[str, int] = {}
    number_of_sample: dict[str, int] = {}
    of_samples = _ConstantColumns(columns)
    of_genes = _ConstantColumns(columns)
    # Lists of Python's numbers would take several times the memory.
    gene_numbers = array("q")
    sample_numbers = array("q")
    lines = array("q")
    values = array("d")
    for line, cells in rows:
        if len(cells) < width or any(cells[width:]):
            raise DataError(f"{name}, line {line}: {len(cells)} cells where the header has {width}. Correct the line.")
        cell = cells[columns.value]
        try:
            values.append(style.parse(cell))
        except ValueError:
            raise DataError(f"{name}, line {line}: {cell[:80]!r} is not a number. Correct it, or write NA.") from None
        sample = cells[columns.sample]
        gene_numbers.append(number_of_gene.setdefault(cells[columns.gene], len(number_of_gene)))
        sample_numbers.append(number_of_sample.setdefault(sample, len(number_of_sample)))
        lines.append(line)
        of_samples.see(sample, cells)
        of_genes.see(cells[columns.gene], cells)
        if len(values) % ROWS_BETWEEN_SIZE_CHECKS == 0:
            check_size(name, len(number_of_gene), len(number_of_sample))
    return _Entries(
        genes=list(number_of_gene),
        samples=list(number_of_sample),
        gene_numbers=np.asarray(gene_numbers),
        sample_numbers=np.asarray(sample_numbers),
        lines=np.asarray(lines),
        values=np.asarray(values),
        of_samples=of_samples,
        of_genes=of_genes,
    )


def _repeated_rows(entries: _Entries) -> np.ndarray:
    """Those whose sample and gene an earlier row has."""
    places = entries.gene_numbers * len(entries.samples) + entries.sample_numbers
    _, first_at_each_place = np.unique(places, return_index=True)
    return np.setdiff1d(np.arange(len(places)), first_at_each_place)


def _refuse_repeats(name: str, entries: _Entries, repeats: np.ndarray, used_samples: list[int] | None) -> None:
    if used_samples is not None:
        repeats = repeats[np.isin(entries.sample_numbers[repeats], used_samples)]
    if len(repeats):
        repeat = repeats[0]
        gene = entries.genes[entries.gene_numbers[repeat]]
        sample = entries.samples[entries.sample_numbers[repeat]]
        raise DataError(
            f"{name}, line {entries.lines[repeat]}: a second value for {gene!r} in {sample!r}. Keep one, or give "
            "--long columns that tell them apart, as OlinkID does for an assay on several panels."
        )


def refuse_long(table: Table) -> None:
    """Raises DataError for a long table that was read as a wide one: its ids make a grid with one other column."""
    ids = table.row_ids or []
    n_ids = len(set(ids))
    if len(ids) < SHORTEST_SIDE_OF_A_GRID * n_ids:
        return
    for name, cells in table.row_annotation.items():
        if _make_a_grid(ids, n_ids, cells):
            raise DataError(
                f"{table.name}: a long table, with a row for each {table.id_name!r} and {name!r}. Name its three "
                "columns with --long SAMPLE,GENE,VALUE, from "
                f"{listing([table.id_name, *table.row_annotation, *table.column_ids], 20)}."
            )


def _make_a_grid(ids: list[str], n_ids: int, cells: list[str]) -> bool:
    n_others = len(set(cells))
    if n_others < SHORTEST_SIDE_OF_A_GRID or n_others > SHARE_OF_DISTINCT_PAIRS * len(ids):
        return False
    if len(ids) < SHARE_OF_GRID_FILLED * n_ids * n_others:
        return False
    return len(set(zip(ids, cells))) > SHARE_OF_DISTINCT_PAIRS * len(ids)
