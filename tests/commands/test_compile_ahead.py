"""What is compiled before a run, and what is said of it. test_execution.py has a run from an empty store."""

import pytest

from sled_cli.commands import compile_ahead
from sled_cli.engine import kernel_store
from sled_cli.engine.compiled import kernel
from sled_cli.engine.numba_internals import NotCompiled, refusing_to_compile
from tests.support import ONE_FILE, sled


def test_a_kernel_that_is_not_in_the_store_can_be_refused_and_then_compiled(monkeypatch, tmp_path):
    monkeypatch.setattr(kernel_store, "only", tmp_path / "kernels")

    @kernel
    def doubled(number):
        return 2 * number

    with refusing_to_compile(), pytest.raises(NotCompiled):
        doubled(2)
    assert doubled(2) == 4


@pytest.fixture
def asked(monkeypatch, study):
    """As if no kernel were compiled. It collects the rehearsals that a run asks for, and on how many workers."""
    calls = []
    monkeypatch.setattr(compile_ahead, "_is_compiled", lambda rehearsal: False)
    monkeypatch.setattr(compile_ahead, "rehearse_all", lambda *arguments: calls.append(arguments))
    return calls


@pytest.mark.parametrize(
    ("options", "parts"),
    [
        ("", {("sled", "float64"), ("sled", "float32")}),
        ("--precision double", {("sled", "float64")}),
        ("--solver pmd-converged", {("sled", "float64")}),
        (
            "--method adaptive --precision double",
            {("adaptive", "float64"), ("adaptive", "float32"), ("sled", "float64")},
        ),
    ],
)
def test_only_the_jobs_own_kernels_are_compiled_with_a_worker_for_each_part(asked, options, parts):
    printed = sled(f"run {ONE_FILE} --permutations 20 --no-report --workers 4 {options}").err
    ((rehearsals, workers),) = asked
    assert {(rehearsal.setting.method, rehearsal.dtype.name) for rehearsal in rehearsals} == parts
    assert workers == len(parts)
    assert f"Compiling this job's kernels on {workers} core" in printed


def test_kernels_that_no_folder_can_keep_are_compiled_before_the_workers_start(asked, monkeypatch):
    monkeypatch.setattr(kernel_store, "can_save", lambda: False)
    printed = sled(f"run {ONE_FILE} --permutations 20 --no-report --workers 2").err
    ((_, workers),) = asked
    assert workers == 1
    assert "No folder can keep them" in printed


def test_a_quiet_run_compiles_in_silence(asked):
    assert "Compiling" not in sled(f"run {ONE_FILE} --permutations 20 --no-report --quiet").err
    assert asked
