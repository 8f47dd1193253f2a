"""The random streams that one seed gives. Each use has its own, so that none shifts the draws of another.

Simulated studies are drawn apart from these, in commands/simulate.py and commands/power.py.
"""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The numbers are part of the stored format: shards and checkpoints hold values that were drawn from them."""

    RELABELLINGS = 0
    BOOTSTRAP_MULTIPLIERS = 1
    RANDOM_PROJECTIONS = 2
    SUBSAMPLES = 3
    FOLDS = 4
    ALLOWANCE = 5
    GAPS = 6
    ADAPTIVE_YARDSTICK = 7
    VISITS = 8
    READS = 9
    DECOYS = 10
    CHECKS = 11
    SHAPES = 12
    EFFECT_SIZES = 13
    CELLS = 14
    THINNING_KEYS = 15


def generator(seed: int, stream: Stream, *place: int) -> np.random.Generator:
    """`place`, such as a block's number, lets any worker draw that part without the parts before it."""
    return np.random.default_rng([seed, int(stream), *place])
