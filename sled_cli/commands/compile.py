"""`sled compile`: compiles every kernel into the install, by running each path once on a small made-up study."""

import itertools
import os
import warnings
from pathlib import Path

import numpy as np

from sled_cli.commands.api import sled_replicate, sled_test
from sled_cli.engine import kernel_store
from sled_cli.errors import SledError, SledWarning
from sled_cli.notices import Notices
from sled_cli.stats.methods.registry import METHODS

# Samples by genes: D as a matrix, D as products, and enough samples for products in fours.
SHAPES = ((20, 8), (20, 90), (200, 120))
OPTIONS: list[dict] = [
    {"method": list(METHODS)},
    {"correlation": "spearman", "method": "sled,adaptive,gsca"},
    {"correlation": "bicor", "method": "sled,adaptive,gsca"},
    {"relation": "covariance", "whiten": "both"},
    {"relation": "adjacency", "beta": [6, 2.3], "whiten": "both"},
    {"whiten": "both", "sparsity": "auto"},
    {"solver": "pmd-converged", "whiten": "both"},
    {"solver": "l0", "sparsity": 0.5},
]


def compile_kernels(notices: Notices) -> tuple[Path, int]:
    """Returns the folder, and the number of kernels in it."""
    folder = kernel_store.INSTALL
    if not kernel_store.prepare(folder):
        raise SledError(
            f"{folder} cannot be written, or other users could write to it. Run `sled compile` as the install's owner, "
            "and remove any write permission of others from it and its parent."
        )
    runs = [*itertools.product(SHAPES, OPTIONS), (SHAPES[0], {"solver": "fps"})]
    kernel_store.only = folder
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SledWarning)
            for done, (shape, options) in enumerate(runs):
                notices.on_progress(done, len(runs))
                groups = np.split(np.random.default_rng(0).standard_normal(shape), 2)
                for precision in ("mixed", "double"):
                    result = sled_test(*groups, permutations=5, precision=precision, **options)
                sled_replicate(result, *groups, permutations=5)
    finally:
        kernel_store.only = None
    if not (count := sum(name.endswith(".nbc") for name in os.listdir(folder))):
        raise SledError(
            f"Nothing could be stored in {folder}. Check the disk, and that this Numba is one that sled knows."
        )
    return folder, count
