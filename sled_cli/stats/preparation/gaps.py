"""Fills missing values without setting the groups apart.

A filled value weakens correlations, so a group with more gaps seems less co-expressed. Where gaps differ by group, the
better measured samples lose values too, in the same way, until every group has had the same treatment.
Matrices are samples by genes, with NaN for a gap. `groups` has a mask of the samples for each group.
"""

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import exceeds
from sled_cli.stats.preparation.covariates import SINGULAR
from sled_cli.stats.preparation.thinning import Thinning, likeliest_mechanism

# Gaps are uneven if any of three permutation tests gives this p-value or less.
UNEVEN_P_VALUE = 0.05
RELABELLINGS = 199
# Enough genes to learn how gaps arise.
PROBE_GENES = 300


def are_uneven(gaps: np.ndarray, design: Design, rng: np.random.Generator) -> bool:
    """Whether the groups' gaps differ by more than relabelling explains: overall, gene by gene, or in any one gene.

    `gaps` is True for each missing value.
    """
    standardised = gaps - gaps.mean(axis=0)
    standardised = standardised[:, standardised.any(axis=0)]
    if not standardised.size:
        return False
    standardised /= standardised.std(axis=0)
    labels = np.vstack([design.labels, design.shuffle(rng, RELABELLINGS)])
    statistics = _unevenness(standardised, labels)
    p_values = exceeds(statistics, statistics[0]).mean(axis=0)
    return bool(p_values.min() <= UNEVEN_P_VALUE)


def _unevenness(standardised: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """For each row of `labels`, three sums of squares between the groups: of all genes' total, summed over the genes,
    and of the most uneven gene."""
    overall = np.zeros(len(labels))
    by_gene = np.zeros((len(labels), standardised.shape[1]))
    for label in np.unique(labels[0]):
        in_group = labels == label
        excess = in_group @ standardised / np.sqrt(in_group.sum(axis=1, keepdims=True))
        overall += excess.sum(axis=1) ** 2
        by_gene += excess**2
    return np.column_stack([overall, by_gene.sum(axis=1), by_gene.max(axis=1)])


def evened(values: np.ndarray, groups: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """A mask of further values to leave out, so that each gene has the same share of gaps in every group.

    How gaps arise is learnt by trial: the best measured group loses values in several ways, and the way is kept that
    leaves it most like the worst measured group.
    """
    gaps = np.isnan(values)
    shares = np.array([gaps[group].mean(axis=0) for group in groups])  # by group and gene
    target_shares = shares.max(axis=0)
    fewest_gaps_first = np.argsort(shares.sum(axis=1), kind="stable")
    best = groups[fewest_gaps_first[0]]
    worst = groups[fewest_gaps_first[-1]]

    most_uneven_first = np.argsort(-np.ptp(shares, axis=0), kind="stable")
    probe = np.sort(most_uneven_first[:PROBE_GENES])
    sample_shares = gaps[np.ix_(worst, probe)].mean(axis=1)
    best_trial = Thinning(values[np.ix_(best, probe)], target_shares[probe], sample_shares, rng)
    worst_trial = Thinning(values[np.ix_(worst, probe)], target_shares[probe], sample_shares, rng)
    mechanism = likeliest_mechanism(best_trial, worst_trial)

    added = np.zeros(gaps.shape, bool)
    for group in groups:
        added[group] = Thinning(values[group], target_shares, sample_shares, rng).new_gaps(mechanism)
    return added


def fill(values: np.ndarray, groups: list[np.ndarray], covariates: np.ndarray | None = None) -> np.ndarray:
    """A copy in which each gap has the gene's mean in the group, plus the covariates' part, which their removal will
    take out again."""
    gaps = np.isnan(values)
    filled = values.copy()
    for group in groups:
        filled[group] = np.where(gaps[group], np.nanmean(values[group], axis=0), values[group])
    if covariates is None or not covariates.size:
        return filled

    model = np.column_stack([covariates - covariates.mean(axis=0), *groups])
    for gene in np.flatnonzero(gaps.any(axis=0)):
        seen = ~gaps[:, gene]
        centre = values[seen, gene].mean()
        effects, *_ = np.linalg.lstsq(model[seen], values[seen, gene] - centre, rcond=SINGULAR)
        filled[~seen, gene] = centre + model[~seen] @ effects
    return filled
