"""Rough time and memory, from shapes alone. They size tasks, shards and pools, and never touch a result."""

from collections.abc import Sequence

from sled_cli.config.base import WorkerSettings
from sled_cli.errors import SledError
from sled_cli.notices import Notices
from sled_cli.resources import granted_cpus, granted_memory, size_text
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.registry import method_named

INTERPRETER_BYTES = 250e6


def seconds_per_permutation(settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
    return method_named(settings[0].method).seconds(settings, n_samples, n_genes)


def worker_bytes(settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
    return INTERPRETER_BYTES + method_named(settings[0].method).bytes(settings, n_samples, n_genes)


def fitting_workers(
    options: WorkerSettings, shapes: Sequence[tuple[Sequence[Setting], int, int]], shared_bytes: float, notices: Notices
) -> int:
    """As many as wanted, or as there are CPUs, if memory allows. `shapes` holds (settings, samples, genes)."""
    settings, n_samples, n_genes = max(shapes, key=lambda shape: worker_bytes(*shape))
    each, memory = worker_bytes(settings, n_samples, n_genes), granted_memory()
    if options.scheduler:  # The work runs elsewhere, and only its results come here.
        each = INTERPRETER_BYTES
    fitting, workers = (
        int((memory - shared_bytes) // each),
        1 if options.scheduler else options.workers or granted_cpus(),
    )
    if fitting < 1:
        genes = n_genes
        while genes > 2 and worker_bytes(settings, n_samples, genes) + shared_bytes > memory:
            genes = int(genes * 0.95)
        advice = f"About {genes:,} genes would fit" if genes > 2 else "Fewer permutations or samples would fit"
        if genes > 2 and settings[0].relation.kind == "adjacency":
            advice += "; --relation correlation needs no gene-by-gene matrix"
        raise SledError(
            f"Testing {n_genes:,} genes in {n_samples:,} samples this way needs about {size_text(each + shared_bytes)} "
            f"of memory, and this job has {size_text(memory)}. {advice}. If it has more, say so with --memory."
        )
    if fitting < workers:
        notices.note(f"Using {fitting} of {workers} workers, to stay within {size_text(memory)} of memory.")
    return min(fitting, workers)
