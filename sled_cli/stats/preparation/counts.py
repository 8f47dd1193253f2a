"""Normalises and evens raw counts. Matrices are samples by genes, with NaN for a gap.

The fewer reads a gene has, the more of its variance is sampling noise, and the weaker its correlations. Thinning keeps
each read with some chance, which gives the counts that a shallower run would have.
"""

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.preparation.imbalance import imbalance_p_value, matched_within
from sled_cli.stats.preparation.levelling import group_effects

# Size factors come from the genes with reads in this share of the samples, if there are at least so many.
WIDELY_SEEN = 0.9
FEWEST_SIZING_GENES = 20
# A gene's level is its mean of log(count + this).
PSEUDOCOUNT = 0.5
# Zeros cannot fall, so thinning lowers a weak gene's level by less than was asked. Each round closes most of the rest.
THINNING_ROUNDS = 3
# A difference in level below this, about 1%, is not worth a round.
SAME_LEVEL = 0.01


def size_factors(counts: np.ndarray) -> np.ndarray:
    """Each sample's depth, with a median of 1: the median of its ratios to the genes' geometric means.

    Unlike a total, that does not follow a few abundant genes (Anders and Huber 2010). Totals serve for counts too
    sparse for it.
    """
    if is_too_sparse(counts):
        sizes = np.maximum(np.nansum(counts, axis=1), 1)
    else:
        sizing = _of_sizing_genes(counts)
        logs = np.log(np.where(sizing > 0, sizing, np.nan))
        sizes = np.exp(np.nanmedian(logs - np.nanmean(logs, axis=0), axis=1))
    return sizes / np.median(sizes)


def is_too_sparse(counts: np.ndarray) -> bool:
    """Whether some sample has reads in too few of the genes for a median of ratios."""
    return bool((_of_sizing_genes(counts) > 0).sum(axis=1).min() < FEWEST_SIZING_GENES)


def _of_sizing_genes(counts: np.ndarray) -> np.ndarray:
    return counts[:, (counts > 0).mean(axis=0) >= WIDELY_SEEN]


def depth_p_value(depths: np.ndarray, labellings: np.ndarray) -> float:
    """Whether the groups' depths differ in level or in spread."""
    deviations = np.log(depths) - np.log(depths).mean()
    distances = np.abs(deviations)
    return imbalance_p_value(np.column_stack([deviations, distances - distances.mean()]), labellings)


def expression_p_value(counts: np.ndarray, labellings: np.ndarray) -> float:
    """Whether any gene's level differs between the groups."""
    return imbalance_p_value(_centred_logs(counts), labellings)


def even_depths(counts: np.ndarray, depths: np.ndarray, design: Design, rng: np.random.Generator) -> None:
    """In place, thins the samples until in each stratum the groups' depths agree, quantile by quantile."""
    matched = matched_within(design.stratum_of_sample, depths, design.labels, rng)
    for sample in np.flatnonzero(matched < depths):
        counts[sample] = thinned(counts[sample], matched[sample] / depths[sample], rng)


def even_expression(counts: np.ndarray, design: Design, rng: np.random.Generator) -> None:
    """In place, thins each gene in every group to the level of its lowest group, as judged within strata."""
    for _ in range(THINNING_ROUNDS):
        levels = group_effects(_centred_logs(counts), design)
        excesses = levels - levels.min(axis=0)
        for group, excess in zip(design.groups, excesses):
            genes = np.flatnonzero(excess > SAME_LEVEL)
            block = np.ix_(group, genes)
            counts[block] = thinned(counts[block], np.exp(-excess[genes]), rng)


def thinned(counts: np.ndarray, chance: np.ndarray | float, rng: np.random.Generator) -> np.ndarray:
    """Keeps each read with `chance`, one number or one for each gene. A fraction of a read stays or goes whole."""
    fractions, whole = np.modf(np.nan_to_num(counts))
    kept = rng.binomial(whole.astype(np.int64), chance).astype(float)
    kept += np.where(rng.random(counts.shape) < chance, fractions, 0)
    return np.where(np.isnan(counts), np.nan, kept)


def _centred_logs(counts: np.ndarray) -> np.ndarray:
    """A gap is 0, and so says nothing of a level."""
    is_gap = np.isnan(counts)
    logs = np.log(np.nan_to_num(counts) + PSEUDOCOUNT)
    n_measured = np.maximum(len(counts) - is_gap.sum(axis=0), 1)
    logs -= logs.sum(axis=0, where=~is_gap) / n_measured
    logs[is_gap] = 0
    return logs
