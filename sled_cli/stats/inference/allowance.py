"""What the null must be raised by, because the true labels were used to prepare the samples.

Aligning the groups and removing covariates take some directions out of the data, and those directions line up with
the true labels. Permuted groups share the loss between them, and so are a little more alike than the true groups are.
With many genes or few samples, that little is as large as the null's spread.

To measure it, a random labelling plays the part of the true one: the samples are prepared once more, under it. The
allowance is how much higher a labelling's statistic is, on average, after its own preparation than after another's.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.preparation.alignment import Aligner
from sled_cli.stats.preparation.covariates import placed_covariates, regress_out
from sled_cli.stats.streams import Stream, generator

# With these, the allowance's own noise is about a tenth of the null's spread.
DRAWS_PER_LOST_SHARE, FEWEST_DRAWS, MOST_DRAWS = 400, 4, 32
BATCH_BYTES = 8 << 20
# From a stack of samples-by-genes matrices and a row of labels for each, to a row of statistics for each.
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]


def allowance(measure: Measure, values: np.ndarray, design: Design, aligner: Aligner, seed: int) -> np.ndarray:
    rng = generator(seed, Stream.ALLOWANCE)
    n_covariates = 0 if design.covariates is None else design.covariates.shape[1]
    lost_share = (len(design.groups) - 1 + n_covariates) / (2 * design.fewest_units)
    draws = design.shuffle(rng, int(np.clip(DRAWS_PER_LOST_SHARE * lost_share, FEWEST_DRAWS, MOST_DRAWS)))
    own, others, gaps = draws == design.case, np.roll(draws, 1, axis=0) == design.case, []
    for batch in np.array_split(range(len(draws)), min(len(draws), -(-len(draws) * values.nbytes // BATCH_BYTES))):
        again = np.array([_prepared(values, design, labels, aligner, rng) for labels in draws[batch]])
        gaps.append(measure(again, own[batch]) - measure(again, others[batch]))
    return np.vstack(gaps).mean(axis=0)


def _prepared(
    values: np.ndarray, design: Design, labels: np.ndarray, aligner: Aligner, rng: np.random.Generator
) -> np.ndarray:
    relabelled = replace(design, labels=labels)
    if design.covariates is not None:
        values = regress_out(values, placed_covariates(design, labels, rng), relabelled.groups)
    return aligner.align(values, relabelled)
