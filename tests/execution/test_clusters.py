import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from distributed import LocalCluster

from sled_cli import resources
from sled_cli.execution import dask_runner
from tests.support import LEUKEMIA, MODULES, ONE_FILE, refused, sled, table_digests, write

RUN = f"run {LEUKEMIA} {MODULES} --select blue --no-report"


def test_a_cluster_that_grows_is_used_and_one_that_is_lost_stops_the_run(monkeypatch):
    monkeypatch.setattr(dask_runner, "ABANDONED_SECONDS", 2)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=1, **options) as cluster:
        journal = Path("sled_results/checkpoints/run.blocks")
        workers = set()

        def grow_and_then_fail():
            deadline = time.monotonic() + 200
            grown = False
            while time.monotonic() < deadline:
                if not grown and journal.exists() and journal.stat().st_size > 500:
                    cluster.scale(2)
                    grown = True
                present = list(cluster.scheduler.workers.values())
                busy = {worker.name for worker in present if worker.processing}
                n_tasks = sum(len(worker.processing) for worker in present)
                if len(busy) == 2 and n_tasks > 2:
                    workers.update(busy)
                    break
                time.sleep(0.02)
            cluster.scale(0)

        operator = threading.Thread(target=grow_and_then_fail)
        operator.start()
        output = sled(f"{RUN} --permutations 2000000 --scheduler {cluster.scheduler_address} --quiet", expect=1)
        assert "no workers for 2 s" in output.err.splitlines()[-1] and not output.out
        operator.join()
    assert len(workers) == 2
    assert "Reusing" in sled(f"{RUN} --workers 1").err
    sled(f"{RUN} --workers 1 --out fresh")
    assert table_digests("sled_results") == table_digests("fresh")


@pytest.fixture
def cgroup(monkeypatch):
    monkeypatch.setattr(resources, "CGROUP_ROOT", Path())
    monkeypatch.setattr(resources, "CGROUP_MEMBERSHIP", Path(write("membership", "0::/\n")))
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "100")


def test_the_cgroup_and_the_user_outrank_a_stale_slurm_variable(study, cgroup):
    refused(f"run {ONE_FILE} --dry-run", "105 MB", "--memory")
    sled(f"run {ONE_FILE} --dry-run --memory 2G")
    write("memory.max", "2000000000")
    sled(f"run {ONE_FILE} --dry-run")
    refused(f"run {ONE_FILE} --dry-run --memory 50M", "52 MB")


def test_the_callers_memory_does_not_limit_work_on_dask():
    command = f"run {LEUKEMIA} --relation adjacency --memory 350M --dry-run"
    refused(command, "memory")
    sled(f"{command} --scheduler tcp://127.0.0.1:1")


def test_a_script_without_a_main_guard_is_told_so():
    script = (
        "import numpy as np; from sled_cli import sled_test; from sled_cli.execution import process_pool\n"
        "process_pool.START_METHOD = 'spawn'\n"
        "sled_test(*np.random.default_rng(0).normal(size=(2, 200, 60)), workers=2, permutations=200)\n"
    )
    result = subprocess.run([sys.executable, write("script.py", script)], capture_output=True, text=True, timeout=200)
    message = result.stderr.splitlines()[-1]
    assert "__main__" in message and "memory" not in message
