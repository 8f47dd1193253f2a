"""Quick permutation tests of whether the groups differ in something that is known of each sample."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sled_cli.stats.inference.pvalues import TIE, exceeds


class Split(NamedTuple):
    """One contrast, under the true labels and then under random ones."""

    samples: np.ndarray
    is_case: np.ndarray  # by labelling, and by those samples

    def first(self, n_relabellings: int) -> "Split":
        return Split(self.samples, self.is_case[: 1 + n_relabellings])

    def weights(self) -> tuple[np.ndarray, np.ndarray]:
        """By labelling and sample, those that give the cases' mean and the controls'."""
        cases, controls = (mask / mask.sum(axis=1, keepdims=True).clip(1) for mask in (self.is_case, ~self.is_case))
        return cases, controls


@dataclass(frozen=True)
class GroupDifferences:
    splits: list[Split]

    def z_scores(self, features: np.ndarray) -> np.ndarray:
        """Of the difference in each feature's mean, by split, labelling and feature. `features` is by sample."""
        by_split = []
        for split in self.splits:
            of_cases, of_controls = split.weights()
            of_split = features[split.samples]
            rounding = TIE * np.abs(of_split).max(axis=0)
            by_split.append(standard_scores((of_cases - of_controls) @ of_split, rounding))
        return np.array(by_split)

    def p_values(self, features: np.ndarray) -> np.ndarray:
        """Two-sided, for each feature. They allow for all the features and splits."""
        return family_wise_p_values(np.abs(self.z_scores(features)).max(axis=0))


def standard_scores(statistics: np.ndarray, rounding: np.ndarray | float = TIE) -> np.ndarray:
    """Over the labellings, which are the rows. A column whose spread is within `rounding` gives 0."""
    spreads = statistics.std(axis=0)
    return (statistics - statistics.mean(axis=0)) / np.where(spreads > rounding, spreads, np.inf)


def family_wise_p_values(z_scores: np.ndarray) -> np.ndarray:
    """Each column's first row, which is the true labels', is ranked among the largest of every row."""
    return exceeds(z_scores.max(axis=1)[:, None], z_scores[0]).mean(axis=0)
