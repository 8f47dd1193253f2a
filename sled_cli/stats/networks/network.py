"""A weighted gene network and its distances (Zhang and Horvath 2005). `scores` is samples by genes, in unit columns.

Two genes' similarity is |r|, or in a `signed` network (1 + r) / 2. Their adjacency is that to a power.
"""

import math
from collections.abc import Callable

import numpy as np

POWERS = range(1, 21)
# Of an unsigned network. A signed one gives unrelated genes a similarity of a half, and takes twice the power.
USUAL_POWER = 6
# The R^2 from which a network counts as scale-free.
SCALE_FREE_FIT = 0.8
# The fit needs only a histogram of the connectivities, which so many genes give without the whole matrix.
PROBE_GENES = 2000
BINS = 10
# Any two points lie on a line.
FEWEST_BINS = 3
# Keeps the logarithm of a gene without any link finite.
LEAST_CONNECTIVITY = 1e-300
# Smaller adjacencies are taken as 0, because products that fall below float32's normal range are slow.
NEGLIGIBLE_IN_FIT = 1e-20
NEGLIGIBLE_IN_OVERLAP = 1e-15
# Rows made at once, so that no temporary array is as large as the matrix.
STRIP_GENES = 512


def scale_free_fits(scores: np.ndarray, signed: bool) -> np.ndarray:
    """For each of POWERS, the R^2 of log frequency on log connectivity; negative if hubs are the commoner genes."""
    n_genes = scores.shape[1]
    probe = np.arange(0, n_genes, math.ceil(n_genes / PROBE_GENES))
    scores = scores.astype(np.float32)
    similarity = _similarity(scores[:, probe], scores, signed)
    similarity[np.arange(len(probe)), probe] = 0
    adjacency = np.ones_like(similarity)
    fits = []
    for _ in POWERS:
        adjacency *= similarity
        adjacency[adjacency < NEGLIGIBLE_IN_FIT] = 0
        fits.append(_scale_free_fit(adjacency.sum(axis=1, dtype=float) + LEAST_CONNECTIVITY))
    return np.array(fits)


def _scale_free_fit(connectivity: np.ndarray) -> float:
    counts, _ = np.histogram(connectivity, BINS)
    sums, _ = np.histogram(connectivity, BINS, weights=connectivity)
    occupied = counts > 0
    frequencies = counts[occupied]
    if len(frequencies) < FEWEST_BINS or np.ptp(frequencies) == 0:
        return 0
    mean_connectivity = sums[occupied] / frequencies
    r = np.corrcoef(np.log(mean_connectivity), np.log(frequencies))[0, 1]
    return -r * abs(r)


def soft_threshold(fits: np.ndarray, signed: bool) -> int:
    """The lowest power near the usual one at which the network is about scale-free, or else the usual one."""
    usual = 2 * USUAL_POWER if signed else USUAL_POWER
    for power, fit in zip(POWERS, fits):
        is_near = 2 * usual / 3 <= power <= 3 * usual / 2
        if is_near and fit >= SCALE_FREE_FIT:
            return power
    return usual


def overlap_distances(
    scores: np.ndarray, power: float, signed: bool, on_progress: Callable[[int, int], None]
) -> np.ndarray:
    """1 less the topological overlap of each pair, in SciPy's condensed order. Only one square matrix is held.

    `on_progress` is told how many pairs are done, and how many there are.
    """
    n_genes = scores.shape[1]
    adjacency = _adjacency(scores, power, signed)
    connectivity = adjacency.sum(axis=1, dtype=float)
    distances = np.empty(n_genes * (n_genes - 1) // 2)
    n_done = 0
    for first in range(0, n_genes, STRIP_GENES):
        overlaps = _overlaps_of_strip(adjacency, connectivity, first)
        distances[n_done : n_done + len(overlaps)] = 1 - overlaps.clip(0, 1)
        n_done += len(overlaps)
        on_progress(n_done, len(distances))
    return distances


def _adjacency(scores: np.ndarray, power: float, signed: bool) -> np.ndarray:
    """In float32, with a zero diagonal."""
    n_genes = scores.shape[1]
    scores = scores.astype(np.float32)
    adjacency = np.empty((n_genes, n_genes), np.float32)
    for first in range(0, n_genes, STRIP_GENES):
        rows = slice(first, first + STRIP_GENES)
        strip = _similarity(scores[:, rows], scores, signed) ** np.float32(power)
        adjacency[rows] = np.where(strip <= NEGLIGIBLE_IN_OVERLAP, 0, strip)
    np.fill_diagonal(adjacency, 0)
    return adjacency


def _overlaps_of_strip(adjacency: np.ndarray, connectivity: np.ndarray, first: int) -> np.ndarray:
    """Of each gene of the strip with each later gene: their links, direct and through a third gene, as a share of
    the most that the less connected of the two could have."""
    rows = slice(first, first + STRIP_GENES)
    direct = adjacency[rows, first:]
    lesser_connectivity = np.minimum(connectivity[rows, None], connectivity[first:])
    overlap = (adjacency[rows] @ adjacency[first:].T + direct) / (lesser_connectivity + 1 - direct)
    n_rows, n_columns = overlap.shape
    above_diagonal = np.arange(n_rows)[:, None] < np.arange(n_columns)
    return overlap[above_diagonal]


def _similarity(left: np.ndarray, right: np.ndarray, signed: bool) -> np.ndarray:
    correlations = left.T @ right
    similarity = (1 + correlations) / 2 if signed else np.abs(correlations)
    return np.clip(similarity, 0, 1)
