"""Gives every group the same weighted mean and spread in each gene. `weights` has one for each sample."""

import numpy as np

from sled_cli.stats.design import Design

# Weights and residuals each depend on the scaling that they then change, so each is found this many times.
REWEIGHTINGS = 2
RESCALINGS = 2
# Where most samples sit at their group's mean, the median distance is 0, and this share of the mean distance serves.
LEAST_TYPICAL_DISTANCE = 0.01
# A group with next to no residual variance in a gene is scaled as if it had this share of the overall one.
LEAST_RESIDUAL_SHARE = 1e-2
# Strata that average fewer samples leave too little to go on, and count as one.
SAMPLES_PER_STRATUM = 2
# Below this share of the overall variance, that within the strata is rounding error.
CONSTANT_SHARE = 1e-12
# Below this share of the largest, a singular value is rounding error: the strata leave that contrast no samples.
SINGULAR = 1e-10
# Keeps 0 / 0 out, whatever the data's units.
TINY = 1e-300


def level_groups(values: np.ndarray, design: Design, weights: np.ndarray, scale: bool) -> np.ndarray:
    """A copy in which the groups have one mean and, with `scale`, one spread.

    Both are judged within strata. A group's plain mean also reflects its mix of batches, and removing that would set
    cases and controls of one batch apart.
    """
    strata = _renumbered(design.stratum_of_sample)
    aligned = np.array(values, float, order="C")
    for group in design.groups:
        centred = _centred(aligned[group], weights[group])
        if scale:
            spread = _spread_within(centred, _sizeable(strata[group]), weights[group])
            centred /= np.where(spread > 0, spread, 1)
        aligned[group] = centred
    if strata.any():
        indicators = np.column_stack(design.groups[:-1]).astype(float)
        aligned -= indicators @ _effects_within(aligned, indicators, strata, weights)
    return aligned


def group_effects(values: np.ndarray, design: Design) -> np.ndarray:
    """By group of `design.groups` and gene: how far its mean lies above the last group's, within strata."""
    strata = _renumbered(design.stratum_of_sample)
    indicators = np.column_stack(design.groups[:-1]).astype(float)
    effects = _effects_within(values, indicators, strata, np.ones(len(values)))
    return np.vstack([effects, np.zeros(values.shape[1])])


def robust_weights(values: np.ndarray, design: Design) -> np.ndarray:
    """Outlying samples count for less. Otherwise the group that happened to draw them would be scaled down, they would
    be less outlying in every permutation than they were observed to be, and the test would reject too often."""
    strata = _sizeable(design.stratum_of_sample)
    weights = np.ones(len(values))
    for _ in range(REWEIGHTINGS):
        residuals = _centred_within(level_groups(values, design, weights, scale=True), strata, weights)
        distances = np.einsum("ij,ij->i", residuals, residuals)
        typical = max(np.median(distances), LEAST_TYPICAL_DISTANCE * distances.mean(), TINY)
        weights = (1 + distances / typical) ** -2
    return weights


def level_residuals(aligned: np.ndarray, design: Design, weights: np.ndarray) -> None:
    """In place, scale each group by the spread of what the other genes leave unexplained, not by its whole spread.

    A group that drew a wide range of the module's shared factor has, by chance, both higher correlations and larger
    spreads. Levelling those spreads would keep that chance out of the null. Residual spreads do not depend on it.
    """
    for _ in range(RESCALINGS):
        squares = _ridge_residuals(aligned)
        squares **= 2
        overall_variance = weights @ squares / weights.sum() + TINY
        for group in design.groups:
            freedom = weights[group].sum() * (1 - 1 / group.sum())
            variance = weights[group] @ squares[group] / freedom
            aligned[group] /= np.sqrt(np.maximum(variance / overall_variance, LEAST_RESIDUAL_SHARE))
        del squares  # Before the next are found, to hold one copy at a time.


def _ridge_residuals(values: np.ndarray) -> np.ndarray:
    """Up to a factor for each gene. The smaller Gram matrix serves, with its mean eigenvalue as the ridge."""
    is_wide = values.shape[0] <= values.shape[1]
    wide = values if is_wide else values.T
    gram = wide @ wide.T
    gram[np.diag_indices(len(gram))] += np.trace(gram) / len(gram)
    residuals = np.linalg.inv(gram) @ wide
    return residuals if is_wide else residuals.T


def _effects_within(values: np.ndarray, indicators: np.ndarray, strata: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """By column of `indicators` and gene: the weighted least-squares effects in a model with each stratum's mean."""
    contrasts = _centred_within(indicators, strata, weights)
    weighted = weights * contrasts.T
    return np.linalg.pinv(weighted @ contrasts, SINGULAR) @ (weighted @ values)


def _renumbered(strata: np.ndarray) -> np.ndarray:
    """From 0, with no number unused."""
    _, codes = np.unique(strata, return_inverse=True)
    return codes


def _sizeable(strata: np.ndarray) -> np.ndarray:
    """Renumbered, or made one if they are too small."""
    codes = _renumbered(strata)
    n_strata = codes.max() + 1
    if len(codes) < SAMPLES_PER_STRATUM * n_strata:
        return np.zeros_like(codes)
    return codes


def _centred(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return values - np.einsum("i,ij->j", weights, values) / weights.sum()


def _centred_within(values: np.ndarray, strata: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if not strata.any():
        return _centred(values, weights)
    by_stratum = np.argsort(strata, kind="stable")
    sizes = np.bincount(strata)
    starts = sizes.cumsum() - sizes
    sums = np.add.reduceat((values * weights[:, None])[by_stratum], starts)
    means = sums / np.bincount(strata, weights)[:, None]
    return values - means[strata]


def _spread_within(centred: np.ndarray, strata: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A gene that is constant within every stratum gets its overall spread."""
    overall = _variance(centred, np.zeros_like(strata), weights)
    if not strata.any():
        return np.sqrt(overall)
    within = _variance(_centred_within(centred, strata, weights), strata, weights)
    return np.sqrt(np.where(within > CONSTANT_SHARE * overall, within, overall))


def _variance(residuals: np.ndarray, strata: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Of residuals from each stratum's mean. With equal weights, the divisor is the samples less the strata."""
    lost_to_means = (np.bincount(strata, weights**2) / np.bincount(strata, weights)).sum()
    return np.einsum("i,ij,ij->j", weights, residuals, residuals) / (weights.sum() - lost_to_means)
