"""Gene set co-expression analysis: the root mean square of r1 - r2 over the pairs."""

from collections.abc import Sequence

import numpy as np

from sled_cli.stats.description.change import root_mean_square
from sled_cli.stats.methods.formula import CorrelationFormula
from sled_cli.stats.methods.method import Setting


class Gsca(CorrelationFormula):
    """`--method gsca`. Every pair counts alike, whichever way its correlation changed."""

    title = "gene set co-expression analysis (GSCA; Choi and Kendziorski 2009)"

    def compare(self, cases: np.ndarray, controls: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """By labelling, from 0 to 2."""
        return np.array([root_mean_square(of_cases.T, of_controls.T) for of_cases, of_controls in zip(cases, controls)])

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 4e-5 + n_samples * n_genes * (1e-8 + 3e-11 * min(n_samples, n_genes))

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        return 80 * n_samples * n_genes
