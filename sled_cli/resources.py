"""The CPUs and memory that this job has been granted, and the fixed limits on its size."""

import contextlib
import math
import os
import resource
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

MAX_GENES = 1_000_000
MAX_SAMPLES = 200_000
MAX_PERMUTATIONS = 100_000_000
MAX_CONFIG_BYTES = 1 << 20
# Of text. A spreadsheet may export a million empty rows.
MAX_LINE, MAX_COLUMNS, MAX_TEXT_BYTES = 64_000_000, 1_100_000, 100_000_000_000
MAX_BLANK_LINES, MAX_COMMENT_LINES, MAX_IDLE_BYTES = 2_000_000, 200_000, 200_000_000
MAX_WORKBOOK_BYTES = 4_000_000_000

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
CPU_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "PBS_NUM_PPN", "NCPUS", "LSB_DJOB_NUMPROC")
_STATED_MEMORY = ContextVar("stated_memory", default=0)


def granted_cpus() -> int:
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _cgroup_folders("cpu"):
        quota = _numbers(folder / "cpu.max") or _numbers(folder / "cpu.cfs_quota_us") + _numbers(
            folder / "cpu.cfs_period_us"
        )
        if len(quota) == 2 and min(quota) > 0:
            limits.append(math.ceil(quota[0] / quota[1]))
    return min(limits + [count for name in CPU_VARIABLES if (count := _variable(name))])


@contextlib.contextmanager
def memory_limit(mebibytes: int | None) -> Iterator[None]:
    """While it lasts, the user's word for the job's memory stands in for what the system seems to say."""
    token = _STATED_MEMORY.set((mebibytes or 0) << 20)
    try:
        yield
    finally:
        _STATED_MEMORY.reset(token)


def granted_memory() -> int:
    if stated := _STATED_MEMORY.get():
        return stated
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    files = (folder / name for folder in _cgroup_folders("memory") for name in ("memory.max", "memory.limit_in_bytes"))
    limits = [limit for file in files for limit in _numbers(file) if limit < physical]
    if not limits:  # A job inherits these from the one that submitted it, so they count only where no cgroup binds.
        per_cpu = _variable("SLURM_MEM_PER_CPU") * (_variable("SLURM_CPUS_ON_NODE") or granted_cpus())
        limits.append(max(_variable("SLURM_MEM_PER_NODE"), per_cpu) << 20)
    limits += [physical, *(resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA))]
    return min(limit for limit in limits if limit > 0)


def size_text(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"


def _variable(name: str) -> int:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def _numbers(path: Path) -> list[int]:
    """Nothing if the file is absent or says `max`."""
    with contextlib.suppress(OSError, ValueError):
        return [int(word) for word in path.read_text().split()]
    return []


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control group and its ancestors, in version 1 or 2. The limit of any of them binds."""
    try:
        lines = CGROUP_MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            yield from (CGROUP_ROOT / controllers / level for level in (group, *group.parents))
