"""How many workers there are, what comes back from them, and the locks that keep runs apart."""

import errno
import fcntl
import os
import re
from pathlib import Path

import pytest

from sled_cli.config.base import WorkerSettings
from sled_cli.engine.differences import Relation
from sled_cli.errors import DataError, SledError
from sled_cli.execution.costs import fitting_workers, worker_bytes
from sled_cli.execution.locks import alone_in
from sled_cli.execution.process_pool import START_METHOD
from sled_cli.execution.runners import in_order, open_runner
from sled_cli.notices import Notices
from sled_cli.resources import memory_limit
from sled_cli.stats.methods.method import Setting

CORRELATION = (Setting(),)
ADJACENCY = (Setting(relation=Relation("adjacency", "pearson", 6)),)
MEBIBYTES = 1000

needs_fork = pytest.mark.skipif(START_METHOD != "fork", reason="A spawned worker takes seconds to import sled.")


def workers_within_limit(shapes, shared_bytes, notices, workers=8):
    with memory_limit(MEBIBYTES):
        return fitting_workers(WorkerSettings(workers=workers), shapes, shared_bytes, notices)


@pytest.mark.parametrize(
    ("wanted", "shared_bytes", "workers", "notes"),
    [
        (3, 0, 3, []),
        (4, 0, 3, ["Using 3 of 4 workers, to stay within 1.0 GB of memory."]),
        (4, 700e6, 1, ["Using 1 of 4 workers, to stay within 1.0 GB of memory."]),
    ],
)
def test_there_are_as_many_workers_as_fit_beside_what_they_share(wanted, shared_bytes, workers, notes):
    """On so small a module, each needs about 0.3 GB."""
    notices = Notices()
    assert workers_within_limit([(CORRELATION, 20, 5)], shared_bytes, notices, wanted) == workers
    assert notices.notes == notes


@pytest.mark.parametrize(("settings", "n_genes"), [(ADJACENCY, 20_000), (CORRELATION, 200_000)])
def test_a_module_too_large_for_memory_is_refused_with_a_size_that_would_fit(settings, n_genes):
    with pytest.raises(SledError, match=f"Testing {n_genes:,} genes in 100 samples") as refusal:
        workers_within_limit([(settings, 100, 10), (settings, 100, n_genes)], 0, Notices())
    advised = int(re.search(r"About ([\d,]+) genes would fit", str(refusal.value))[1].replace(",", ""))
    assert worker_bytes(settings, 100, advised) <= MEBIBYTES << 20 < worker_bytes(settings, 100, int(advised * 1.06))
    assert ("--relation correlation needs no gene-by-gene matrix" in str(refusal.value)) == (settings is ADJACENCY)


def test_fewer_genes_are_not_advised_where_they_cannot_help():
    with pytest.raises(SledError, match=r"has 1\.0 GB\. Fewer permutations or samples would fit\. If it has more"):
        workers_within_limit([(ADJACENCY, 20, 50)], 2e9, Notices())


def scaled(factor, task):
    if task == "bad":
        raise DataError("a bad task")
    if task == "fatal":
        os._exit(3)
    return factor * task


@needs_fork
@pytest.mark.parametrize("workers", [1, 2])
def test_results_come_in_the_order_of_their_tasks_and_an_error_as_it_was_raised(workers):
    progress = []
    with open_runner(10, workers) as runner:
        assert in_order(runner, scaled, [3, 1, 2], lambda *report: progress.append(report)) == [30, 10, 20]
        assert progress == [(1, 3), (2, 3), (3, 3)]
        with pytest.raises(DataError, match="a bad task"):
            in_order(runner, scaled, ["bad"], lambda *report: None)


@needs_fork
def test_a_worker_that_exits_is_reported_with_its_code():
    with open_runner(10, 2) as runner, pytest.raises(SledError, match="A worker process died, with exit code 3"):
        in_order(runner, scaled, ["fatal"], lambda *report: None)


def fail_to_lock(monkeypatch, code):
    def lockf(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "lockf", lockf)


@pytest.mark.parametrize("code", [errno.EACCES, errno.EAGAIN])
def test_either_sign_of_a_held_lock_refuses_the_folder(monkeypatch, code):
    fail_to_lock(monkeypatch, code)
    with pytest.raises(SledError, match="out is in use by another sled"), alone_in(Path("out"), Notices()):
        pass


def test_a_file_system_without_locks_gets_a_warning_and_the_work_goes_on(monkeypatch):
    fail_to_lock(monkeypatch, errno.ENOLCK)
    notices = Notices()
    with alone_in(Path("out"), notices):
        assert notices.warnings == ["The file system of out has no locks. Do not start the same job twice at once."]
