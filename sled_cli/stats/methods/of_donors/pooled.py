"""What a statistic of donors starts from, and what those methods share."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sled_cli.engine.sparse_statistics import DOUBLE
from sled_cli.stats.cells.donors import Donors, stand_in_samples
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import FEW_GENES, Engine, Method, Pooled, Rehearsal, Setting
from sled_cli.stats.preparation.alignment import Aligner

# Two groups' correlations that differ by less than this are the same, but for rounding.
SAME_CORRELATION = 1e-11


@dataclass(frozen=True)
class PooledDonors(Pooled):
    donors: Donors

    @classmethod
    def of(cls, values: np.ndarray, donors: Donors, engine: Engine) -> "PooledDonors":
        """Each donor's cells were centred and scaled by themselves, so there is nothing left to align."""
        return cls(values, donors.design, _no_aligner(values, donors.design), engine, donors)

    @property
    def groups_match(self) -> bool:
        cases, controls = self.donors.true_matrices
        return bool(np.abs(cases - controls).max() < SAME_CORRELATION)

    def as_samples(self) -> Pooled:
        """Stand-ins with the true groups' correlations. They can be fitted, but mean nothing once relabelled."""
        cases, controls = map(stand_in_samples, self.donors.true_matrices)
        values = np.vstack([cases, controls])
        design = Design(np.arange(len(values)) < len(cases))
        return Pooled(values, design, _no_aligner(values, design), self.engine)


def _no_aligner(values: np.ndarray, design: Design) -> Aligner:
    return Aligner.choose(values, design, "none", scale=False, keep_ties=False)


class OfDonors(Method):
    """It stands before a method of samples among a class's bases."""

    of_donors = True

    def needs_allowance(self, setting: Setting, design: Design, align: str) -> bool:
        return False

    def stretches_null(self, design: Design) -> bool:
        return False

    def rehearsals(self, setting: Setting, n_samples: int, n_genes: int, screens: bool) -> list[Rehearsal]:
        """Their kernels are those of sLED on a formed D, in float64."""
        return [Rehearsal(Setting(sparsity=1, solver=setting.solver or "pmd"), FEW_GENES, DOUBLE)]

    def seconds(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        # A fixed cost, and for each entry of D one for each setting and one for each donor.
        return 2e-5 + n_genes**2 * (1e-8 * len(settings) + 1e-10 * n_samples)

    def bytes(self, settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
        # For each entry: six copies of every donor's matrix, and the stand-in samples with their fit.
        return (48 * n_samples + 300) * n_genes**2
