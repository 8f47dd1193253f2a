"""Effect sizes of a whole module. No gene is chosen for them, so they can be compared between modules and studies."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.description.change import root_mean_square
from sled_cli.stats.description.ties import fisher_z
from sled_cli.stats.design import Design
from sled_cli.stats.streams import Stream, generator

# Noise and spread are means over the pairs, for which so many at random will do. The noise is wanted for every module.
PAIRS_FOR_NOISE = 300
PAIRS_FOR_INTERVALS = 2000
# More subjects than this are dealt to so many blocks, which are resampled in their place.
MOST_BLOCKS = 200
RESAMPLES = 400
LEVEL = 0.95
# Products of values have heavy tails, so their spread is known as if from fewer degrees of freedom.
UNITS_PER_DEGREE = 5
FEWEST_DEGREES = 3
# Where the true r is 0, noise adds this many times as much to |r| as resampling adds once more.
WORST_BIAS = 1 / (2**0.5 - 1)
ROWS_AT_ONCE = 2000
# Of a gene's unit sum of squares. Less than this in a resample is rounding error.
LEAST_SQUARES = 1e-12


class EffectSizes(NamedTuple):
    """Named as the tables' columns."""

    mean_abs_r_cases: float
    mean_abs_r_controls: float
    rms_change: float  # the root mean square change in r, less what noise alone gives


class Intervals(NamedTuple):
    low: EffectSizes
    high: EffectSizes

    def by_column(self) -> dict[str, float]:
        """Under the tables' names, such as `rms_change_low`."""
        return {f"{size}_{end}": value for end in self._fields for size, value in getattr(self, end)._asdict().items()}


class _Sums(NamedTuple):
    """One group's, within each block: all that a resample's correlations need."""

    sizes: np.ndarray  # by block
    values: np.ndarray  # by block and gene
    squares: np.ndarray
    products: np.ndarray  # by block and pair


class Resampler:
    """The correlations of some pairs in each group, with any weight for each block of subjects."""

    def __init__(self, groups: list[np.ndarray], design: Design, estimator: str, seed: int, n_pairs: int) -> None:
        """`groups` holds the module's values in the cases and in the controls, in the order of `design`."""
        self.rng = generator(seed, Stream.EFFECT_SIZES)
        genes, pairs = np.unique(some_pairs(groups[0].shape[1], n_pairs, self.rng), return_inverse=True)
        self._firsts, self._seconds = pairs.reshape(2, -1)
        _, blocks = np.unique(design.subject_of_sample, return_inverse=True)
        if blocks.max() >= MOST_BLOCKS:
            blocks = design.folds(self.rng, MOST_BLOCKS)
        self.n_blocks = int(blocks.max()) + 1
        self._sums = [
            self._sums_of(unit_scores(group[:, genes], estimator), blocks[is_member])
            for group, is_member in zip(groups, (design.is_case, ~design.is_case))
        ]

    def _sums_of(self, scores: np.ndarray, blocks: np.ndarray) -> _Sums:
        n_samples = len(blocks)
        membership = sparse.csc_array(
            (np.ones(n_samples), blocks, np.arange(n_samples + 1)), (self.n_blocks, n_samples)
        )
        products = np.zeros((self.n_blocks, len(self._firsts)))
        for first in range(0, n_samples, ROWS_AT_ONCE):
            rows = slice(first, first + ROWS_AT_ONCE)
            products += membership[:, rows] @ (scores[rows, self._firsts] * scores[rows, self._seconds])
        return _Sums(membership.sum(axis=1), membership @ scores, membership @ np.square(scores), products)

    @property
    def kind_of_block(self) -> np.ndarray:
        """Whether it has cases alone, controls alone, or both."""
        cases, controls = self._sums
        return (cases.sizes > 0) + 2 * (controls.sizes > 0)

    def correlations(self, weights: np.ndarray) -> list[np.ndarray]:
        """For each group, by row of `weights` and pair."""
        return [self._correlations(sums, weights) for sums in self._sums]

    def _correlations(self, sums: _Sums, weights: np.ndarray) -> np.ndarray:
        # By gene or pair first, so that choosing the pairs' genes copies whole rows.
        shifts = sums.values.T @ weights.T / np.sqrt(weights @ sums.sizes).clip(1)
        squares = sums.squares.T @ weights.T - np.square(shifts)
        scales = 1 / np.sqrt(np.where(squares > LEAST_SQUARES, squares, np.inf))
        correlations = sums.products.T @ weights.T
        correlations -= shifts[self._firsts] * shifts[self._seconds]
        correlations *= scales[self._firsts]
        correlations *= scales[self._seconds]
        return correlations.T

    def noise(self) -> float:
        """The variance of r1 - r2, averaged over the pairs, by the jackknife."""
        in_cases, in_controls = self.correlations(1 - np.eye(self.n_blocks))
        changes = in_cases - in_controls
        noise = 0.0
        for blocks in _blocks_by_kind(self.kind_of_block):
            # The usual factor is n - 1, which overstates the variance of a correlation in a small group.
            factor = max(len(blocks) - 2, (len(blocks) - 1) / 2)
            noise += factor * float(changes[blocks].var(axis=0).mean())
        return noise


