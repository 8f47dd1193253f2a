"""What every solver returns."""

from typing import NamedTuple

import numpy as np


class Solution(NamedTuple):
    """For each matrix D of a stack, the better of the sparse leading eigenpairs of D (sign 1) and -D (sign -1).

    `loadings` is by member and gene, and the other arrays are by member.
    """

    values: np.ndarray
    signs: np.ndarray
    loadings: np.ndarray
    converged: np.ndarray
    sensitivity: np.ndarray  # how much the solver magnifies an error in its starting eigenvector

    @classmethod
    def empty(cls, count: int, n_genes: int) -> "Solution":
        """One that any value improves."""
        return cls(
            values=np.full(count, -np.inf),
            signs=np.ones(count),
            loadings=np.zeros((count, n_genes)),
            converged=np.ones(count, bool),
            sensitivity=np.ones(count),
        )

    def improve(self, member: int, value: float, sign: float, loading: np.ndarray) -> None:
        """Takes this eigenpair for the member, in place, if its value is higher. `loading` is by gene."""
        if value > self.values[member]:
            self.values[member] = value
            self.signs[member] = sign
            self.loadings[member] = loading
