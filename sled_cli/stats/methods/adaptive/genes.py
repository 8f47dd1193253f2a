"""The test of each gene: whether the module's other genes explain it better in one group than in the other."""

from collections.abc import Callable

import numpy as np

# A gene stands out from this z-score.
CLEAR_GENE = 3.0
# Genes are set aside in at most so many rounds. Each takes those that stand out and are this close to the strongest.
# Every round costs one more measurement of the true labels' features.
PEELINGS = 4
PEELED_SHARE = 0.8
# No z-score is found again from under half the module, or from less than a pair.
LEAST_KEPT_SHARE = 0.5
FEWEST_KEPT = 2


def peeled(z_scores: np.ndarray, z_scores_among: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The genes' z-scores, less what they owe to other genes' changes.

    A gene that leaves makes its partners less predictable too. So the genes that stand out most are set aside, a few
    at a time, and each other gene keeps only the evidence that remains without them. `z_scores_among` finds all the
    z-scores again, as if the module had only the genes of a mask.

    A z-score can only move towards 0. The null's are not peeled, so this never makes a gene's p-value smaller.
    """
    z_scores = z_scores.copy()
    kept = np.ones(len(z_scores), bool)
    fewest_kept = max(FEWEST_KEPT, LEAST_KEPT_SHARE * len(kept))
    for _ in range(PEELINGS):
        strengths = np.abs(z_scores)
        strongest = strengths[kept].max()
        if strongest < CLEAR_GENE:
            break
        kept &= strengths < max(CLEAR_GENE, PEELED_SHARE * strongest)
        if kept.sum() < fewest_kept:
            break
        remaining = np.clip(z_scores_among(kept), np.minimum(z_scores, 0), np.maximum(z_scores, 0))
        z_scores[kept] = remaining[kept]
    return z_scores


def exceedances(null_z_scores: np.ndarray, z_scores: np.ndarray) -> np.ndarray:
    """For each gene, how many of the null's z-scores are as far from 0.

    The null is by relabelling and gene. Each gene is compared with the null values of all the module's genes, which
    gives its p-value the resolution that a correction over many genes needs.
    """
    null = np.sort(np.abs(null_z_scores), axis=None)
    return len(null) - np.searchsorted(null, np.abs(z_scores))


def p_values(z_scores: np.ndarray, tallies: np.ndarray, n_permutations: int) -> np.ndarray:
    """For each gene, the share of z-scores as far from 0 as its own, among all the genes in all the labellings.

    `tallies` are the `exceedances` of all the permutations. The true labels count too, with all their genes.
    """
    in_true_labels = exceedances(z_scores, z_scores)
    n_labellings = n_permutations + 1
    return (tallies + in_true_labels) / (len(z_scores) * n_labellings)
