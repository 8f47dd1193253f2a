"""The relabellings that a study's design allows. Relabelling b depends only on the seed, the design and b."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

# Permutations are drawn, computed and checkpointed in blocks of this size. Changing it changes every result.
BLOCK = 100


@dataclass(frozen=True)
class Design:
    """Who is a case, and who may change places with whom. `strata` and `subjects` hold a code per sample."""

    is_case: np.ndarray
    strata: np.ndarray | None = None
    subjects: np.ndarray | None = None

    def subset(self, samples: np.ndarray) -> "Design":
        strata, subjects = (None if codes is None else codes[samples] for codes in (self.strata, self.subjects))
        return Design(self.is_case[samples], strata, subjects)

    @cached_property
    def unit_of_sample(self) -> np.ndarray:
        """A unit moves as one: a subject's samples in one group, or else a single sample."""
        if self.subjects is None:
            return np.arange(len(self.is_case))
        return codes_of(list(zip(self.subjects, self.is_case)))

    @cached_property
    def unit_is_case(self) -> np.ndarray:
        return np.bincount(self.unit_of_sample, self.is_case) > 0

    @cached_property
    def exchange_sets(self) -> list[np.ndarray]:
        """Units that trade labels: those from the same strata, or the two halves of a subject in both groups."""
        n_units = len(self.unit_is_case)
        strata: list[set[int]] = [set() for _ in range(n_units)]
        if self.strata is not None:
            for unit, stratum in zip(self.unit_of_sample, self.strata):
                strata[unit].add(stratum)
        pair = np.full(n_units, -1)
        if self.subjects is not None:
            paired = np.isin(self.subjects, np.intersect1d(self.subjects[self.is_case], self.subjects[~self.is_case]))
            pair[self.unit_of_sample[paired]] = self.subjects[paired]
        codes = codes_of([(subject, frozenset(batches)) for subject, batches in zip(pair, strata)])
        return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])

    @cached_property
    def n_relabellings(self) -> int:
        """Distinct labellings, the observed one included."""
        return math.prod(math.comb(len(units), int(self.unit_is_case[units].sum())) for units in self.exchange_sets)

    @property
    def smallest_p_value(self) -> float:
        """Where swapping the groups is itself a relabelling, it always ties with the observed one."""
        mirrored = all(2 * self.unit_is_case[units].sum() == len(units) for units in self.exchange_sets)
        return (2 if mirrored else 1) / self.n_relabellings

    @property
    def smallest_group(self) -> int:
        """The fewest samples that a relabelling can leave in a group."""
        sizes = np.bincount(self.unit_of_sample)
        return min(
            sum(int(np.sort(sizes[units])[: group[units].sum()].sum()) for units in self.exchange_sets)
            for group in (self.unit_is_case, ~self.unit_is_case)
        )

    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        keys = rng.random((count, len(self.unit_is_case)))
        labels = np.empty(keys.shape, bool)
        for units in self.exchange_sets:
            labels[:, units] = self.unit_is_case[units][np.argsort(keys[:, units], axis=1)]
        return labels[:, self.unit_of_sample]

    def every_other_relabelling(self) -> np.ndarray:
        labels = np.zeros((self.n_relabellings, len(self.unit_is_case)), bool)
        rows, period = np.arange(len(labels)), 1
        for units in self.exchange_sets:
            size = int(self.unit_is_case[units].sum())
            choices = np.fromiter(itertools.chain.from_iterable(itertools.combinations(units.tolist(), size)), np.int32)
            choices = choices.reshape(math.comb(len(units), size), size)
            labels[rows[:, None], choices[rows // period % len(choices)]] = True
            period *= len(choices)
        return labels[(labels != self.unit_is_case).any(axis=1)][:, self.unit_of_sample]

    def folds(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """A fold for each sample. Subjects stay whole, and each group and stratum is spread evenly."""
        subjects = np.arange(len(self.is_case)) if self.subjects is None else codes_of(list(self.subjects))
        membership = np.sign(np.bincount(subjects, self.is_case)) - np.sign(np.bincount(subjects, ~self.is_case))
        stratum = np.zeros(len(membership), int)
        if self.strata is not None:
            stratum[subjects] = self.strata
        order = np.lexsort((rng.random(len(membership)), stratum, membership))
        fold = np.empty(len(order), int)
        fold[order] = (np.arange(len(order)) + rng.integers(count)) % count
        return fold[subjects]


def codes_of(items: list) -> np.ndarray:
    """Number the distinct items in order of first appearance."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(item, len(seen)) for item in items], int)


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
        if design.n_relabellings > wanted:
            return cls(design, seed, wanted)
        # The observed labelling is the 1 in (1 + exceedances) / (1 + B), so it is not listed again.
        others = design.every_other_relabelling()
        return cls(design, seed, len(others), others, exact=True)

    @property
    def n_blocks(self) -> int:
        return -(-self.count // BLOCK)

    def block_size(self, block: int) -> int:
        return min(BLOCK, self.count - block * BLOCK)

    def labels(self, block: int) -> np.ndarray:
        if self.fixed is not None:
            return self.fixed[block * BLOCK : (block + 1) * BLOCK]
        return self.design.shuffle(np.random.default_rng([self.seed, 0, block]), self.block_size(block))

    def multipliers(self, block: int) -> np.ndarray:
        """Standard normal weights for the multiplier bootstrap; a subject's samples share one."""
        subjects = self.design.unit_of_sample if self.design.subjects is None else self.design.subjects
        rng = np.random.default_rng([self.seed, 1, block])
        return rng.standard_normal((self.block_size(block), subjects.max() + 1))[:, subjects]
