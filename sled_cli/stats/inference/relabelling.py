"""The relabellings that a study's design allows. Relabelling b depends only on the seed, the design and b."""

from dataclasses import dataclass

import numpy as np

from sled_cli.stats.design import Design
from sled_cli.stats.streams import Stream, generator

# Permutations are drawn, computed and checkpointed in blocks of this size. Changing it changes every result.
BLOCK = 100


@dataclass(frozen=True)
class Relabellings:
    """The rows of a null distribution: random draws, every possibility (`exact`), or the user's own."""

    design: Design
    seed: int
    count: int
    fixed: np.ndarray | None = None
    exact: bool = False

    @classmethod
    def plan(cls, design: Design, seed: int, wanted: int) -> "Relabellings":
        if design.n_relabellings > wanted or len(design.groups) > 2:
            return cls(design, seed, wanted)
        # The observed labelling is the 1 in (1 + exceedances) / (1 + B), so it is not listed again.
        return cls(design, seed, design.n_relabellings - 1, exact=True)

    @property
    def n_blocks(self) -> int:
        return -(-self.count // BLOCK)

    def block_size(self, block: int) -> int:
        return min(BLOCK, self.count - block * BLOCK)

    def labels(self, block: int) -> np.ndarray:
        if self.exact:
            return self.design.other_relabellings(block * BLOCK, block * BLOCK + self.block_size(block))
        if self.fixed is not None:
            return self.fixed[block * BLOCK : (block + 1) * BLOCK]
        return self.design.shuffle(generator(self.seed, Stream.RELABELLINGS, block), self.block_size(block))

    def multipliers(self, block: int, samples: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Standard normal weights for the multiplier bootstrap; a subject's samples share one."""
        subjects = self.design.unit_of_sample if self.design.subjects is None else self.design.subjects
        rng = generator(self.seed, Stream.BOOTSTRAP_MULTIPLIERS, block)
        return rng.standard_normal((self.block_size(block), subjects.max() + 1))[:, subjects[samples]]
