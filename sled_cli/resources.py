"""The CPUs and memory that this job has been granted, and the fixed limits on its size."""

import contextlib
import math
import os
import resource
from collections.abc import Iterator
from contextvars import ContextVar
from functools import cache
from pathlib import Path

MEBIBYTE = 2**20
# Just under the largest freed block that glibc takes note of.
KEPT_BLOCK_BYTES = 30 * MEBIBYTE

# docs/inputs.md lists these limits for users.
MAX_GENES = 1_000_000
MAX_SAMPLES = 200_000
MAX_PERMUTATIONS = 100_000_000
MAX_CONFIG_BYTES = MEBIBYTE
MAX_WORKBOOK_BYTES = 4_000_000_000  # unpacked

# These stop a text file that would take minutes, or all the memory, to turn out to be no table. Sizes are counted in
# characters, after decompression.
MAX_LINE = 64_000_000
MAX_COLUMNS = 1_100_000  # MAX_GENES fit, with room to spare.
MAX_TEXT_BYTES = 100_000_000_000
MAX_BLANK_LINES = 2_000_000  # A spreadsheet may export a million empty rows.
MAX_COMMENT_LINES = 200_000
MAX_IDLE_BYTES = 200_000_000  # in blank lines and comments together

CGROUP_ROOT = Path("/sys/fs/cgroup")
CGROUP_MEMBERSHIP = Path("/proc/self/cgroup")
CGROUP_MEMORY_FILES = ("memory.max", "memory.limit_in_bytes")  # of versions 2 and 1
# Where Slurm, Grid Engine, PBS and LSF say how many CPUs a job has.
CPU_VARIABLES = ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE", "NSLOTS", "PBS_NUM_PPN", "NCPUS", "LSB_DJOB_NUMPROC")

# In bytes, or 0 if the user has stated none.
_STATED_MEMORY = ContextVar("stated_memory", default=0)


def granted_cpus() -> int:
    """The least of the CPU affinity, the cgroups' quotas, and what a scheduler has granted."""
    limits = [_usable_cpus(), *_cgroup_cpus()]
    for name in CPU_VARIABLES:
        count = _count_in_variable(name)
        if count:
            limits.append(count)
    return min(limits)


def granted_memory() -> int:
    """In bytes: what `memory_limit` states, or else the least that the machine, the job and `ulimit` allow."""
    stated = _STATED_MEMORY.get()
    if stated:
        return stated
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    job_limits = [limit for limit in _cgroup_memory() if limit < physical]
    if not job_limits:
        # A job inherits Slurm's variables from the one that submitted it, so they count only where no cgroup binds.
        job_limits = [_slurm_memory()]
    limits = [physical, *job_limits, _soft_limit(resource.RLIMIT_AS), _soft_limit(resource.RLIMIT_DATA)]
    # Slurm's 0 and ulimit's -1 stand for no limit.
    return min(limit for limit in limits if limit > 0)


@contextlib.contextmanager
def memory_limit(mebibytes: int | None) -> Iterator[None]:
    """While it lasts, the user's word for the job's memory stands in for what the system seems to say."""
    token = _STATED_MEMORY.set((mebibytes or 0) * MEBIBYTE)
    try:
        yield
    finally:
        _STATED_MEMORY.reset(token)


def size_text(count: float) -> str:
    """A number of bytes in decimal units, for a message."""
    if count >= 1e9:
        return f"{count / 1e9:,.1f} GB"
    return f"{count / 1e6:.0f} MB"


def _usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _cgroup_cpus() -> Iterator[int]:
    """A cgroup may use a quota of CPU time in each period. Their ratio, rounded up, is a number of CPUs."""
    for folder in _cgroup_folders("cpu"):
        numbers = _numbers_in_file(folder / "cpu.max")
        if not numbers:  # Version 1 has a file for each.
            numbers = _numbers_in_file(folder / "cpu.cfs_quota_us") + _numbers_in_file(folder / "cpu.cfs_period_us")
        if len(numbers) != 2:
            continue
        quota, period = numbers
        if quota > 0 and period > 0:  # A quota of -1 is no limit.
            yield math.ceil(quota / period)


def _cgroup_memory() -> Iterator[int]:
    for folder in _cgroup_folders("memory"):
        for name in CGROUP_MEMORY_FILES:
            yield from _numbers_in_file(folder / name)


def _slurm_memory() -> int:
    """In bytes, whether it was asked for by the CPU or by the node; 0 if neither."""
    cpus = _count_in_variable("SLURM_CPUS_ON_NODE") or granted_cpus()
    by_cpu = _count_in_variable("SLURM_MEM_PER_CPU") * cpus
    by_node = _count_in_variable("SLURM_MEM_PER_NODE")
    return max(by_cpu, by_node) * MEBIBYTE


def _soft_limit(kind: int) -> int:
    soft, _ = resource.getrlimit(kind)
    return soft


def _count_in_variable(name: str) -> int:
    """0 if the environment has no such variable, or it holds anything but digits."""
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else 0


def _numbers_in_file(path: Path) -> list[int]:
    """Nothing if the file is absent or says `max`."""
    try:
        return [int(word) for word in path.read_text().split()]
    except (OSError, ValueError):
        return []


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's control group and its ancestors, in version 1 or 2. The limit of any of them binds."""
    try:
        lines = CGROUP_MEMBERSHIP.read_text().splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        is_version_2 = not controllers  # It has one tree for all controllers, and names none.
        if is_version_2 or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):
                yield CGROUP_ROOT / controllers / level


@cache
def keep_freed_memory() -> None:
    """Spares this process's short-lived arrays from having the system clear their pages again and again.

    glibc returns freed memory to the system, beyond twice the largest block that it has yet freed. This frees a large
    one, which is never touched. Other allocators ignore it.
    """
    bytes(KEPT_BLOCK_BYTES)