def _blocks_by_kind(kind_of_block: np.ndarray) -> list[np.ndarray]:
    return [np.flatnonzero(kind_of_block == kind) for kind in np.unique(kind_of_block)]


def resampling_weights(kind_of_block: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """How often each block is drawn, by resample. Blocks are drawn within their kinds."""
    weights = np.zeros((RESAMPLES, len(kind_of_block)))
    for blocks in _blocks_by_kind(kind_of_block):
        weights[:, blocks] = rng.multinomial(len(blocks), np.full(len(blocks), 1 / len(blocks)), RESAMPLES)
    return weights


def some_pairs(n_genes: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """The first genes, and below them the second. All the pairs, if there are no more than `count`."""
    if n_genes * (n_genes - 1) // 2 <= count:
        return np.array(np.triu_indices(n_genes, 1))
    firsts = rng.integers(n_genes, size=count)
    return np.array([firsts, (firsts + rng.integers(1, n_genes, size=count)) % n_genes])


def rms_change(groups: list[np.ndarray], design: Design, estimator: str, seed: int) -> float:
    """0 if the change is no more than noise gives on average."""
    noise = Resampler(groups, design, estimator, seed, PAIRS_FOR_NOISE).noise()
    return beyond_noise(_raw_change(groups, estimator), noise)


def _raw_change(groups: list[np.ndarray], estimator: str) -> float:
    cases, controls = groups
    return root_mean_square(unit_scores(cases, estimator), unit_scores(controls, estimator))


def beyond_noise(change: float, noise: float) -> float:
    return float(np.sqrt(max(max(change, 0) ** 2 - noise, 0)))


def intervals_of(sizes: EffectSizes, groups: list[np.ndarray], design: Design, estimator: str, seed: int) -> Intervals:
    """From resamples of the subjects. A subject in both groups is drawn with all its samples."""
    resampler = Resampler(groups, design, estimator, seed, PAIRS_FOR_INTERVALS)
    observed = resampler.correlations(np.ones((1, resampler.n_blocks)))
    resampled = resampler.correlations(resampling_weights(resampler.kind_of_block, resampler.rng))
    noise = Resampler(groups, design, estimator, seed, PAIRS_FOR_NOISE).noise()
    return intervals_from(sizes, observed, resampled, _raw_change(groups, estimator), noise, design.fewest_units)


def intervals_from(
    sizes: EffectSizes, observed: list[np.ndarray], resampled: list[np.ndarray], raw: float, noise: float, n_units: int
) -> Intervals:
    """The lists have each group's correlations, by resample and pair. `raw` is the change with its `noise` still in."""
    observed_cases, observed_controls = observed
    in_cases, in_controls = resampled
    n_units = max(n_units, 2)
    # Resamples of n units vary as (n - 1) / n of the truth.
    reach = special.stdtrit(max(n_units / UNITS_PER_DEGREE, FEWEST_DEGREES), (1 + LEVEL) / 2) * np.sqrt(
        n_units / (n_units - 1)
    )
    of_cases = _of_mean_abs_r(sizes.mean_abs_r_cases, observed_cases, in_cases, reach)
    of_controls = _of_mean_abs_r(sizes.mean_abs_r_controls, observed_controls, in_controls, reach)

    # The change with its noise has much the same spread whatever its size, so the interval is made on that scale.
    margin = reach * np.sqrt(np.square(in_cases - in_controls).mean(axis=1)).std()
    of_change = (beyond_noise(raw - margin, noise), beyond_noise(max(raw, np.sqrt(noise)) + margin, noise))
    low, high = zip(of_cases, of_controls, of_change)
    return Intervals(EffectSizes(*low), EffectSizes(*high))


def _of_mean_abs_r(estimate: float, observed: np.ndarray, resampled: np.ndarray, reach: float) -> tuple[float, float]:
    """Noise raises the |r| of weak pairs, so the lower end allows for the most that it can have added."""
    means = np.abs(resampled).mean(axis=1)
    bias = WORST_BIAS * max(means.mean() - np.abs(observed).mean(), 0)
    margin = reach * fisher_z(means).std()
    low = np.tanh(fisher_z(np.array(estimate - bias)) - margin)
    high = np.tanh(fisher_z(np.array(estimate)) + margin)
    return float(max(low, 0)), float(max(high, estimate))
