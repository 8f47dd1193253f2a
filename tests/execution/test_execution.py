"""However the work is divided or interrupted, the tables are the same bytes."""

import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import distributed
import psutil
import pytest

from sled_cli import resources
from sled_cli.commands.run import prepare
from sled_cli.config.run import RunSettings
from sled_cli.engine import kernel_store
from sled_cli.execution.schedule import block_seconds
from sled_cli.execution.shards import assign_blocks
from sled_cli.notices import Notices
from sled_cli.options import build
from tests.processes import Command
from tests.support import EXAMPLE, LEUKEMIA, MODULES, ONE_FILE, QUICK, refused, save, sled, table_digests

SCREEN = f"run {LEUKEMIA} {MODULES} --max-genes 110 --sparsity 0.25,0.4 --whiten both --no-report"
RUNS = {
    "screen": f"{SCREEN} --method sled,max,mboot,ustat --permutations 250",
    "stopped screen": f"{SCREEN} --permutations 900 --stop-after 12",
    "one stopped test": f"{SCREEN} --select purple --permutations 2000 --stop-after 15",
    "one large test": f"run {LEUKEMIA} --permutations 320 --no-report",
}
ENDLESS = f"{SCREEN} --permutations 200000 --workers 2"


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.003)


def journal_size():
    return sum(path.stat().st_size for path in Path("sled_results/checkpoints").glob("*.blocks"))


@pytest.fixture(scope="module")
def scheduler():
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def running():
    process = Command(ENDLESS)
    wait_until(lambda: journal_size() > 5000)
    yield process, psutil.Process(process.pid).children()
    process.send_signal(signal.SIGKILL)
    process.finish()


@pytest.mark.xdist_group("dask")  # So that only one process starts the cluster.
@pytest.mark.parametrize("name", RUNS)
def test_workers_shards_and_dask_give_the_same_bytes(name, scheduler):
    sled(f"{RUNS[name]} --workers 1 --out one")
    sled(f"{RUNS[name]} --workers 2 --out two")
    sled(f"{RUNS[name]} --scheduler {scheduler} --out dask")
    for shard in (3, 1, 2):
        sled(f"{RUNS[name]} --shard {shard}/3 --workers 1 --out shards")
    sled("merge shards")
    assert table_digests("one") == table_digests("two") == table_digests("dask") == table_digests("shards")
    assert len(os.listdir("shards/checkpoints")) == 3 + 2


@pytest.mark.first
def test_the_first_run_compiles_all_ahead_and_says_so_and_gives_the_same_bytes_as_later_ones():
    cache = Path("kernels").resolve()
    program = (
        "import pathlib; from sled_cli.engine import kernel_store, numba_internals\n"
        "from sled_cli.commands import run; from sled_cli.cli.main import main\n"
        "run.run_blocks = numba_internals.refusing_to_compile()(run.run_blocks)\n"
        f"kernel_store.only = pathlib.Path({str(cache)!r}); main()"
    )
    printed = {}
    for out, workers in (("first", 2), ("second", 1)):
        arguments = shlex.split(f"{SCREEN} --method adaptive,sled --permutations 300 --workers {workers} --out {out}")
        process = subprocess.run([sys.executable, "-c", program, *arguments], capture_output=True, text=True)
        assert process.returncode == 0, process.stderr
        printed[out] = process.stderr
    assert "Compiling this job's kernels on 2 cores" in printed["first"]
    assert "Compiling" not in printed["second"] + Path("first/run.json").read_text()
    assert table_digests("first") == table_digests("second")
    for kernel in cache.glob("*.nbc"):  # So that the other tests need not compile them again.
        kernel_store.save(kernel.name, kernel.read_bytes())


