"""When `sled compile` refuses, and how many compilers it starts."""

import pytest

from sled_cli.commands import compile
from sled_cli.engine import kernel_store
from tests.support import refused, sled


def test_an_install_that_cannot_be_written_is_refused(monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setattr(kernel_store, "INSTALL", tmp_path / "file" / "kernels")
    refused("compile", "kernels cannot be written")


def test_an_install_that_keeps_no_kernel_is_an_error_and_the_other_folders_serve_again(monkeypatch, tmp_path):
    monkeypatch.setattr(kernel_store, "INSTALL", tmp_path / "kernels")
    for call in ("sled_test", "sled_replicate", "rehearse_all"):
        monkeypatch.setattr(compile, call, lambda *data, **options: None)
    refused("compile --quiet", "Nothing could be stored")
    assert kernel_store.only is None


@pytest.mark.parametrize(("memory", "workers"), [("100M", 1), ("1500M", 2), ("64G", 4)])
def test_the_compilers_stay_within_the_memory(monkeypatch, tmp_path, memory, workers):
    monkeypatch.setattr(kernel_store, "INSTALL", tmp_path / "kernels")
    monkeypatch.setattr(compile, "granted_cpus", lambda: 8)
    started = []
    for call in ("rehearse_all", "compile_by_calling"):
        monkeypatch.setattr(compile, call, lambda work, count: started.append(count))
    output = sled(f"compile --memory {memory}", expect=1)  # Nothing was compiled.
    assert ("more than this job has" in output.err) == (memory == "100M")
    assert started == [workers, workers]
