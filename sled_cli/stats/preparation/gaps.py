"""Fills missing values without setting the groups apart.

A filled value weakens correlations, so a group with more gaps seems less co-expressed. Where gaps differ by group, the
better measured samples lose values too, in the same way, until every group has had the same treatment.
Matrices are samples by genes, with NaN for a gap.
"""

import numpy as np
from scipy import special

from sled_cli.stats.design import Design

UNEVEN_P_VALUE, RELABELLINGS = 0.1, 199
# Enough genes to learn how gaps arise.
PROBE_GENES = 300
# From 0, for gaps at random, to 1, for the lowest values alone.
LOWNESS = (0, 0.3, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.94, 0.97, 0.99, 1)
# From 0, for gaps that fall on any sample, towards 1, for gaps in a few poor samples.
GATHERING = (0, 0.05, 0.15, 0.3, 0.5, 0.7, 0.9)


def fill(values: np.ndarray, groups: list[np.ndarray], covariates: np.ndarray | None = None) -> np.ndarray:
    """With the gene's mean in the group, plus the covariates' part, which their removal will take out again."""
    gaps, filled = np.isnan(values), values.copy()
    for group in groups:
        filled[group] = np.where(gaps[group], np.nanmean(values[group], axis=0), values[group])
    if covariates is not None and covariates.size:
        model = np.column_stack([covariates - covariates.mean(axis=0), *groups])
        for gene in np.flatnonzero(gaps.any(axis=0)):
            seen = ~gaps[:, gene]
            centre = values[seen, gene].mean()
            effects = np.linalg.lstsq(model[seen], values[seen, gene] - centre, rcond=1e-10)[0]
            filled[~seen, gene] = centre + model[~seen] @ effects
    return filled


def are_uneven(gaps: np.ndarray, design: Design, rng: np.random.Generator) -> bool:
    """Whether the groups' gaps differ by more than relabelling explains: overall, gene by gene, or in any one gene."""
    centred = gaps - gaps.mean(axis=0)
    centred = centred[:, centred.any(axis=0)]
    if not centred.size:
        return False
    centred /= centred.std(axis=0)
    labels = np.vstack([design.labels, design.shuffle(rng, RELABELLINGS)])
    overall = by_gene = np.zeros((len(labels), 1))
    for label in np.unique(design.labels):
        sums = (labels == label) @ centred / np.sqrt((labels == label).sum(axis=1, keepdims=True))
        overall, by_gene = overall + sums.sum(axis=1, keepdims=True) ** 2, by_gene + sums**2
    statistics = np.column_stack([overall, by_gene.sum(axis=1), by_gene.max(axis=1)])
    return bool((statistics >= statistics[0] * (1 - 1e-9)).mean(axis=0).min() <= UNEVEN_P_VALUE / 2)


def evened(values: np.ndarray, groups: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Which further values to leave out, so that each gene has the same share of gaps in every group.

    How gaps arise is learnt by trial: the best measured group loses values in several ways, and the way is kept that
    leaves it most like the worst measured group.
    """
    gaps = np.isnan(values)
    shares = np.array([gaps[group].mean(axis=0) for group in groups])
    best, worst = (groups[index] for index in np.argsort(shares.sum(axis=1), kind="stable")[[0, -1]])
    probe = np.sort(np.argsort(-np.ptp(shares, axis=0), kind="stable")[:PROBE_GENES])
    targets, rates = shares.max(axis=0), gaps[np.ix_(worst, probe)].mean(axis=1)
    trials = [_Thinning(values[np.ix_(group, probe)], targets[probe], rates, rng) for group in (best, worst)]

    def thinned(lowness: float, gathering: float) -> list[np.ndarray]:
        return [np.where(trial.gaps(lowness, gathering), np.nan, trial.values) for trial in trials]

    lowness, gathering = 0.7, 0.0
    for _ in range(2):
        gathering = min(
            GATHERING, key=lambda tried: np.ptp([np.isnan(one).mean(axis=1).std() for one in thinned(lowness, tried)])
        )
        lowness = min(LOWNESS, key=lambda tried: _mismatch(*thinned(tried, gathering)))
    added = np.zeros(gaps.shape, bool)
    for group in groups:
        added[group] = _Thinning(values[group], targets, rates, rng).gaps(lowness, gathering)
    return added


class _Thinning:
    """One group loses the values whose hidden score is lowest, as in Heckman's selection model. The score mixes the
    value itself, its sample's quality, and chance."""

    def __init__(self, values: np.ndarray, targets: np.ndarray, rates: np.ndarray, rng: np.random.Generator) -> None:
        """`targets` is each gene's final share of gaps, and `rates` that of each sample in the worst group."""
        self.values, self._missing, size = values, np.isnan(values), len(values)
        lost = self._missing.sum(axis=0)
        self._counts = np.floor(targets * size - lost + rng.random(len(lost)).clip(1e-6, 1 - 1e-6))
        self._heights = special.ndtri(np.where(self._missing, 0.5, (_ranks(values) + 0.5) / (size - lost)))
        places = (_ranks(self._missing.mean(axis=1) + 1e-9 * rng.random(size)) + 0.5) / size
        poorness = special.ndtri(np.quantile(rates, places).clip(0.01, 0.99))
        self._quality = (poorness.mean() - poorness)[:, None] / (poorness.std() + 1e-12)
        self._chance = rng.standard_normal(values.shape)

    def gaps(self, lowness: float, gathering: float) -> np.ndarray:
        rest = gathering**0.5 * self._quality + (1 - gathering) ** 0.5 * self._chance
        scores = np.where(self._missing, np.inf, lowness * self._heights + (1 - lowness**2) ** 0.5 * rest)
        cuts = np.sort(scores, axis=0)[self._counts.astype(int), np.arange(len(self._counts))]
        return scores < cuts


def _mismatch(first: np.ndarray, second: np.ndarray) -> float:
    """Where low values are lost, what is left is skewed, and a gene's partners are low at its gaps. This compares two
    groups in both signs, in a way that a true change in co-expression leaves alone."""
    scores = [
        np.nan_to_num((one - np.nanmean(one, axis=0)) / np.nanstd(one, axis=0).clip(1e-300)) for one in (first, second)
    ]
    signs = []
    for values, own, other in zip((first, second), scores, scores[::-1]):
        predicted = own @ (other.T @ other) - own * (other**2).sum(axis=0)
        predicted /= predicted.std(axis=0).clip(1e-300)
        signs.append(
            [(part * own).mean(axis=0) for part in (own**2, predicted)] + [(predicted * np.isnan(values)).mean(axis=0)]
        )
    (skew, fit, dip), (other_skew, other_fit, other_dip) = signs
    differences = (skew - other_skew, dip * other_fit - other_dip * fit)
    return sum(float(part.mean() ** 2 / max(part.var(), 1e-300)) for part in differences)


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.argsort(np.argsort(values, axis=0, kind="stable"), axis=0)