def test_a_run_killed_twenty_times_resumes_to_the_same_bytes():
    command = f"{SCREEN} --permutations 1200"
    rng = random.Random(0)
    sled(f"{command} --out whole")
    step = Path("whole/checkpoints/run.blocks").stat().st_size // 60
    interruptions = 0
    for _ in range(20):
        target = journal_size() + rng.randrange(step)
        process = Command(f"{command} --workers {rng.choice([1, 2])}")
        wait_until(lambda target=target, process=process: journal_size() > target or process.returncode is not None)
        time.sleep(rng.uniform(0, 0.02))
        number = rng.choice([signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
        process.send_signal(number)
        assert "Traceback" not in process.finish()
        assert process.returncode in (0, -signal.SIGKILL if number == signal.SIGKILL else 128 + number)
        if process.returncode != 0:
            interruptions += 1
        if rng.random() < 0.5:  # As if the last write had been torn.
            os.truncate("sled_results/checkpoints/run.blocks", max(journal_size() - rng.randrange(step), 0))
    assert "Reusing" in sled(command).err
    assert interruptions >= 15
    assert table_digests("sled_results") == table_digests("whole")


@pytest.mark.parametrize("limit", [9_000, 100_000])
def test_a_full_disk_keeps_the_work_done(limit):
    """The smaller limit stops the journal; the larger, genes.tsv."""
    command = f"{SCREEN} --permutations 200"
    sled(f"{command} --out whole")
    process = Command(command, largest_file=limit)
    assert "Free some space" in process.finish() and process.returncode == 1
    assert sorted(os.listdir("sled_results")) == [".lock", "checkpoints"]
    assert "Reusing" in sled(command).err
    assert table_digests("sled_results") == table_digests("whole")


def test_raising_the_permutations_reuses_the_work(study):
    command = f"run {ONE_FILE} --no-report --workers 1"
    sled(f"{command} --permutations 250")
    for count, reused in ((500, "Reusing 200 "), (13000, "labellings, so all are used")):
        assert reused in sled(f"{command} --permutations {count}").err
        sled(f"{command} --permutations {count} --out fresh{count}")
        assert table_digests("sled_results") == table_digests(f"fresh{count}")


def test_damaged_checkpoints_are_recomputed(study):
    command = f"run {ONE_FILE} --no-report --permutations 500"
    sled(command)
    before = table_digests("sled_results")
    journal = Path("sled_results/checkpoints/run.blocks")
    data = bytearray(journal.read_bytes())
    data[len(data) // 2] ^= 1
    journal.write_bytes(data)
    assert "Reusing 200 " in sled(command).err
    assert table_digests("sled_results") == before


def test_changed_inputs_are_never_mixed(study):
    sled(f"run {ONE_FILE} {QUICK} --shard 1/2")
    save(study[0] + 1)
    refused(f"run {ONE_FILE} {QUICK} --shard 2/2", "expression", "--force")
    sled(f"run {ONE_FILE} {QUICK} --shard 2/2 --force")
    refused("merge sled_results", "shards: 1/2.")


def test_merge_lists_missing_shards_and_refuses_foreign_ones(study):
    command = f"run {ONE_FILE} --no-report --permutations 800"
    refused("merge sled_results", "no shards")
    sled(f"{command} --shard 2/4")
    sled(f"{command} --shard 4/4")
    os.truncate("sled_results/checkpoints/shard-4-of-4.blocks", 1500)
    refused("merge sled_results", "1/4, 3/4, 4/4")
    refused(f"{command} --shard 1/3", "4 shards")
    sled(f"{command} --shard 1/4 --seed 2 --out other")
    shutil.copy("other/checkpoints/shard-1-of-4.blocks", "sled_results/checkpoints")
    refused("merge sled_results", "shard-1-of-4", "different")


def test_shards_may_run_at_once_and_merge_needs_no_inputs(study):
    command = f"run {ONE_FILE} --no-report --permutations 2000 --workers 1"
    sled(f"{command} --out whole")
    processes = [Command(f"{command} --shard {shard}/3") for shard in (1, 2, 3)]
    for process in processes:
        process.finish()
    assert [process.returncode for process in processes] == [0, 0, 0]
    os.remove("x.tsv")
    sled("merge sled_results")
    assert table_digests("sled_results") == table_digests("whole")


@pytest.mark.parametrize("modules", [None, EXAMPLE / "modules.tsv"])
def test_shards_are_balanced_and_cover_each_block_once(modules):
    options = {
        "cases": EXAMPLE / "cases.parquet",
        "controls": EXAMPLE / "controls.parquet",
        "modules": modules,
        "permutations": 5000,
    }
    plan = prepare(build(RunSettings, options), Notices()).plan
    shares = [assign_blocks(plan, 4, shard) for shard in range(1, 5)]
    assert all(sorted(block for share in parts for block in share) == list(range(50)) for parts in zip(*shares))
    loads = [sum(len(blocks) * block_seconds(job) for job, blocks in zip(plan.jobs, share)) for share in shares]
    assert max(loads) < 1.15 * min(loads)


def test_a_second_run_on_a_busy_folder_is_refused(running):
    refused(f"{ENDLESS} --force --seed 2", "in use")
    refused(f"{ENDLESS} --shard 1/2", "in use")


def test_a_killed_worker_is_an_error_not_a_hang(running):
    process, workers = running
    workers[0].kill()
    assert "memory" in process.finish(timeout=60) and process.returncode == 1


def test_a_scheduler_that_ends_every_process_gets_143(running):
    process, workers = running
    for each in (*workers, process):
        each.send_signal(signal.SIGTERM)
    assert "Error" not in process.finish(timeout=60) and process.returncode == 143


def test_a_killed_parent_leaves_no_workers(running):
    process, workers = running
    process.send_signal(signal.SIGKILL)
    assert len(workers) == 2
    process.finish(timeout=60)


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/job/step",
            {"job/cpu.max": "150000 100000", "job/step/cpu.max": "max 100000", "job/memory.max": "700000000"},
        ),
        (
            "4:cpu,cpuacct:/job\n3:memory:/job",
            {
                "cpu,cpuacct/job/cpu.cfs_quota_us": "200000",
                "cpu,cpuacct/job/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "700000000",
            },
        ),
    ],
)
def test_workers_follow_cgroups_and_the_scheduler(study, monkeypatch, membership, files):
    for name, text in {"membership": membership, **files}.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
    for name in resources.CPU_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64), raising=False)
    monkeypatch.setattr(resources, "CGROUP_ROOT", Path())
    monkeypatch.setattr(resources, "CGROUP_MEMBERSHIP", Path("membership"))
    assert (resources.granted_cpus(), resources.granted_memory()) == (2, 700_000_000)
    assert "Using 2 of 8 workers" in sled(f"run {ONE_FILE} --workers 8 --dry-run").out
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert resources.granted_cpus() == 1
