"""The second pass over the counts: it thins every gene, takes the cells' depths, and keeps the needed genes."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.cells.thinning import Thinner
from sled_cli.study.cells.cells import Cells
from sled_cli.study.cells.held import BYTES_PER_COUNT, HeldCounts
from sled_cli.study.cells.memory import require_memory
from sled_cli.study.cells.seen import seen_by_sample
from sled_cli.study.draft import Draft
from sled_cli.study.evening.record import Evening
from sled_cli.study.matrix import at_most
from sled_cli.study.run_options import seed_of, tests_groups

# Decoys are drawn from at most so many of the file's genes, and the random sets of the checks from so many.
GENES_FOR_DECOYS = 2000
GENES_FOR_CHECKS = 300
DIFFERENCE = "their cells' depth or their genes' expression levels, if only by chance"


def hold_counts(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `held` and `background` of the draft's cells. Raises SledError if memory is too small."""
    cells = draft.required_cells
    samples = draft.matrix.samples
    cells.background = _background_genes(draft, settings)
    # Thinning never makes a gene more often seen.
    tested = [gene for gene in draft.matrix.genes if cells.is_seen_unevened[cells.column_of[gene]]]
    genes = list(dict.fromkeys([*tested, *cells.background]))
    require_memory(
        BYTES_PER_COUNT * sum(cells.n_stored[cells.column_of[gene]] for gene in genes),
        f"Holding the counts of {len(genes):,} genes",
        "List fewer genes in --module or --modules, or take fewer cell types at a time",
    )
    cells.held = HeldCounts(genes, cells.counts_of(samples))
    n_showing = _second_pass(cells, samples, seed_of(settings))
    cells.held.is_seen = seen_by_sample(n_showing, cells.counts_of(samples), draft.arrangement)

    n_reads = round(sum(cells.depths[rows].sum() for rows in cells.rows_of(samples)))
    if n_left_out := n_reads - round(cells.held.depths.sum()):
        draft.record_evening(Evening("reads", DIFFERENCE, n_left_out, n_reads, "reads"), notices)
    if n_left_out > n_reads / 2:
        notices.warn(
            f"Evening left out {n_left_out / n_reads:.0%} of the reads, which costs much power. Check that the matrix "
            "holds only genes, and that the groups' cells are of one type."
        )


def _background_genes(draft: Draft, settings: StudySettings) -> list[str]:
    """At even steps through the file."""
    if not tests_groups(settings):
        return []
    cells = draft.required_cells
    columns = np.array(sorted(cells.column_of.values()))
    usable = columns[cells.is_seen_unevened[columns]]
    count = GENES_FOR_DECOYS if settings.n_decoys else GENES_FOR_CHECKS
    return [cells.table.genes[column] for column in at_most(usable, count)]


def _second_pass(cells: Cells, samples: list[str], seed: int) -> np.ndarray:
    """Fills `cells.held`. Returns the number of cells with reads, by sample and held gene."""
    held = cells.held
    sample_of_row = cells.sample_of_row(samples)
    used_rows = np.concatenate(cells.rows_of(samples))
    place_of_row = np.full(len(sample_of_row), -1)
    place_of_row[used_rows] = np.arange(len(used_rows))
    is_gene = cells.table.is_gene
    number_of_column = np.full(len(is_gene), -1)
    number_of_column[[cells.column_of[gene] for gene in held.genes]] = np.arange(len(held.genes))
    thinner = Thinner(cells.chances, seed)

    n_showing = np.zeros((len(samples), len(held.genes)), np.int32)
    for first_row, first_column, counts in cells.table.tiles():
        places = place_of_row[first_row : first_row + counts.shape[0]]
        places = np.sort(places[places >= 0])
        rows = used_rows[places]
        columns = slice(first_column, first_column + counts.shape[1])
        counts = counts[rows - first_row]
        thinner.thin(counts, rows, columns)
        held.depths[places] += counts @ is_gene[columns]

        wanted = np.flatnonzero(number_of_column[columns] >= 0)
        genes = number_of_column[columns][wanted]
        counts = counts[:, wanted]
        counts.eliminate_zeros()
        held.add(places, genes, counts)
        entries = np.repeat(sample_of_row[rows] * len(held.genes), np.diff(counts.indptr)) + genes[counts.indices]
        np.add.at(n_showing.ravel(), entries, np.int32(1))
    return n_showing
