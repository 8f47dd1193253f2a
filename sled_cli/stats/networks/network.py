"""A weighted gene network and its tree (Zhang and Horvath 2005). `scores` is samples by genes, in unit columns."""

from collections.abc import Callable

import numpy as np

POWERS = range(1, 21)
USUAL_POWER, SCALE_FREE_FIT = 6, 0.8
PROBE_GENES, BINS = 2000, 10
STRIP_GENES = 512


def _similarity(left: np.ndarray, right: np.ndarray, signed: bool) -> np.ndarray:
    correlations = left.T @ right
    return np.clip((1 + correlations) / 2 if signed else np.abs(correlations), 0, 1)


def scale_free_fits(scores: np.ndarray, signed: bool) -> np.ndarray:
    """For each of POWERS, the R^2 of log frequency on log connectivity; negative if hubs are the commoner genes."""
    probe, single = np.arange(0, scores.shape[1], -(-scores.shape[1] // PROBE_GENES)), scores.astype(np.float32)
    similarity, fits = _similarity(single[:, probe], single, signed), []
    similarity[np.arange(len(probe)), probe] = 0
    adjacency = np.ones_like(similarity)
    for _ in POWERS:
        adjacency *= similarity
        adjacency[adjacency < 1e-20] = 0
        connectivity = adjacency.sum(axis=1, dtype=float) + 1e-300
        counts, sums = (np.histogram(connectivity, BINS, weights=weights)[0] for weights in (None, connectivity))
        seen = counts > 0
        spread = seen.sum() > 2 and np.ptp(counts[seen]) > 0
        r = np.corrcoef(np.log(sums[seen] / counts[seen]), np.log(counts[seen]))[0, 1] if spread else 0
        fits.append(-r * abs(r))
    return np.array(fits)


def soft_threshold(fits: np.ndarray, signed: bool) -> int:
    """The lowest power near the usual one at which the network is about scale-free, or else the usual one."""
    usual = USUAL_POWER * (1 + signed)
    near = (power for power in POWERS if 2 * usual / 3 <= power <= 3 * usual / 2)
    return next((power for power in near if fits[power - 1] >= SCALE_FREE_FIT), usual)


def overlap_distances(
    scores: np.ndarray, power: float, signed: bool, on_progress: Callable[[int, int], None]
) -> np.ndarray:
    """1 less the topological overlap of each pair, in SciPy's condensed order. Only one square matrix is held."""
    n_genes, single = scores.shape[1], scores.astype(np.float32)
    adjacency, strips = np.empty((n_genes, n_genes), np.float32), range(0, n_genes, STRIP_GENES)
    for first in strips:
        strip = _similarity(single[:, first : first + STRIP_GENES], single, signed) ** np.float32(power)
        adjacency[first : first + STRIP_GENES] = strip * (strip > 1e-15)  # Products of smaller ones are slow.
    np.fill_diagonal(adjacency, 0)
    connectivity, distances, done = adjacency.sum(axis=1, dtype=float), np.empty(n_genes * (n_genes - 1) // 2), 0
    for first in strips:
        rows = slice(first, first + STRIP_GENES)
        direct, least = adjacency[rows, first:], np.minimum(connectivity[rows, None], connectivity[first:])
        overlap = (adjacency[rows] @ adjacency[first:].T + direct) / (least + 1 - direct)
        upper = overlap[np.arange(len(overlap))[:, None] < np.arange(overlap.shape[1])]
        distances[done : done + len(upper)], done = 1 - upper.clip(0, 1), done + len(upper)
        on_progress(done, len(distances))
    return distances
