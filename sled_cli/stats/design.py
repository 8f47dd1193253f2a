"""Who is in which group, and who may change places with whom."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Design:
    """Who is in which group, and who may change places with whom. `strata` and `subjects` hold a code per sample."""

    labels: np.ndarray  # True for a case, or the number of each sample's group
    strata: np.ndarray | None = None
    subjects: np.ndarray | None = None
    covariates: np.ndarray | None = None  # those that were regressed out and are not among the strata
    case: int = 1  # the group that is compared with all the others

    @cached_property
    def is_case(self) -> np.ndarray:
        return self.labels == self.case

    @cached_property
    def groups(self) -> list[np.ndarray]:
        return [self.labels == label for label in np.unique(self.labels)[::-1]]

    def subset(self, samples: np.ndarray) -> "Design":
        strata, subjects, covariates = (
            None if rows is None else rows[samples] for rows in (self.strata, self.subjects, self.covariates)
        )
        return Design(self.labels[samples], strata, subjects, covariates, self.case)

    @cached_property
    def unit_of_sample(self) -> np.ndarray:
        """A unit moves as one: a subject's samples in one group, or else a single sample."""
        if self.subjects is None:
            return np.arange(len(self.labels))
        return codes_of(list(zip(self.subjects, self.labels)))

    @cached_property
    def unit_labels(self) -> np.ndarray:
        return self.labels[np.unique(self.unit_of_sample, return_index=True)[1]]

    @cached_property
    def exchange_sets(self) -> list[np.ndarray]:
        """Units that trade labels: those from the same strata, or the parts of a subject in several groups."""
        n_units = len(self.unit_labels)
        if self.strata is None and self.subjects is None:
            return [np.arange(n_units)]
        strata: list[set[int]] = [set() for _ in range(n_units)]
        if self.strata is not None:
            for unit, stratum in zip(self.unit_of_sample, self.strata):
                strata[unit].add(stratum)
        owners = np.full(n_units, -1)
        if self.subjects is not None:
            owners[self.unit_of_sample] = self.subjects
            owners[np.bincount(owners)[owners] == 1] = -1
        codes = codes_of([(subject, frozenset(batches)) for subject, batches in zip(owners, strata)])
        return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])

    @cached_property
    def n_relabellings(self) -> int:
        """Distinct labellings, the observed one included."""
        count = 1
        for units in self.exchange_sets:
            sizes = np.bincount(self.unit_labels[units])
            count *= math.prod(map(math.comb, sizes.cumsum().tolist(), sizes.tolist()))
        return count

    @property
    def smallest_p_value(self) -> float:
        """Where swapping the groups is itself a relabelling, it always ties with the observed one."""
        mirrored = all(2 * np.sum(self.unit_labels[units] == self.case) == len(units) for units in self.exchange_sets)
        return (2 if mirrored else 1) / self.n_relabellings

    @cached_property
    def smallest_group(self) -> int:
        """The fewest samples that a relabelling can leave in a group."""
        sizes = np.bincount(self.unit_of_sample)
        return min(
            sum(
                int(np.sort(sizes[units])[: np.sum(self.unit_labels[units] == label)].sum())
                for units in self.exchange_sets
            )
            for label in np.unique(self.labels)
        )

    @property
    def fewest_units(self) -> int:
        """In any one group."""
        return int(np.unique(self.unit_labels, return_counts=True)[1].min())

    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        keys = rng.random((count, len(self.unit_labels)))
        labels = np.empty(keys.shape, self.labels.dtype)
        for units in self.exchange_sets:
            labels[:, units] = self.unit_labels[units][np.argsort(keys[:, units], axis=1)]
        return labels[:, self.unit_of_sample]

    def other_relabellings(self, first: int, stop: int) -> np.ndarray:
        """Part of the list of all relabellings of two groups but the observed one, made without the rest of it."""
        numbers = np.arange(first, stop)
        numbers += numbers >= self._own_number
        labels = np.zeros((len(numbers), len(self.unit_labels)), bool)
        for units in self.exchange_sets:
            size = int(self.unit_labels[units].sum())
            numbers, rank = np.divmod(numbers, math.comb(len(units), size))
            left = np.full(len(rank), size)
            for position, unit in enumerate(units):  # Subsets go in lexical order: first, those that hold this unit.
                holding = np.array([0, *(math.comb(len(units) - position - 1, rest) for rest in range(size))], object)[
                    left
                ]
                labels[:, unit] = chosen = rank < holding.astype(int)
                rank, left = rank - ~chosen * holding.astype(int), left - chosen
        return labels[:, self.unit_of_sample]

    @cached_property
    def _own_number(self) -> int:
        number, period = 0, 1
        for units in self.exchange_sets:
            left = size = int(self.unit_labels[units].sum())
            for position, chosen in enumerate(self.unit_labels[units].tolist()):
                number += 0 if chosen or not left else period * math.comb(len(units) - position - 1, left - 1)
                left -= chosen
            period *= math.comb(len(units), size)
        return number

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
