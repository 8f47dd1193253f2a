import os
import subprocess
import sys
import tempfile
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


def test_a_link_in_place_of_a_kernel_is_not_followed(folder):
    (folder / "link").symlink_to(folder / "probe")
    assert kernel_store.load("link") is None


@pytest.fixture
def places(tmp_path, monkeypatch):
    """The four folders, in order of preference, all moved into the test's own."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "named"))
    monkeypatch.setattr(kernel_store, "INSTALL", tmp_path / "install")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    names = ["named/sled-kernels", "install", "home/sled-kernels", f"sled-kernels-{os.getuid()}"]
    return [tmp_path / name for name in names]


@pytest.mark.parametrize("n_unsafe", range(5))
def test_a_kernel_is_kept_in_the_first_folder_that_others_cannot_write(places, n_unsafe):
    for place in places[:n_unsafe]:
        place.parent.mkdir(0o700, exist_ok=True)
        place.mkdir()
        place.chmod(0o777)
    kernel_store.save("probe", b"code")
    assert [place for place in places if (place / "probe").exists()] == places[n_unsafe : n_unsafe + 1]


def test_only_the_installs_folder_is_made_for_all_to_read(places):
    assert all(kernel_store.prepare(place) for place in places)
    assert [place.stat().st_mode & 0o777 for place in places] == [0o700, 0o755, 0o700, 0o700]


def test_a_relative_cache_home_is_ignored(places, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    assert kernel_store.folders() == [places[0], places[1], places[3]]


def test_a_failed_write_leaves_nothing_behind_and_tries_the_next_folder(places):
    kernel_store.prepare(places[0])
    (places[0] / "probe").mkdir()
    kernel_store.save("probe", b"code")
    assert os.listdir(places[0]) == ["probe"]
    assert (places[1] / "probe").read_bytes() == b"code"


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
