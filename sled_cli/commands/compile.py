"""`sled compile`: compiles every kernel into the install, by running each path once on a small made-up study."""

import itertools
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.commands.api import sled_replicate, sled_test
from sled_cli.engine import kernel_store
from sled_cli.errors import SledError, SledWarning
from sled_cli.notices import Notices
from sled_cli.stats.methods.registry import METHODS

# Samples by genes: D as a matrix, D as products, and enough samples for products in fours.
SHAPES = ((20, 8), (20, 90), (200, 120))
OPTIONS: list[dict[str, Any]] = [
    {"method": list(METHODS)},
    {"correlation": "spearman", "method": "sled,adaptive,gsca"},
    {"correlation": "bicor", "method": "sled,adaptive,gsca"},
    {"relation": "covariance", "whiten": "both"},
    {"relation": "adjacency", "beta": [6, 2.3], "whiten": "both"},
    {"whiten": "both", "sparsity": "auto"},
    {"solver": "pmd-converged", "whiten": "both"},
    {"solver": "l0", "sparsity": 0.5},
]
# The Fantope solver always takes D as a matrix, and is slow on the larger shapes.
RUNS = [*itertools.product(SHAPES, OPTIONS), (SHAPES[0], {"solver": "fps"})]
# No p-value is read, so a few will do.
PERMUTATIONS = 5
N_DONORS = 8
CELLS_PER_DONOR = 20


def compile_kernels(notices: Notices) -> tuple[Path, int]:
    """Returns the folder, and the number of kernels in it. Raises SledError if they cannot be stored safely."""
    folder = kernel_store.INSTALL
    if not kernel_store.prepare(folder):
        raise SledError(
            f"{folder} cannot be written, or other users could write to it. Run `sled compile` as the install's owner, "
            "and remove any write permission of others from it and its parent."
        )
    kernel_store.only = folder  # A kernel that was loaded from another folder would not be stored in this one.
    try:
        _run_every_path(notices)
    finally:
        kernel_store.only = None
    count = sum(name.endswith(".nbc") for name in os.listdir(folder))
    if not count:
        raise SledError(
            f"Nothing could be stored in {folder}. Check the disk, and that this Numba is one that sled knows."
        )
    return folder, count


def _run_every_path(notices: Notices) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SledWarning)
        for done, (shape, options) in enumerate(RUNS):
            notices.on_progress(done, len(RUNS))
            cases, controls = np.split(np.random.default_rng(0).standard_normal(shape), 2)
            sled_test(cases, controls, permutations=PERMUTATIONS, precision="mixed", **options)
            result = sled_test(cases, controls, permutations=PERMUTATIONS, precision="double", **options)
            sled_replicate(result, cases, controls, permutations=PERMUTATIONS)
        _test_cells()


def _test_cells() -> None:
    counts = np.random.default_rng(0).poisson(2, (N_DONORS * CELLS_PER_DONOR, 8))
    donors = np.repeat(np.arange(N_DONORS), CELLS_PER_DONOR)
    sheet = pd.DataFrame({"donor": donors, "group": donors % 2})
    design = {"group_column": "group", "case": "1", "control": "0", "subject": "donor"}
    sled_test(counts, samples=sheet, cells="within", method="adaptive,sled", permutations=PERMUTATIONS, **design)
