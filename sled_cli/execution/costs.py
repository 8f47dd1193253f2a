"""Rough time and memory, from shapes alone. They size tasks, shards and pools, and never touch a result."""

from collections.abc import Sequence

from sled_cli.config.base import WorkerSettings
from sled_cli.errors import SledError
from sled_cli.notices import Notices
from sled_cli.resources import granted_cpus, granted_memory, size_text
from sled_cli.stats.methods.method import Setting
from sled_cli.stats.methods.registry import method_of

# What a process is taken to need for Python and the libraries, before any data.
INTERPRETER_BYTES = 250e6
# The search for a size that would fit gives up here, since a module needs more genes than this.
FEWEST_GENES = 2
# The size that would fit is only advice, so it is sought in steps of 5%.
SHRINKAGE = 0.95


def seconds_per_permutation(settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
    """For one module on one worker, under all these settings of one method."""
    return method_of(settings[0]).seconds(settings, n_samples, n_genes)


def worker_bytes(settings: Sequence[Setting], n_samples: int, n_genes: int) -> float:
    """For one process that tests a module under these settings of one method."""
    return INTERPRETER_BYTES + method_of(settings[0]).bytes(settings, n_samples, n_genes)


def fitting_workers(
    options: WorkerSettings, shapes: Sequence[tuple[Sequence[Setting], int, int]], shared_bytes: float, notices: Notices
) -> int:
    """As many as wanted, or as there are CPUs, if memory allows. Raises a SledError if it does not allow one.

    `shapes` holds the arguments of `worker_bytes` for each kind of task. `shared_bytes` are needed only once.
    """
    settings, n_samples, n_genes = max(shapes, key=lambda shape: worker_bytes(*shape))
    if options.scheduler:  # The work runs elsewhere, and only its results come here.
        wanted = 1
        bytes_each = INTERPRETER_BYTES
    else:
        wanted = options.workers or granted_cpus()
        bytes_each = worker_bytes(settings, n_samples, n_genes)

    memory = granted_memory()
    fitting = int((memory - shared_bytes) // bytes_each)
    if fitting < 1:
        needed = size_text(bytes_each + shared_bytes)
        advice = _what_would_fit(settings, n_samples, n_genes, shared_bytes, memory)
        raise SledError(
            f"Testing {n_genes:,} genes in {n_samples:,} samples this way needs about {needed} of memory, and this "
            f"job has {size_text(memory)}. {advice}. If it has more, say so with --memory."
        )
    if fitting < wanted:
        notices.note(f"Using {fitting} of {wanted} workers, to stay within {size_text(memory)} of memory.")
    return min(fitting, wanted)


def _what_would_fit(settings: Sequence[Setting], n_samples: int, n_genes: int, shared_bytes: float, memory: int) -> str:
    while n_genes > FEWEST_GENES and worker_bytes(settings, n_samples, n_genes) + shared_bytes > memory:
        n_genes = int(n_genes * SHRINKAGE)
    if n_genes <= FEWEST_GENES:
        return "Fewer permutations or samples would fit"
    advice = f"About {n_genes:,} genes would fit"
    if settings[0].relation.kind == "adjacency":
        advice += "; --relation correlation needs no gene-by-gene matrix"
    return advice
