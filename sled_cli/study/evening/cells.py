"""Evens single cells: how many each donor has, and then their reads."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.cells.evening import depth_chances, level_chances
from sled_cli.stats.cells.thinning import Chances
from sled_cli.stats.preparation.counts import depth_p_value
from sled_cli.stats.preparation.imbalance import UNEVEN, matched_within_strata
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.draft import Draft
from sled_cli.study.evening.reads import tested_levels
from sled_cli.study.evening.record import Evening
from sled_cli.study.run_options import seed_of

DIFFERENCE = "the number of cells of each donor"


def even_cells(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Leaves out cells, but never a donor. Fewer cells give noisier correlations, and noisier sums."""
    cells = draft.required_cells
    samples = draft.matrix.samples
    rng = generator(seed_of(settings), Stream.CELLS)
    n_cells = cells.counts_of(samples)
    n_kept = n_cells.copy()
    for level in tested_levels(draft, settings, rng):
        if depth_p_value(n_cells[level.samples], level.labellings) <= UNEVEN:
            n_kept[level.samples] = matched_within_strata(n_cells[level.samples], level.design, rng)
    for position in np.flatnonzero(n_kept < n_cells):
        sample = samples[position]
        cells.rows[sample] = np.sort(rng.choice(cells.rows[sample], n_kept[position], replace=False))
    if n_left_out := int(n_cells.sum() - n_kept.sum()):
        draft.record_evening(Evening("cells", DIFFERENCE, n_left_out, int(n_cells.sum()), "cells"), notices)


def even_cell_reads(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets the cells' `chances`, from the sums of all genes. The reads are thinned, and told of, as they are held."""
    cells = draft.required_cells
    n_rows = len(cells.depths)
    of_rows = np.ones(n_rows)
    groups = np.zeros(n_rows, np.int64)
    of_columns = [np.ones(len(cells.table.genes))]  # Group 0 is for the cells that are in no test.
    rng = generator(seed_of(settings), Stream.READS)
    for level in tested_levels(draft, settings, rng):
        rows = cells.rows_of([draft.matrix.samples[sample] for sample in level.samples])
        depths = [cells.depths[of_donor] for of_donor in rows]
        chances = depth_chances(depths, level.design, level.labellings, rng)
        of_rows[np.concatenate(rows)] = np.concatenate(chances)

        shares = [np.average(chance, weights=depth) / len(depth) for chance, depth in zip(chances, depths)]
        by_group = level_chances(draft.matrix.values[:, level.samples].T, np.array(shares), level.design)
        for members, of_genes in zip(level.design.groups, by_group):
            groups[np.concatenate([rows[donor] for donor in np.flatnonzero(members)])] = len(of_columns)
            of_columns.append(np.ones(len(cells.table.genes)))
            of_columns[-1][cells.table.is_gene] = of_genes
    cells.chances = Chances(of_rows, groups, np.array(of_columns))
