"""Which genes a level's cells show often enough for their correlations to mean something."""

import numpy as np

from sled_cli.study.draft import Arrangement

# A donor shows a gene if it has reads in this many cells, and in this share of them.
FEWEST_CELLS = 2
LEAST_SHARE = 0.01
RULE = f"reads in under {FEWEST_CELLS} cells, or {LEAST_SHARE:.0%} of them, in most donors"


def seen_by_sample(n_showing: np.ndarray, n_cells: np.ndarray, arrangement: Arrangement) -> np.ndarray:
    """By sample and gene, whether half the donors of the sample's level show the gene. The labels play no part.

    `n_showing` has the number of cells with reads, by sample and gene.
    """
    shows = n_showing >= np.maximum(FEWEST_CELLS, LEAST_SHARE * n_cells)[:, None]
    tested = arrangement.tested().samples
    is_seen = np.zeros(shows.shape, bool)
    for part in arrangement.parts:
        is_seen[part.samples] = shows[np.intersect1d(part.samples, tested)].mean(axis=0) >= 0.5
    return is_seen
