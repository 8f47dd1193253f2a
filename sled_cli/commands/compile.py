"""`sled compile`: compiles every kernel into the install, by running each path once on a small made-up study."""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.commands.api import sled_replicate, sled_test
from sled_cli.commands.compile_ahead import compile_by_calling, rehearse_all
from sled_cli.engine import kernel_store
from sled_cli.errors import SledError, SledWarning, counted
from sled_cli.notices import Notices
from sled_cli.resources import granted_cpus, granted_memory, size_text
from sled_cli.stats.methods.adaptive.method import POOLED_GENES
from sled_cli.stats.methods.method import FEW_GENES, MANY_GENES, MANY_SAMPLES, Setting, correlation_setting
from sled_cli.stats.methods.registry import METHODS, method_of

SHAPES = (FEW_GENES, MANY_GENES, MANY_SAMPLES)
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
# No p-value is read, so a few will do.
PERMUTATIONS = 5
N_DONORS = 8
CELLS_PER_DONOR = 20
# More would find little to do.
MOST_WORKERS = 4
COMPILER_BYTES = 700_000_000


def compile_kernels(notices: Notices) -> tuple[Path, int]:
    """Returns the folder, and the number of kernels in it. Raises SledError if they cannot be stored safely."""
    folder = kernel_store.INSTALL
    if not kernel_store.prepare(folder):
        raise SledError(
            f"{folder} cannot be written, or other users could write to it. Run `sled compile` as the install's owner, "
            "and remove any write permission of others from it and its parent. Or skip this step: `sled run` "
            "compiles what it needs into a cache of your own."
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
    fitting = granted_memory() // COMPILER_BYTES
    if not fitting:
        notices.warn(f"Compiling can take {size_text(COMPILER_BYTES)} of memory, which is more than this job has.")
    workers = min(granted_cpus(), max(fitting, 1), MOST_WORKERS)
    notices.status(
        f"Compiling any kernels that the install lacks on {counted(workers, 'core')}, usually within two minutes."
    )
    # The kernels that most paths share go first, or all workers would compile them at once.
    shared = []
    for setting in (Setting(), correlation_setting("adaptive", "pearson")):
        for shape in SHAPES:
            shared += method_of(setting).rehearsals(setting, *shape, screens=True)
    rehearse_all(shared, workers)
    compile_by_calling([partial(_without_warnings, path) for path in _paths()], workers)


def _paths() -> list[Callable[[], None]]:
    return [
        *(partial(_test_samples, options) for options in OPTIONS),
        partial(_test_samples, {"solver": "fps"}, [FEW_GENES]),  # It always forms D, and is slow on the larger shapes.
        partial(_test_samples, {"method": "adaptive"}, [POOLED_GENES]),
        _test_cells,
    ]


def _without_warnings(path: Callable[[], None]) -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SledWarning)
        path()


def _test_samples(options: dict[str, Any], shapes: Sequence[tuple[int, int]] = SHAPES) -> None:
    for shape in shapes:
        cases, controls = np.split(np.random.default_rng(0).standard_normal(shape), 2)
        sled_test(cases, controls, permutations=PERMUTATIONS, precision="mixed", **options)
        result = sled_test(cases, controls, permutations=PERMUTATIONS, precision="double", **options)
        sled_replicate(result, cases, controls, permutations=PERMUTATIONS)


def _test_cells() -> None:
    counts = np.random.default_rng(0).poisson(2, (N_DONORS * CELLS_PER_DONOR, 8))
    donors = np.repeat(np.arange(N_DONORS), CELLS_PER_DONOR)
    sheet = pd.DataFrame({"donor": donors, "group": donors % 2})
    design = {"group_column": "group", "case": "1", "control": "0", "subject": "donor"}
    sled_test(counts, samples=sheet, cells="within", method="adaptive,sled", permutations=PERMUTATIONS, **design)
