"""Reduces each donor's cells to correlations. After this, no cell is needed."""

from collections.abc import Iterator, Sequence

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.cells.reduction import DonorCells
from sled_cli.stats.cells.table import STORED, DonorTable, pairs_within, pooling_weights, reduced
from sled_cli.study.cells.memory import require_memory
from sled_cli.study.draft import Draft
from sled_cli.study.run_options import tests_groups
from sled_cli.study.study import PooledCorrelations

# Pooling holds the sum, one donor's matrix, and a product of its cells, in float64.
BYTES_PER_POOLED_ENTRY = 32


def reduce_cells(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.donors`; or, for a command that only pools them, `draft.pooled_donors`."""
    if not tests_groups(settings):
        _pool_genes(draft, getattr(settings, "top_genes", None))
        return
    genes = list(draft.matrix.genes)
    sets = [module.genes for module in draft.modules if not module.skipped]
    if draft.decoys:
        sets += [len(genes) + decoy for decoy in draft.decoys.sets]
        genes += draft.decoy_genes
    draft.donors = table_of(draft, genes, sets)
    draft.is_testable = draft.required_cells.held.where_seen(genes)


def table_of(draft: Draft, genes: list[str], sets: Sequence[np.ndarray]) -> DonorTable:
    """Each set has positions among the `genes`, which may repeat. Raises SledError if memory is too small."""
    held = draft.required_cells.held
    numbers = held.numbers_of(genes)
    distinct, source = np.unique(numbers, return_inverse=True)
    sets = [source[members] for members in sets]
    pairs = pairs_within(sets)
    n_samples = len(draft.matrix.samples)
    require_memory(
        STORED.itemsize * n_samples * len(pairs),
        f"The sets have {len(pairs):,} pairs of genes, and keeping them for {n_samples:,} donors and levels",
        "Lower --max-genes, or test fewer sets or cell types at a time",
    )
    correlations, freedom = reduced(donor_cells(draft, distinct), n_samples, sets, pairs)
    return DonorTable(pairs, correlations, freedom, source)


def pooled_correlations(draft: Draft, genes: list[str]) -> np.ndarray:
    """The mean of all donors' matrices, which are made one at a time."""
    held = draft.required_cells.held
    require_memory(
        BYTES_PER_POOLED_ENTRY * len(genes) ** 2,
        f"Pooling the donors' correlations of {len(genes):,} genes",
        "Keep the most variable genes with --top-genes",
    )
    weights = pooling_weights(draft.required_cells.counts_of(draft.matrix.samples))
    total = np.zeros((len(genes), len(genes)))
    for weight, cells in zip(weights, donor_cells(draft, held.numbers_of(genes))):
        total += weight * cells.correlations(np.arange(len(genes)))
    return total / weights.sum()


def _pool_genes(draft: Draft, n_most_variable: int | None) -> None:
    (module,) = draft.modules
    columns = module.genes
    ids = np.array(draft.matrix.genes, object)
    if n_most_variable:
        numbers = draft.required_cells.held.numbers_of(ids[columns].tolist())
        variances = np.sum([cells.variances() for cells in donor_cells(draft, numbers)], axis=0)
        columns = columns[np.sort(np.argsort(-variances, kind="stable")[:n_most_variable])]
    draft.pooled_donors = PooledCorrelations(columns, pooled_correlations(draft, ids[columns].tolist()))


def donor_cells(draft: Draft, numbers: np.ndarray) -> Iterator[DonorCells]:
    """Each sample's, in the held genes of these `numbers`. A cell without a read says nothing, and is passed over."""
    cells = draft.required_cells
    held = cells.held
    usual_depths = np.zeros(len(draft.matrix.samples))
    for part in draft.arrangement.parts:
        depths = np.concatenate([held.depths_of(sample) for sample in part.samples])
        usual_depths[part.samples] = np.median(depths[depths > 0]) if depths.any() else 1

    for sample, rows in enumerate(cells.rows_of(draft.matrix.samples)):
        counts = held.counts_of(sample)[:, numbers]
        depths = held.depths_of(sample)
        has_reads = np.flatnonzero(depths)
        if len(has_reads) < len(depths):
            counts = counts[has_reads]
        yield DonorCells(counts, depths[has_reads], usual_depths[sample], cells.terms_of(rows[has_reads]))
