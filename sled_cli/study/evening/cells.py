"""Evens single cells: how many each donor has, and then their reads."""

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.notices import Notices
from sled_cli.stats.cells.evening import CellDepths, level_chances
from sled_cli.stats.cells.thinning import Chances
from sled_cli.stats.preparation.counts import depth_p_value
from sled_cli.stats.preparation.imbalance import UNEVEN, matched_within
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.draft import Draft
from sled_cli.study.evening.cell_depths import warn_of_depths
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
        in_level = n_cells[level.samples]
        if depth_p_value(in_level, level.labellings) <= UNEVEN:
            n_kept[level.samples] = matched_within(level.design.set_of_sample, in_level, level.design.labels, rng)
    for position in np.flatnonzero(n_kept < n_cells):
        sample = samples[position]
        cells.rows[sample] = np.sort(rng.choice(cells.rows[sample], n_kept[position], replace=False))
    if n_left_out := int(n_cells.sum() - n_kept.sum()):
        draft.record_evening(Evening("cells", DIFFERENCE, n_left_out, int(n_cells.sum()), "cells"), notices)


def even_cell_reads(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets the cells' `chances`, from the sums of all genes. The reads are thinned, and told of, as they are held."""
    cells = draft.required_cells
    samples = draft.matrix.samples
    of_rows = np.ones(len(cells.depths))
    of_columns = np.ones((len(samples), len(cells.table.genes)))
    rng = generator(seed_of(settings), Stream.READS)
    depths_by_level = []
    for level in tested_levels(draft, settings, rng):
        rows = cells.rows_of([samples[sample] for sample in level.samples])
        depths = [cells.depths[of_donor] for of_donor in rows]
        compared = CellDepths(depths, level.design, level.labellings)
        depths_by_level.append(compared)
        chances = compared.chances(rng)
        of_rows[np.concatenate(rows)] = np.concatenate(chances)

        shares = np.array([np.average(chance, weights=depth) / len(depth) for chance, depth in zip(chances, depths)])
        sums = draft.matrix.values[:, level.samples].T
        of_columns[np.ix_(level.samples, cells.table.is_gene)] = level_chances(sums, shares, level.design)
    cells.chances = Chances(of_rows, cells.sample_of_row(samples), of_columns)
    warn_of_depths(depths_by_level, notices)
