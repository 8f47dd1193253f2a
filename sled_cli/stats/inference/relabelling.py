"""The relabellings that a study's design allows. Relabelling b depends only on the seed, the design and b."""

import math
from dataclasses import dataclass

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.inference.enumeration import other_relabellings
from sled_cli.stats.streams import Stream, generator

# Permutations are drawn, computed and checkpointed in blocks of this size. Changing it changes every result.
BLOCK = 100


@dataclass(frozen=True)
class Relabellings:
    """The rows of a null distribution: random draws, every possibility (`exact`), or the user's own."""

    design: Design
    seed: int
    count: int
    fixed: np.ndarray | None = None  # the user's own, by relabelling and sample
    exact: bool = False

    @classmethod
    def plan(cls, design: Design, seed: int, wanted: int) -> "Relabellings":
        """`wanted` random draws, or every relabelling of two groups if there are no more than that."""
        if design.n_relabellings > wanted or len(design.groups) > 2:
            return cls(design, seed, wanted)
        # The observed labelling is the 1 in (1 + exceedances) / (1 + B), so it is not listed again.
        return cls(design, seed, design.n_relabellings - 1, exact=True)

    @property
    def n_blocks(self) -> int:
        return math.ceil(self.count / BLOCK)

    def block_size(self, block: int) -> int:
        return min(BLOCK, self.count - block * BLOCK)

    def labels(self, block: int) -> np.ndarray:
        """By relabelling and sample, of the same type as the design's labels."""
        first = block * BLOCK
        size = self.block_size(block)
        if self.exact:
            return other_relabellings(self.design, first, first + size)
        if self.fixed is not None:
            return self.fixed[first : first + BLOCK]
        return self.design.shuffle(generator(self.seed, Stream.RELABELLINGS, block), size)

    def multipliers(self, block: int, samples: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Standard normal weights for the multiplier bootstrap, by draw and sample. A subject's samples share one."""
        subjects = self.design.subject_of_sample
        rng = generator(self.seed, Stream.BOOTSTRAP_MULTIPLIERS, block)
        by_subject = rng.standard_normal((self.block_size(block), subjects.max() + 1))
        return by_subject[:, subjects[samples]]
