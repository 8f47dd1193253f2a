"""Finds samples that are far more alike than any others, without forming all the pairs of a large study."""

from collections.abc import Iterator

import numpy as np

# A larger study is halved again and again along random directions, which seldom parts two copies.
MOST_IN_A_BLOCK = 1000
# A pair's distance is set against that of each one's neighbour of this rank, which is beyond any lanes of its own.
NEIGHBOUR = 10
# The ratio of the two distances must be this small, however many dimensions there are.
LARGEST_RATIO = 0.45
# This is always enough. The copies of a few subjects make the dimension seem far lower than it is.
SURE_RATIO = 0.15
# It must also be so small that chance gives it in only this share of studies.
CHANCE = 1e-3
# Neighbours as distant as these show fewer dimensions than there are close by.
HIDDEN_DIMENSIONS = 1.4
FEWEST_SAMPLES = 8
TINY = 1e-12


def near_copies(profiles: np.ndarray, rng: np.random.Generator) -> list[tuple[int, int]]:
    """Pairs of rows, in order. `profiles` is samples by genes, and each row has length 1."""
    n_samples = len(profiles)
    if n_samples < FEWEST_SAMPLES:
        return []
    pairs = []
    for block in _blocks(profiles, np.arange(n_samples), rng):
        pairs += [(int(block[one]), int(block[other])) for one, other in _close_pairs(profiles[block], n_samples)]
    return sorted(pairs)


def _blocks(profiles: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
    if len(rows) <= MOST_IN_A_BLOCK:
        yield np.sort(rows)
        return
    direction = rng.standard_normal(profiles.shape[1:])
    for half in np.array_split(rows[np.argsort(profiles[rows] @ direction)], 2):
        yield from _blocks(profiles, half, rng)


def _close_pairs(profiles: np.ndarray, n_in_study: int) -> np.ndarray:
    """Near a sample, the number of others grows with the distance to the power of the data's dimension.

    So the neighbours' distances give that dimension, and it gives how close two samples can come by chance.
    """
    distances = np.sqrt((2 - 2 * profiles @ profiles.T).clip(TINY))
    rank = min(NEIGHBOUR, (len(profiles) - 1) // 2)
    near, far = np.partition(distances, (rank, 2 * rank), axis=1)[:, (rank, 2 * rank)].T
    dimension = HIDDEN_DIMENSIONS * np.log(2) / max(np.median(np.log(far / near)), TINY)
    dimension = min(dimension, 2 / 3 * profiles.shape[1])
    beyond_chance = np.clip((CHANCE / (n_in_study * rank)) ** (1 / dimension), SURE_RATIO, LARGEST_RATIO)
    ratios = distances / np.minimum.outer(near, near)
    np.fill_diagonal(ratios, np.inf)
    if ratios.min() >= beyond_chance:
        return np.empty((0, 2), int)
    # Once there are copies, the less striking ones are likelier to be copies than chance.
    return np.argwhere(np.triu(ratios < min(LARGEST_RATIO, 1.5 * beyond_chance)))
