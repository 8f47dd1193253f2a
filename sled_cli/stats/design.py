"""Who is in which group, and who may change places with whom.

Samples form *units*, which move as one. Units form *exchange sets*, and a relabelling shuffles the labels of the units
within each set. With no strata and no subjects, each sample is a unit and all are in one set.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Design:
    """Every array has a row for each sample. `strata` and `subjects` hold codes from 0."""

    labels: np.ndarray  # True for a case, or the number of each sample's group
    strata: np.ndarray | None = None
    subjects: np.ndarray | None = None
    covariates: np.ndarray | None = None  # those that were regressed out and are not among the strata
    case: int = 1  # the group that is compared with all the others

    @cached_property
    def is_case(self) -> np.ndarray:
        """A mask of the samples."""
        return self.labels == self.case

    @cached_property
    def groups(self) -> list[np.ndarray]:
        """A mask of the samples for each label, from the highest down. Of two groups, the cases are first."""
        return [self.labels == label for label in np.unique(self.labels)[::-1]]

    @property
    def stratum_of_sample(self) -> np.ndarray:
        """Without strata, all samples are in one."""
        return np.zeros(len(self.labels), int) if self.strata is None else self.strata

    @property
    def subject_of_sample(self) -> np.ndarray:
        """Without subjects, each sample is its own."""
        return np.arange(len(self.labels)) if self.subjects is None else self.subjects

    def subset(self, samples: np.ndarray) -> "Design":
        """For these samples, given as a mask or as positions. Strata and subjects keep their codes."""

        def rows_of(array: np.ndarray | None) -> np.ndarray | None:
            return None if array is None else array[samples]

        return Design(
            labels=self.labels[samples],
            strata=rows_of(self.strata),
            subjects=rows_of(self.subjects),
            covariates=rows_of(self.covariates),
            case=self.case,
        )

    @cached_property
    def unit_of_sample(self) -> np.ndarray:
        """A unit moves as one: a subject's samples in one group, or else a single sample."""
        if self.subjects is None:
            return np.arange(len(self.labels))
        return codes_of(list(zip(self.subjects, self.labels)))

    @property
    def is_shared(self) -> np.ndarray:
        """A mask of the samples whose subject is in another group too."""
        subjects = self.subject_of_sample
        units = self.unit_of_sample
        return np.bincount(subjects)[subjects] > np.bincount(units)[units]

    @cached_property
    def unit_labels(self) -> np.ndarray:
        """The label of each unit, in the numbering of `unit_of_sample`."""
        _, first_samples = np.unique(self.unit_of_sample, return_index=True)
        return self.labels[first_samples]

    @cached_property
    def exchange_sets(self) -> list[np.ndarray]:
        """Units that trade labels: those from the same strata, or the parts of a subject in several groups."""
        if self.strata is None and self.subjects is None:
            return [np.arange(len(self.unit_labels))]
        set_of_unit = codes_of(list(zip(self._shared_subjects(), self._strata_of_units())))
        units_by_set = np.argsort(set_of_unit, kind="stable")
        set_ends = np.cumsum(np.bincount(set_of_unit))
        return np.split(units_by_set, set_ends[:-1])

    @cached_property
    def set_of_sample(self) -> np.ndarray:
        """Each sample's place among the `exchange_sets`."""
        set_of_unit = np.empty(len(self.unit_labels), int)
        for number, units in enumerate(self.exchange_sets):
            set_of_unit[units] = number
        return set_of_unit[self.unit_of_sample]

    def _shared_subjects(self) -> list[int | None]:
        """For each unit, its subject if that is in another group too."""
        subject_of_unit = np.empty(len(self.unit_labels), int)
        subject_of_unit[self.unit_of_sample] = self.subject_of_sample
        subjects = subject_of_unit.tolist()
        n_units = Counter(subjects)
        return [subject if n_units[subject] > 1 else None for subject in subjects]

    def _strata_of_units(self) -> list[frozenset[int]]:
        """A subject's samples may lie in several."""
        strata: list[set[int]] = [set() for _ in self.unit_labels]
        for unit, stratum in zip(self.unit_of_sample, self.stratum_of_sample):
            strata[unit].add(stratum)
        return [frozenset(of_unit) for of_unit in strata]

    @cached_property
    def n_relabellings(self) -> int:
        """Distinct labellings, the observed one included: the product of each set's multinomial coefficient."""
        count = 1
        for units in self.exchange_sets:
            n_placed = 0
            for group_size in np.bincount(self.unit_labels[units]).tolist():
                n_placed += group_size
                count *= math.comb(n_placed, group_size)
        return count

    @property
    def smallest_p_value(self) -> float:
        """Where swapping the groups is itself a relabelling, it always ties with the observed one."""
        can_swap = all(2 * np.sum(self.unit_labels[units] == self.case) == len(units) for units in self.exchange_sets)
        n_tied = 2 if can_swap else 1
        return n_tied / self.n_relabellings

    @cached_property
    def smallest_group(self) -> int:
        """The fewest samples that a relabelling can leave in a group."""
        return min(self._fewest_samples(label) for label in np.unique(self.labels))

    def _fewest_samples(self, label: int) -> int:
        """The group is smallest when its label falls on the smallest units of every set."""
        unit_sizes = np.bincount(self.unit_of_sample)
        n_samples = 0
        for units in self.exchange_sets:
            n_labelled = np.sum(self.unit_labels[units] == label)
            n_samples += int(np.sort(unit_sizes[units])[:n_labelled].sum())
        return n_samples

    @property
    def fewest_units(self) -> int:
        """In any one group."""
        _, counts = np.unique(self.unit_labels, return_counts=True)
        return int(counts.min())

    def shuffle(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """`count` random relabellings, by relabelling and sample. The first rows do not depend on `count`."""
        keys = rng.random((count, len(self.unit_labels)))
        labels = np.empty(keys.shape, self.labels.dtype)
        for units in self.exchange_sets:
            orders = np.argsort(keys[:, units], axis=1)
            labels[:, units] = self.unit_labels[units][orders]
        return labels[:, self.unit_of_sample]

    def folds(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """A fold from 0 for each sample. Subjects stay whole, and each group and stratum is spread evenly."""
        subjects = codes_of(self.subject_of_sample.tolist())
        n_subjects = subjects.max() + 1
        has_cases = np.sign(np.bincount(subjects, self.is_case))
        has_controls = np.sign(np.bincount(subjects, ~self.is_case))
        side = has_cases - has_controls  # 0 for a subject in both groups
        stratum = np.zeros(n_subjects, int)
        stratum[subjects] = self.stratum_of_sample

        # Like subjects stand in a row, in a random order, and are dealt to the folds in turn.
        order = np.lexsort((rng.random(n_subjects), stratum, side))
        first_fold = rng.integers(count)
        fold = np.empty(n_subjects, int)
        fold[order] = (first_fold + np.arange(n_subjects)) % count
        return fold[subjects]


def codes_of(items: list) -> np.ndarray:
    """Number the distinct items from 0, in order of first appearance."""
    seen: dict[object, int] = {}
    return np.array([seen.setdefault(item, len(seen)) for item in items], int)
