"""A competitive p-value: whether a module changed more than gene sets like it."""

from typing import NamedTuple

import numpy as np

from sled_cli.stats.preparation.levelling import TINY

# The centres' correlations with all genes are held at once, so their number depends on that of the genes.
CORRELATIONS_HELD = 20_000_000
FEWEST_CENTRES = 200
CENTRES_PER_DECOY = 8
# A decoy's centre is the best connected of up to this many, since modules are found where ties are strongest.
MOST_RIVAL_CENTRES = 16
# Added to the diagonal of a set's correlations, so that they can be inverted with more genes than samples.
RIDGE = 0.5
# Decoys are chosen on the samples that they are tested on, which favours genes whose ties hold in both groups. So an
# artefact moves them less than it moves a set from elsewhere, and a module must exceed their change by this share.
MARGIN = 0.35


class Likeness(NamedTuple):
    """What decides how far an artefact moves a set. It comes from the groups standardised and pooled."""

    n_genes: int
    tightness: float  # the root mean square correlation of two genes
    redundancy: float  # how well a gene is predicted by the others, from 0 for not at all


def draw_decoys(scores: np.ndarray, sizes: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """A sorted set of columns for each size. `scores` is samples by genes, standardised within the groups.

    Each is drawn from a centre's nearest neighbours. Their number runs from its size to all the genes, and is more
    often small, so decoys come in every tightness.
    """
    n_genes = scores.shape[1]
    n_centres = min(n_genes, CENTRES_PER_DECOY * len(sizes), max(CORRELATIONS_HELD // n_genes, FEWEST_CENTRES))
    centres = rng.choice(n_genes, n_centres, replace=False)
    # Single precision also lets shards on different processors rank genes alike.
    closeness = np.abs(scores[:, centres].T @ scores).astype(np.float32)
    decoys = []
    for size in sizes:
        rivals = closeness[rng.integers(n_centres, size=int(MOST_RIVAL_CENTRES ** rng.random()))]
        connectivities = np.sort(np.partition(rivals, -size, axis=1)[:, -size:], axis=1).sum(axis=1, dtype=float)
        nearest_first = np.argsort(-rivals[connectivities.argmax()], kind="stable")
        n_neighbours = round(size * (n_genes / size) ** (rng.random() ** 2))
        decoys.append(np.sort(rng.choice(nearest_first[:n_neighbours], size, replace=False)))
    return decoys


def likeness_of(scores: np.ndarray) -> Likeness:
    """`scores` is samples by the set's genes, and each column has a mean square of 1."""
    n_samples, n_genes = scores.shape
    unit = scores / np.sqrt(n_samples)
    if n_genes <= n_samples:
        gram = unit.T @ unit
        precisions = np.diag(np.linalg.inv(gram + RIDGE * np.eye(n_genes)))
    else:  # The same numbers, from the smaller matrix.
        gram = unit @ unit.T
        leverages = (unit * np.linalg.solve(gram + RIDGE * np.eye(n_samples), unit)).sum(axis=0)
        precisions = (1 - leverages) / RIDGE
    mean_square = ((gram**2).sum() - n_genes) / (n_genes * (n_genes - 1))
    redundancy = np.log((1 + RIDGE) * precisions).mean()
    return Likeness(n_genes, tightness=float(np.sqrt(max(mean_square, TINY))), redundancy=float(redundancy))


def specific_p_value(z_scores: np.ndarray, likenesses: np.ndarray) -> float:
    """The module is the first row, and its decoys follow. The columns of `likenesses` are the fields of Likeness.

    The fit treats all rows alike. So for a module that is like any decoy, the p-value is valid however poor the fit.
    """
    sizes, tightnesses, redundancies = likenesses.T
    size = np.log(sizes) - np.log(sizes).mean()
    tightness = np.log(tightnesses) - np.log(tightnesses).mean()
    terms = np.column_stack([np.ones(len(sizes)), size, tightness, tightness**2, tightness * size, redundancies])
    expected = terms @ np.linalg.lstsq(terms, z_scores, rcond=1e-10)[0]
    excesses = z_scores - expected
    of_module = excesses[0] - MARGIN * max(expected[0], 0)
    # Where the fit is exact, what is left is rounding error, and counts as a tie.
    return float(np.mean(excesses >= of_module - 1e-9))
