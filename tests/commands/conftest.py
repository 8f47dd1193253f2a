import pytest

from sled_cli.outputs import drawing, study_figures
from sled_cli.stats.design import Design


@pytest.fixture
def blank_figures(monkeypatch, unpainted):
    """The commands other than `run` draw even with --no-report, and that is most of their time on a small study."""
    for name in ("robustness", "selection_frequency", "tuning", "power", "replication", "gene_tree"):
        monkeypatch.setattr(study_figures, name, lambda *arguments: drawing.Figure())


@pytest.fixture
def drawn_folds(monkeypatch):
    """A list that gets each draw of a fold for every sample."""
    draws = []
    draw = Design.folds

    def recording(design, rng, count):
        draws.append(draw(design, rng, count))
        return draws[-1]

    monkeypatch.setattr(Design, "folds", recording)
    return draws
