"""What every solver returns."""

from typing import NamedTuple

import numpy as np


class Solution(NamedTuple):
    """For each matrix D of a stack, the better of the sparse leading eigenpairs of D (sign 1) and -D (sign -1)."""

    values: np.ndarray
    signs: np.ndarray
    loadings: np.ndarray
    converged: np.ndarray
    sensitivity: np.ndarray  # how much the solver magnifies an error in its starting eigenvector

    @classmethod
    def empty(cls, count: int, n_genes: int) -> "Solution":
        return cls(
            np.full(count, -np.inf), np.ones(count), np.zeros((count, n_genes)), np.ones(count, bool), np.ones(count)
        )

    def improve(self, member: int, value: float, sign: float, loading: np.ndarray) -> None:
        if value > self.values[member]:
            self.values[member], self.signs[member], self.loadings[member] = value, sign, loading
