"""Rough estimates of sLED's time and memory, by which its work is shared out.

Each coefficient is in seconds or in bytes, for one of whatever it multiplies. A value is one gene in one sample.
"""

import math
from collections.abc import Sequence

from sled_cli.engine.pool import LANCZOS_BYTES, STACK_BYTES
from sled_cli.engine.sparse_eigenvalue import support_size
from sled_cli.engine.sparse_statistics import Search
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.sled.sparsity import search_for

# An ascent that runs until it converges is taken to cost so many of the published 20 steps.
CONVERGING_ASCENTS = 15
# The genes-by-genes matrices that a solver holds, besides one for each family of settings.
FPS_MATRICES = 14
OTHER_MATRICES = 2


def seconds(settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
    """For one permutation: each family of settings finds its eigenvectors, and each setting searches from them."""
    total = _eigenvector_seconds(settings[0], n_samples, n_genes) * _n_families(settings)
    for setting in settings:
        total += _search_seconds(search_for(setting, n_genes), n_samples, n_genes)
    return total


def _eigenvector_seconds(setting: Setting, n_samples: int, n_genes: int) -> float:
    n_values = n_samples * n_genes
    if _needs_matrix(setting, n_samples, n_genes):
        # For each entry of D: a fixed cost, and one for each sample in its product.
        products = n_genes**2 * (7e-9 + 1e-11 * n_samples)
    else:
        # Lanczos's products go through the values, and its basis grows with the genes.
        products = 1.4e-9 * n_values + 2e-7 * n_genes
    overhead = 2e-5
    # Ranks and biweights are found again for each labelling.
    scoring = 0 if setting.relation.estimator == "pearson" else 7e-8 * n_values
    return overhead + products + scoring


def _search_seconds(search: Search, n_samples: int, n_genes: int) -> float:
    if search.solver == "fps":
        # For all its iterations: a fixed cost, the work on each entry of D, and the eigendecompositions.
        return 0.02 + 8e-5 * n_genes**2 + 3e-7 * n_genes**3
    if search.enumerates(n_genes):
        size = min(support_size(search.radius), n_genes)
        # A fixed cost, and one for each entry of each subset's submatrix.
        return 1e-3 + 2e-8 * math.comb(n_genes, size) * size**2
    n_values = n_samples * n_genes
    # For all the published steps: a fixed cost, one for each value, and one for each gene.
    ascent = 1e-5 + 1e-9 * n_values + 2e-7 * n_genes
    return ascent if search.solver == "pmd" else ascent * CONVERGING_ASCENTS


def peak_bytes(settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
    """The most that one worker holds for one module, apart from the interpreter."""
    n_families = _n_families(settings)
    # At 8 bytes a number: 3 copies, and 4 more for each family.
    copies_of_the_values = 8 * n_samples * n_genes * (3 + 4 * n_families)
    if any(_needs_matrix(setting, n_samples, n_genes) for setting in settings):
        n_matrices = n_families + (FPS_MATRICES if settings[0].solver == "fps" else OTHER_MATRICES)
        return copies_of_the_values + 8 * n_genes**2 * n_matrices + 8 * STACK_BYTES
    # Lanczos's stack: so many bytes for each gene and sample, up to its budget and half as much again.
    return copies_of_the_values + min(1.5 * LANCZOS_BYTES, 1e5 * n_genes + 1e4 * n_samples)


def _n_families(settings: Sequence[Setting]) -> int:
    """A family's settings differ only in sparsity."""
    return len({(setting.whitened, setting.relation) for setting in settings})


def _needs_matrix(setting: Setting, n_samples: int, n_genes: int) -> bool:
    return search_for(setting, n_genes).needs_matrix(n_genes) or setting.relation.needs_matrix(n_samples, n_genes)
