import os
import subprocess
import sys
from pathlib import Path

import pytest

from sled_cli.engine import kernel_store
from tests.support import ONE_FILE, start

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="Only root can give a file away.")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    kernel_store.save("probe", b"code")
    return tmp_path / "cache" / "sled-kernels"


def test_a_private_folder_is_used(folder):
    assert (folder / "probe").exists() and kernel_store.load("probe") == b"code"


@pytest.mark.parametrize(
    ("part", "mode"), [("probe", 0o666), (".", 0o777), (".", 0o1777), ("..", 0o777), ("..", 0o1777), ("../..", 0o777)]
)
def test_nothing_is_loaded_from_where_others_could_write(folder, part, mode):
    (folder / part).chmod(mode)
    assert kernel_store.load("probe") is None


@as_root
@pytest.mark.parametrize("part", ["probe", ".", ".."])
def test_nothing_is_loaded_from_a_strangers_files(folder, part):
    os.chown(folder / part, 54321, -1)
    assert kernel_store.load("probe") is None


def test_another_cpu_compiles_its_own(tmp_path):
    script = (
        "import numpy as np; from sled_cli.engine.threshold import soft_threshold as kernel;"
        "print(round(kernel(np.arange(4.0), 4, 1.2, 0.0, np.empty(4)), 9), len(kernel.stats.cache_hits))"
    )
    own, other = (
        subprocess.check_output([sys.executable, "-c", script], text=True, env=os.environ | extra).split()
        for extra in ({}, {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)})
    )
    assert other == [own[0], "0"] and list(Path("sled-kernels").glob("soft_threshold.*"))


def test_disabling_the_compiler_is_explained(study):
    process = start(f"run {ONE_FILE}", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert "NUMBA_DISABLE_JIT" in process.communicate()[1] and process.returncode == 2
