"""Puts samples on a scale where the distance between two of them shows whether they are copies."""

import numpy as np

from sled_cli.stats.preparation.factors import leading_components, with_unit_variance
from sled_cli.study.matrix import at_most, evenly_spaced
from sled_cli.study.scale import inspected_values, look_raw

# About so many values are compared, within these limits on the genes.
VALUES_TO_COMPARE = 200_000
FEWEST_GENES = 30
MOST_GENES = 300
CANDIDATES_PER_GENE = 3
# Samples with fewer values than this, apart from zeros, come close by chance.
LEAST_IN_A_PROFILE = 16
# Lanes of counts differ by sampling, so only genes whose variance is this many times their mean show a likeness.
BEYOND_SAMPLING = 15
FEWEST_TELLING = 20
# This share of a gene's values at each end is pulled in, so that no outlier or code leads.
TRIMMED = 0.05
TINY = 1e-12


def comparable_values(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The samples that have enough to be told apart, and a row of standardised genes for each.

    `values` is genes by samples.
    """
    n_genes = int(np.clip(VALUES_TO_COMPARE / values.shape[1], FEWEST_GENES, MOST_GENES))
    candidates = evenly_spaced(values, CANDIDATES_PER_GENE * n_genes).astype(float)
    candidates = candidates[np.isnan(candidates).mean(axis=1) < 0.5]
    if len(candidates) < LEAST_IN_A_PROFILE:
        return np.zeros(0, int), np.zeros((0, 0))
    inspected = inspected_values(candidates)
    if inspected.min() >= 0 and look_raw(inspected):
        candidates = _logs_at_one_depth(candidates)
    chosen = candidates[at_most(np.arange(len(candidates)), n_genes)]
    has_information = ~np.isnan(chosen) & (chosen != 0)
    samples = np.flatnonzero(has_information.sum(axis=0) >= LEAST_IN_A_PROFILE)
    if len(samples) < 2:
        return np.zeros(0, int), np.zeros((0, 0))
    return samples, _without_gaps_or_outliers(chosen[:, samples].T)


def _logs_at_one_depth(counts: np.ndarray) -> np.ndarray:
    """Of the genes in which sampling matters least."""
    totals = np.nansum(counts, axis=0).clip(TINY)
    scaled = counts * (np.median(totals) / totals)
    dispersions = np.nanvar(scaled, axis=1) / np.nanmean(scaled, axis=1).clip(TINY)
    medians = np.nanmedian(scaled, axis=1)
    is_telling = (dispersions >= BEYOND_SAMPLING) & (medians > 0)
    if is_telling.sum() < FEWEST_TELLING:
        is_telling[np.argsort(-medians, kind="stable")[:FEWEST_TELLING]] = True
    return np.log1p(scaled[is_telling])


def _without_gaps_or_outliers(values: np.ndarray) -> np.ndarray:
    """`values` is samples by genes. A gap counts as the gene's mean."""
    is_gap = np.isnan(values)
    means = np.nansum(values, axis=0) / (~is_gap).sum(axis=0).clip(1)
    filled = np.where(is_gap, means, values)
    trimmed = filled.clip(*np.quantile(filled, [TRIMMED, 1 - TRIMMED], axis=0))
    return with_unit_variance(trimmed - trimmed.mean(axis=0))


def unit_profiles(values: np.ndarray) -> np.ndarray:
    """A row of length 1 for each row of `comparable_values`."""
    profiles = with_unit_variance(values - values.mean(axis=0))
    # One lane may be higher than another throughout, and samples at one end of a strong factor are alike anyway.
    profiles -= profiles.mean(axis=1, keepdims=True)
    strongest = leading_components(profiles, 1)
    profiles -= strongest.scores @ strongest.loadings.T
    return profiles / np.linalg.norm(profiles, axis=1, keepdims=True).clip(TINY)
