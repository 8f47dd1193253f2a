"""Rough time and memory, from shapes alone. They size tasks, shards and pools, and never touch a result."""

import math
from collections.abc import Sequence

from sled_cli.core.differences import LANCZOS_BYTES, STACK_BYTES
from sled_cli.core.sparse_eigenvalue import support_size
from sled_cli.core.statistic import Setting
from sled_cli.errors import SledError
from sled_cli.notices import Notices
from sled_cli.resources import granted_cpus, granted_memory, size_text

INTERPRETER_BYTES = 250e6


def seconds_per_permutation(settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
    first, cells, pairs = settings[0], n_samples * n_genes, n_genes**2
    if first.method in ("max", "mboot"):
        return 2e-5 + pairs * (2e-9 + 6e-11 * n_samples)
    if first.method != "sled":
        return 2e-6 + n_samples * (1e-8 if first.method == "rproj" else 2e-10 * n_samples)
    dense = first.needs_matrix(n_samples, n_genes)
    eigenvectors = 2e-5 + (pairs * (7e-9 + 1e-11 * n_samples) if dense else 1.4e-9 * cells + 2e-7 * n_genes)
    if first.relation.estimator != "pearson":
        eigenvectors += 7e-8 * cells
    total = eigenvectors * len({(setting.whitened, setting.relation) for setting in settings})
    for setting in settings:
        ascent = 1e-5 + 1e-9 * cells + 2e-7 * n_genes
        if setting.solver == "fps":
            ascent = 0.02 + 8e-5 * pairs + 3e-7 * n_genes**3
        elif setting.enumerates(n_genes):
            size = min(support_size(setting.radius(n_genes)), n_genes)
            ascent = 1e-3 + 2e-8 * math.comb(n_genes, size) * size**2
        elif setting.solver != "pmd":
            ascent *= 15
        total += ascent
    return total


def worker_bytes(settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
    first, cells, pairs = settings[0], 8 * n_samples * n_genes, 8 * n_genes**2
    if first.method != "sled":
        return INTERPRETER_BYTES + 8 * cells + (8 * n_samples**2 if first.method in ("sfrob", "ustat") else 0)
    pools = len({(setting.whitened, setting.relation) for setting in settings})
    if any(setting.needs_matrix(n_samples, n_genes) for setting in settings):
        working: float = pairs * (pools + (14 if first.solver == "fps" else 2)) + 8 * STACK_BYTES
    else:
        working = min(1.5 * LANCZOS_BYTES, 1e5 * n_genes + 1e4 * n_samples)
    return INTERPRETER_BYTES + cells * (3 + 4 * pools) + working


def fitting_workers(
    wanted: int | None, shapes: Sequence[tuple[Sequence[Setting], int, int]], shared_bytes: float, notices: Notices
) -> int:
    """As many as wanted, or as there are CPUs, if memory allows. `shapes` holds (settings, samples, genes)."""
    settings, n_samples, n_genes = max(shapes, key=lambda shape: worker_bytes(*shape))
    each, memory = worker_bytes(settings, n_samples, n_genes), granted_memory()
    fitting, workers = int((memory - shared_bytes) // each), wanted or granted_cpus()
    if fitting < 1:
        genes = n_genes
        while genes > 2 and worker_bytes(settings, n_samples, genes) + shared_bytes > memory:
            genes = int(genes * 0.95)
        advice = f"About {genes:,} genes would fit" if genes > 2 else "Fewer permutations or samples would fit"
        if genes > 2 and settings[0].relation.kind == "adjacency":
            advice += "; --relation correlation needs no gene-by-gene matrix"
        raise SledError(
            f"Testing {n_genes:,} genes in {n_samples:,} samples this way needs about {size_text(each + shared_bytes)} "
            f"of memory, and this job has {size_text(memory)}. {advice}."
        )
    if fitting < workers:
        notices.note(f"Using {fitting} of {workers} workers, to stay within {size_text(memory)} of memory.")
    return min(fitting, workers)
