import gc
import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from hypothesis import HealthCheck, settings
from PIL import Image

from sled_cli.outputs import catalogue, drawing, report
from sled_cli.pipeline import collect
from sled_cli.study.checks import table
from tests.support import small_study

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), derandomize=False, max_examples=1500)
settings.register_profile("brief", settings.get_profile("seeded"), max_examples=18)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))

# These need no kernel, so they can run while another process compiles.
QUICK_TO_START = (
    "tests/formats/test_bad_input",
    "tests/formats/test_other_tools",
    "tests/formats/test_reading_properties",
    "tests/outputs/test_ownership.py::test_a_taken_name",
    "tests/engine/test_kernel_store",
    "tests/engine/test_numba_internals",
    "tests/stats/test_alignment",
    "tests/stats/test_rivals",
    "tests/stats/test_calibration.py::test_rivals",
    "tests/test_architecture",
)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: (item.get_closest_marker("first") is None, not item.nodeid.startswith(QUICK_TO_START)))
    # The imports have made many objects and no garbage. As in the command, they are not scanned again and again.
    gc.freeze()
    gc.set_threshold(100_000)


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def study():
    """Writes x.tsv and sheet.tsv, which ONE_FILE names, and returns both as DataFrames."""
    return small_study()


@pytest.fixture
def undescribed(monkeypatch):
    """Runs give their p-values and genes, with no checks, patterns or intervals. Those take most of a small run."""
    monkeypatch.setattr(table, "CHECKS", ())
    monkeypatch.setattr(collect, "stories_of", lambda outcomes, study, runner: {})
    monkeypatch.setattr(collect, "with_details", lambda study, findings, n_modules, notices: findings)


@pytest.fixture
def unpainted(monkeypatch):
    """Each figure's PNG is a blank. Its other formats are drawn."""

    def blank(figure):
        return Image.new("RGB", (4, 4))

    monkeypatch.setattr(drawing, "rendered", blank)
    monkeypatch.setattr(report, "rendered", blank)


@pytest.fixture
def quick_figures(monkeypatch, unpainted):
    """Figures are named and filed as ever, but left blank. Drawing them is most of a report's time."""
    describe = catalogue.Drawing
    monkeypatch.setattr(catalogue, "Drawing", lambda draw, *captions: describe(drawing.Figure, *captions))
