"""A model of how gaps arise, by which a group can be given more of them, and its fit to two groups.

As in Heckman's selection model, each value has a hidden score, and a gene loses the values whose score is lowest. The
score mixes three standard parts: the value itself, its sample's quality, and chance.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from sled_cli.stats.preparation.levelling import TINY

# From 0, for gaps at random, to 1, for the lowest values alone.
LOWNESS = (0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.94, 0.97, 0.99, 1)
# From 0, for gaps that fall on any sample, towards 1, for gaps in a few poor samples.
GATHERING = (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9)
# Each is fitted with the other held, in turns. The search starts where the value is half the score's variance.
FITTING_ROUNDS = 2
FIRST_LOWNESS = 0.7
# Random rounding stays this far from 0 and 1, so that a whole number of gaps is kept despite rounding error.
ROUNDING_MARGIN = 1e-6
# Orders samples that have equally many gaps, and is too small to reorder any others.
TIE_BREAK = 1e-9
# A sample with no gaps, or nothing else, would have an infinite normal score.
SAMPLE_SHARE_RANGE = (0.01, 0.99)
# Keeps 0 / 0 out where all samples are equally good.
LEAST_QUALITY_SPREAD = 1e-12


class Mechanism(NamedTuple):
    """How gaps arise. With both numbers at 0, they fall by chance alone."""

    lowness: float  # the correlation of the hidden score with the value
    gathering: float  # the share of the score's remaining variance that is the sample's


class Thinning:
    """One group's values and random draws. Every mechanism is tried on the same draws."""

    def __init__(
        self, values: np.ndarray, target_shares: np.ndarray, sample_shares: np.ndarray, rng: np.random.Generator
    ) -> None:
        """`target_shares` is each gene's final share of gaps, and `sample_shares` that of each sample in the worst
        measured group."""
        self._values = values
        self._missing = np.isnan(values)
        self._n_to_lose = _numbers_to_lose(self._missing, target_shares, rng)
        self._heights = _normal_scores(values, self._missing)
        self._quality = _qualities(self._missing, sample_shares, rng)[:, None]
        self._chance = rng.standard_normal(values.shape)

    def new_gaps(self, mechanism: Mechanism) -> np.ndarray:
        """A mask of the values to lose. None of them is missing already."""
        lowness, gathering = mechanism
        rest = gathering**0.5 * self._quality + (1 - gathering) ** 0.5 * self._chance
        scores = lowness * self._heights + (1 - lowness**2) ** 0.5 * rest
        scores[self._missing] = np.inf
        genes = np.arange(scores.shape[1])
        lowest_kept = np.sort(scores, axis=0)[self._n_to_lose, genes]
        return scores < lowest_kept

    def thinned(self, mechanism: Mechanism) -> np.ndarray:
        """A copy of the values, samples by genes, with NaN in the new gaps too."""
        return np.where(self.new_gaps(mechanism), np.nan, self._values)


def _numbers_to_lose(missing: np.ndarray, target_shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each gene. They are rounded at random, to be right on average."""
    n_samples, n_genes = missing.shape
    shortfall = target_shares * n_samples - missing.sum(axis=0)
    rounding = np.clip(rng.random(n_genes), ROUNDING_MARGIN, 1 - ROUNDING_MARGIN)
    return np.floor(shortfall + rounding).astype(int)


def _normal_scores(values: np.ndarray, missing: np.ndarray) -> np.ndarray:
    """Among each gene's measured values. A gap has 0."""
    n_measured = len(values) - missing.sum(axis=0)
    quantiles = (_ranks(values) + 0.5) / n_measured
    quantiles[missing] = 0.5
    return special.ndtri(quantiles)


def _qualities(missing: np.ndarray, sample_shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Standardised. Each sample is as poor as the one that has the same rank by its gaps in the worst group."""
    n_samples = len(missing)
    ranks = _ranks(missing.mean(axis=1) + TIE_BREAK * rng.random(n_samples))
    shares = np.quantile(sample_shares, (ranks + 0.5) / n_samples)
    poorness = special.ndtri(shares.clip(*SAMPLE_SHARE_RANGE))
    return (poorness.mean() - poorness) / (poorness.std() + LEAST_QUALITY_SPREAD)


def _ranks(values: np.ndarray) -> np.ndarray:
    """From 0 down each column, with gaps last."""
    return np.argsort(np.argsort(values, axis=0, kind="stable"), axis=0)


def likeliest_mechanism(best: Thinning, worst: Thinning) -> Mechanism:
    """The one that leaves the best and the worst measured group most alike."""

    def gathering_mismatch(mechanism: Mechanism) -> float:
        return abs(_spread_of_gaps(best.thinned(mechanism)) - _spread_of_gaps(worst.thinned(mechanism)))

    def lowness_mismatch(mechanism: Mechanism) -> float:
        return _mismatch_in_low_values(best.thinned(mechanism), worst.thinned(mechanism))

    fitted = Mechanism(FIRST_LOWNESS, gathering=0)
    for _ in range(FITTING_ROUNDS):
        fitted = min([Mechanism(fitted.lowness, gathering) for gathering in GATHERING], key=gathering_mismatch)
        fitted = min([Mechanism(lowness, fitted.gathering) for lowness in LOWNESS], key=lowness_mismatch)
    return fitted


def _spread_of_gaps(values: np.ndarray) -> float:
    """How much the samples differ in their share of gaps."""
    return np.isnan(values).mean(axis=1).std()


class _Symptoms(NamedTuple):
    """Of one group, by gene. The prediction is that of the gene's partners."""

    skew: np.ndarray
    fit: np.ndarray  # how closely the measured values follow the prediction
    dip: np.ndarray  # the prediction at the gaps


def _mismatch_in_low_values(best: np.ndarray, worst: np.ndarray) -> float:
    """Where low values are lost, what is left is skewed, and a gene's partners are low at its gaps. This compares two
    groups in both signs, in a way that a true change in co-expression leaves alone."""
    best_scores = _standardised(best)
    worst_scores = _standardised(worst)
    in_best = _symptoms(best_scores, np.isnan(best), worst_scores)
    in_worst = _symptoms(worst_scores, np.isnan(worst), best_scores)
    skew_difference = in_best.skew - in_worst.skew
    # Stronger co-expression deepens the dip and raises the fit alike, so it is their ratios that are compared.
    dip_difference = in_best.dip * in_worst.fit - in_worst.dip * in_best.fit
    return _squared_effect(skew_difference) + _squared_effect(dip_difference)


def _standardised(values: np.ndarray) -> np.ndarray:
    """With 0 for a gap."""
    return np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0).clip(TINY))


def _symptoms(scores: np.ndarray, missing: np.ndarray, other_scores: np.ndarray) -> _Symptoms:
    """A gene is predicted by the sum of the other genes, weighted by their ties to it in the other group."""
    ties = other_scores.T @ other_scores
    ties_to_itself = (other_scores**2).sum(axis=0)
    predicted = scores @ ties - scores * ties_to_itself
    predicted /= predicted.std(axis=0).clip(TINY)
    return _Symptoms(
        skew=(scores**2 * scores).mean(axis=0),
        fit=(predicted * scores).mean(axis=0),
        dip=np.where(missing, predicted, 0).mean(axis=0),
    )


def _squared_effect(differences: np.ndarray) -> float:
    """The mean over the genes, in units of their standard deviation, squared."""
    return float(differences.mean() ** 2 / max(differences.var(), TINY))
