"""What the null must be raised by, because the true labels were used to prepare the samples.

Aligning the groups and removing covariates take some directions out of the data, and those directions line up with
the true labels. Permuted groups share the loss between them, and so are a little more alike than the true groups are.
With many genes or few samples, that little is as large as the null's spread.

To measure it, a random labelling plays the part of the true one: the samples are prepared once more, under it. The
allowance is how much higher a labelling's statistic is, on average, after its own preparation than after another's.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.preparation.alignment import Aligner
from sled_cli.stats.preparation.covariates import placed_covariates, regress_out
from sled_cli.stats.streams import Stream, generator

# With these, the allowance's own noise is about a tenth of the null's spread.
DRAWS_PER_LOST_SHARE = 400
FEWEST_DRAWS = 4
MOST_DRAWS = 32
# Each draw has its own copy of the values, and about this much of them is held at once.
BATCH_BYTES = 8 << 20
# From a stack of samples-by-genes matrices and a row of labels for each, to a row of statistics for each.
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Bias(NamedTuple):
    """Each has an estimate for every statistic that is measured."""

    excess: np.ndarray  # after a labelling's own preparation; it may be below 0
    baseline: np.ndarray  # the mean after another's


def preparation_bias(measure: Measure, values: np.ndarray, design: Design, aligner: Aligner, seed: int) -> Bias:
    """`values` are samples by genes, as the true labels prepared them."""
    rng = generator(seed, Stream.ALLOWANCE)
    n_draws = _draws_needed(design)
    draws = design.shuffle(rng, n_draws)
    cases_as_prepared = draws == design.case
    cases_of_another_draw = np.roll(cases_as_prepared, 1, axis=0)

    n_batches = min(n_draws, math.ceil(n_draws * values.nbytes / BATCH_BYTES))
    after_own = []
    after_another = []
    for batch in np.array_split(range(n_draws), n_batches):
        prepared = np.array([prepared_under(labels, values, design, aligner, rng) for labels in draws[batch]])
        after_own.append(measure(prepared, cases_as_prepared[batch]))
        after_another.append(measure(prepared, cases_of_another_draw[batch]))
    baselines = np.vstack(after_another)
    excesses = np.vstack(after_own) - baselines
    return Bias(excess=excesses.mean(axis=0), baseline=baselines.mean(axis=0))


def _draws_needed(design: Design) -> int:
    """In proportion to the share of the samples' directions that the preparation takes out."""
    n_covariates = 0 if design.covariates is None else design.covariates.shape[1]
    lost_directions = len(design.groups) - 1 + n_covariates
    lost_share = lost_directions / (2 * design.fewest_units)
    return int(np.clip(DRAWS_PER_LOST_SHARE * lost_share, FEWEST_DRAWS, MOST_DRAWS))


def prepared_under(
    labels: np.ndarray, values: np.ndarray, design: Design, aligner: Aligner, rng: np.random.Generator
) -> np.ndarray:
    """As if `labels` were the true ones."""
    relabelled = replace(design, labels=labels)
    if design.covariates is not None:
        values = regress_out(values, placed_covariates(design, labels, rng), relabelled.groups)
    return aligner.align(values, relabelled)
