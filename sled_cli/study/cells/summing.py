"""The first pass over the counts: each sample's sum of each gene, and each cell's depth."""

from dataclasses import replace

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.formats.cell_table import CellTable
from sled_cli.formats.table import check_size
from sled_cli.notices import Notices
from sled_cli.study.cells.cells import Cells
from sled_cli.study.cells.seen import seen_by_sample
from sled_cli.study.draft import Draft
from sled_cli.study.joining.library_sizes import library_sizes
from sled_cli.study.matrix import Matrix
from sled_cli.study.reading.tidying import without_summaries_and_unnamed


def sum_cells(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Gives the draft's matrix its genes. Raises DataError for values that are not counts."""
    cells = draft.required_cells
    table = cells.table
    samples = draft.matrix.samples
    check_size(table.name, len(table.genes), len(samples))
    sums, n_showing = _first_pass(cells, samples)
    is_seen = seen_by_sample(n_showing, cells.counts_of(samples), draft.arrangement)
    cells.is_seen_unevened = is_seen.sum(axis=0) > 0
    cells.n_stored = n_showing.sum(axis=0)
    # Of a gene's several columns, the last to be entered stays, which is the one with most reads.
    fewest_reads_first = np.argsort(sums.sum(axis=0), kind="stable").tolist()
    cells.column_of = {table.genes[column]: column for column in fewest_reads_first if table.is_gene[column]}

    matrix = replace(draft.matrix, values=sums.T, genes=table.genes, symbols=table.symbols)
    draft.matrix = without_summaries_and_unnamed(_without_other_features(matrix, table, notices), notices)
    if not draft.matrix.genes:
        raise DataError(f"{table.name}: no gene has an id. Name them, or choose their column with --gene-column.")
    draft.library_sizes = library_sizes(draft.matrix, settings.transform)
    n_donors = len(set(draft.required_sheet.column(settings.subject or "")))
    notices.note(f"Using {counted(int(cells.counts_of(samples).sum()), 'cell')} of {counted(n_donors, 'donor')}.")


def _without_other_features(matrix: Matrix, table: CellTable, notices: Notices) -> Matrix:
    if not table.other_features:
        return matrix
    kinds = listing(sorted(set(table.other_features.values())))
    notices.note(f"{table.name}: left out {counted(len(table.other_features), 'feature')} of the type {kinds}.")
    notices.drop("gene", [table.genes[column] for column in table.other_features], "a feature that is no gene")
    return matrix.without_rows(table.other_features)


def _first_pass(cells: Cells, samples: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """By sample and column, the counts' sum and the number of cells that have any. Sets `cells.depths`."""
    sample_of_row = cells.sample_of_row(samples)
    is_gene = cells.table.is_gene
    sums = np.zeros((len(samples), len(is_gene)))
    n_showing = np.zeros(sums.shape, np.int32)
    cells.depths = np.zeros(len(sample_of_row))
    for first_row, first_column, counts in cells.table.tiles():
        rows = first_row + np.flatnonzero(sample_of_row[first_row : first_row + counts.shape[0]] >= 0)
        counts = counts[rows - first_row]
        cells.depths[rows] += counts @ is_gene[first_column : first_column + counts.shape[1]]
        starts = sample_of_row[rows] * len(is_gene) + first_column
        entries = np.repeat(starts, np.diff(counts.indptr)) + counts.indices
        # With values of the target's own type, NumPy takes a path that is many times quicker.
        np.add.at(sums.ravel(), entries, counts.data.astype(sums.dtype))
        np.add.at(n_showing.ravel(), entries, (counts.data > 0).astype(n_showing.dtype))
    return sums, n_showing
