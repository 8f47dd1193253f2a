import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sled_cli.engine import kernel_store
from tests.support import EXAMPLE, ROOT, record, table

pytestmark = pytest.mark.install


def call(*arguments, **options):
    return subprocess.run(list(map(str, arguments)), check=True, text=True, stdout=subprocess.PIPE, **options).stdout


def test_a_wheel_and_a_git_url_each_run_the_example_elsewhere(monkeypatch):
    call("git", "clone", "--quiet", ROOT, "clone")
    call(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", "clone")
    call(sys.executable, "-m", "venv", "--without-pip", "env")
    pip = (sys.executable, "-m", "pip", "--python", "env/bin/python")
    # Any kernels that the checkout has compiled serve here too. The next test has a copy compile its own.
    if kernel_store.INSTALL.is_dir():
        shutil.copytree(kernel_store.INSTALL, "kernels/sled-kernels")
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.path.abspath("kernels"))
    shutil.copytree(EXAMPLE, "example_data")
    shutil.copytree(ROOT / "configs", "configs")
    os.mkdir("elsewhere")
    sources = {"wheel": next(Path("dist").glob("*.whl")), "git": f"git+{Path('clone').resolve().as_uri()}"}
    for name, source in sources.items():
        call(*pip, "install", "--quiet", "--no-compile", source)
        command = ["run", "--config", "../configs/example.yaml", "--select", "pink", "--out", name]
        assert "report.html" in call("../env/bin/sled", *command, cwd="elsewhere")
        call(*pip, "uninstall", "--quiet", "--yes", "sled-cli")
    assert table("results", "elsewhere/wheel").equals(table("results", "elsewhere/git"))
    assert record("elsewhere/wheel")["versions"]["pandas"] == pd.__version__, "The tests must run on what users get."


def test_kernels_are_cached_when_neither_the_package_nor_home_is_writable(tmp_path):
    """Files in place of the cache folders block even root."""
    shutil.copytree(ROOT / "sled_cli", "sled_cli", ignore=shutil.ignore_patterns("__pycache__"))
    Path("sled_cli/engine/__pycache__").touch()
    Path("home").touch()
    script = (
        "import numpy as np; from sled_cli.engine.threshold import soft_threshold as kernel;"
        "kernel(np.arange(4.0), 4, 1.5, 0.0, np.empty(4)); print(len(kernel.stats.cache_hits))"
    )
    environment = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path)}
    assert [call(sys.executable, "-c", script, env=environment).strip() for _ in range(2)] == ["0", "1"]
    assert list(tmp_path.glob("sled-kernels-*/*.nbc"))
