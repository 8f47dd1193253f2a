"""A job's CPUs and memory are the least that any of the machine, its cgroups and its scheduler allow."""

import os
import resource
from pathlib import Path

import pytest

from sled_cli import resources
from sled_cli.resources import granted_cpus, granted_memory, memory_limit, size_text

MIB = 2**20
NODE_CPUS = 64
NODE_MEMORY = 8192 * MIB
VERSION_1 = "5:memory:/job\n4:cpu,cpuacct:/job\n3:cpuset:/job\n"
VERSION_2 = "0::/job/step\n"


@pytest.fixture(autouse=True)
def bare_node(monkeypatch):
    """A machine without limits, whose cgroup files are in the test's folder."""
    for name in (*resources.CPU_VARIABLES, "SLURM_MEM_PER_CPU", "SLURM_MEM_PER_NODE"):
        monkeypatch.delenv(name, raising=False)
    pages = {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": NODE_MEMORY // 4096}
    monkeypatch.setattr(os, "sysconf", pages.__getitem__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(NODE_CPUS), raising=False)
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
    monkeypatch.setattr(resources, "CGROUP_ROOT", Path("cgroup"))
    monkeypatch.setattr(resources, "CGROUP_MEMBERSHIP", Path("membership"))


def join_cgroup(membership, files):
    Path("membership").write_text(membership)
    for name, content in files.items():
        path = Path("cgroup", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{content}\n")


def test_without_limits_a_job_has_the_whole_machine():
    assert granted_cpus() == NODE_CPUS
    assert granted_memory() == NODE_MEMORY


@pytest.mark.parametrize(("reported", "cpus"), [(6, 6), (None, 1)])
def test_a_system_without_affinity_counts_its_cpus(monkeypatch, reported, cpus):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: reported)
    assert granted_cpus() == cpus


@pytest.mark.parametrize(
    ("membership", "files", "cpus"),
    [
        (VERSION_2, {"job/step/cpu.max": "250000 100000"}, 3),
        (VERSION_2, {"job/step/cpu.max": "1000 100000"}, 1),
        (VERSION_2, {"job/step/cpu.max": "max 100000"}, NODE_CPUS),
        (VERSION_2, {"job/step/cpu.max": "800000 100000", "job/cpu.max": "200000 100000"}, 2),
        (VERSION_2, {"cpu.max": "400000 100000", "other/cpu.max": "100000 100000"}, 4),
        (VERSION_1, {"cpu,cpuacct/job/cpu.cfs_quota_us": 200000, "cpu,cpuacct/job/cpu.cfs_period_us": 50000}, 4),
        (VERSION_1, {"cpu,cpuacct/job/cpu.cfs_quota_us": -1, "cpu,cpuacct/job/cpu.cfs_period_us": 50000}, NODE_CPUS),
        (VERSION_1, {"cpuset/job/cpu.max": "100000 100000"}, NODE_CPUS),
    ],
)
def test_the_tightest_quota_of_a_cgroup_or_its_ancestors_binds_rounded_up(membership, files, cpus):
    join_cgroup(membership, files)
    assert granted_cpus() == cpus


@pytest.mark.parametrize(
    ("variables", "cpus"),
    [
        ({"SLURM_CPUS_PER_TASK": "4", "SLURM_CPUS_ON_NODE": "16"}, 4),
        ({"NSLOTS": "3"}, 3),
        ({"PBS_NUM_PPN": "5"}, 5),
        ({"NCPUS": "6"}, 6),
        ({"LSB_DJOB_NUMPROC": "7"}, 7),
        ({"NSLOTS": "128"}, NODE_CPUS),
        ({"NSLOTS": "0", "NCPUS": "many"}, NODE_CPUS),
    ],
)
def test_a_scheduler_can_only_lower_the_cpus(monkeypatch, variables, cpus):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert granted_cpus() == cpus


@pytest.mark.parametrize(
    ("membership", "files", "mebibytes"),
    [
        (VERSION_2, {"job/step/memory.max": 900 * MIB, "job/memory.max": 700 * MIB}, 700),
        (VERSION_1, {"memory/job/memory.limit_in_bytes": 600 * MIB}, 600),
        (VERSION_2, {"job/step/memory.max": "max"}, 100),
        (VERSION_1, {"memory/job/memory.limit_in_bytes": 9223372036854771712}, 100),
    ],
)
def test_slurms_memory_counts_only_where_no_cgroup_binds(monkeypatch, membership, files, mebibytes):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "100")
    join_cgroup(membership, files)
    assert granted_memory() == mebibytes * MIB


@pytest.mark.parametrize(
    ("variables", "mebibytes"),
    [
        ({"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "4", "SLURM_CPUS_PER_TASK": "2"}, 400),
        ({"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_PER_TASK": "2"}, 200),
        ({"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "4", "SLURM_MEM_PER_NODE": "500"}, 500),
        ({"SLURM_MEM_PER_NODE": "0"}, 8192),
        ({"SLURM_MEM_PER_NODE": "99999"}, 8192),
    ],
)
def test_slurm_grants_memory_by_the_cpu_or_by_the_node(monkeypatch, variables, mebibytes):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert granted_memory() == mebibytes * MIB


@pytest.mark.parametrize("limited", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_soft_ulimit_binds(monkeypatch, limited):
    unlimited = resource.RLIM_INFINITY
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (300 * MIB if kind == limited else unlimited, unlimited))
    assert granted_memory() == 300 * MIB


def test_the_users_limit_outranks_the_system_until_the_command_ends():
    with memory_limit(None):
        assert granted_memory() == NODE_MEMORY
    with pytest.raises(KeyboardInterrupt), memory_limit(20_000):
        assert granted_memory() == 20_000 * MIB
        raise KeyboardInterrupt
    assert granted_memory() == NODE_MEMORY


@pytest.mark.parametrize(("count", "text"), [(52_428_800, "52 MB"), (1e9, "1.0 GB"), (1.23456e12, "1,234.6 GB")])
def test_sizes_are_said_in_decimal_units(count, text):
    assert size_text(count) == text
