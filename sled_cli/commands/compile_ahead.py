"""Compiles the kernels that a plan needs before its work starts.

Left to themselves, all workers would meet the same kernels in the same order, and each would compile them all.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import numpy as np

from sled_cli.engine import kernel_store
from sled_cli.engine.numba_internals import NotCompiled, refusing_to_compile
from sled_cli.engine.sparse_statistics import DOUBLE
from sled_cli.errors import counted
from sled_cli.execution.plan import Plan
from sled_cli.execution.runners import as_completed, open_runner
from sled_cli.notices import Notices
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Engine, Rehearsal
from sled_cli.stats.methods.pooling import statistic_for
from sled_cli.stats.methods.registry import method_of

# A lone labelling has kernels of its own.
STACK_SIZES = (1, 4)
# Those whose kernels this process has loaded.
_rehearsed: set[Rehearsal] = set()


def compile_for(plan: Plan, workers: int, notices: Notices) -> None:
    """With every kernel in the store, this only loads them, and says nothing."""
    missing = [rehearsal for rehearsal in _rehearsals_of(plan) if not _is_compiled(rehearsal)]
    if not missing:
        return
    if kernel_store.can_save():
        workers = min(workers, len(_parts(missing)))
        sequel = "Later runs will reuse them."
    else:
        workers = 1  # Only this process, and the workers that it forks, will have them.
        sequel = "No folder can keep them, so every run will: set NUMBA_CACHE_DIR to one that only you can write to."
    notices.status(f"Compiling this job's kernels on {counted(workers, 'core')}, usually within a minute. {sequel}")
    rehearse_all(missing, workers)


def _rehearsals_of(plan: Plan) -> list[Rehearsal]:
    shapes = {(job.settings, size, len(job.genes)): None for job in plan.jobs for size in job.contrast_sizes}
    rehearsals = []
    for settings, n_samples, n_genes in shapes:
        for setting in settings:
            rehearsals += method_of(setting).rehearsals(setting, n_samples, n_genes, plan.engine.screen)
    return list(dict.fromkeys(rehearsals))


def _is_compiled(rehearsal: Rehearsal) -> bool:
    if rehearsal in _rehearsed:
        return True
    try:
        with refusing_to_compile():
            _rehearse(rehearsal)
    except NotCompiled:
        return False
    return True


def rehearse_all(rehearsals: Iterable[Rehearsal], workers: int) -> None:
    compile_by_calling([partial(_rehearse_part, part) for part in _parts(rehearsals)], workers)


def compile_by_calling(functions: Iterable[Callable[[], None]], workers: int) -> None:
    """On so many processes, which keep their kernels where this one would."""
    with open_runner(kernel_store.only, workers) as runner:
        list(as_completed(runner, _call, functions))


def _call(only_folder: Path | None, function: Callable[[], None]) -> None:
    kernel_store.only = only_folder  # A worker that was not forked lacks it.
    function()


def _parts(rehearsals: Iterable[Rehearsal]) -> list[list[Rehearsal]]:
    """Those of one method and type share most kernels, so they stay together.

    The longest parts go first: a solver's, and then those in float32, which leave less to the libraries.
    """
    parts = defaultdict(list)
    for rehearsal in rehearsals:
        parts[rehearsal.setting.method, rehearsal.dtype].append(rehearsal)
    return sorted(parts.values(), key=lambda part: (part[0].setting.solver is None, part[0].dtype == DOUBLE))


def _rehearse_part(part: list[Rehearsal]) -> None:
    for rehearsal in part:
        _rehearse(rehearsal)


def _rehearse(rehearsal: Rehearsal) -> None:
    rng = np.random.default_rng(0)
    values = rng.standard_normal(rehearsal.shape)
    design = Design(np.arange(len(values)) < len(values) // 2)
    statistic = statistic_for(values, design, (rehearsal.setting,), Engine(align="plain"))
    for size in STACK_SIZES:
        statistic.rehearse(design.shuffle(rng, size) == design.case, rehearsal.dtype)
    _rehearsed.add(rehearsal)
