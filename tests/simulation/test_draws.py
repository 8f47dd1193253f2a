"""A seed keeps giving the same study, because a checkpoint of `sled power` is resumed with further draws.

These numbers are records, not truths. If one changes, so has the stored format: see docs/development.md.
"""

import numpy as np
import pytest

from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign

BACKGROUND = np.random.default_rng(1).standard_normal((12, 16))


def checksum(design, n_cases=5):
    """A sum that depends on where each value stands, but not on its last bits."""
    draw = design.draw(np.random.default_rng(0), n_cases, 4)
    values = np.vstack([draw.cases, draw.controls]).ravel()
    return pytest.approx(values @ np.cos(np.arange(len(values))), abs=1e-6)


@pytest.mark.parametrize(
    ("design", "recorded"),
    [
        (PaperDesign("noisy-diagonal", "block", "normal", 25), 12.821963),
        (PaperDesign("block-diagonal", "spiked", "gamma", 25), -26.592126),
        (PaperDesign("block-diagonal", "block", "t", 25, "ten-genes", "random"), 5.336678),
        (PaperDesign("exp-decay", "none", "negative-binomial", 25), 4.391278),
        (PaperDesign("wgcna", "spiked", "normal", 25), -11.795274),
    ],
)
def test_the_papers_designs_keep_their_draws(design, recorded):
    assert checksum(design) == recorded


@pytest.mark.parametrize(
    ("change", "recorded"),
    [
        ("factor", 6.496492),
        ("gain", 8.267369),
        ("loss", 8.173742),
        ("weaken", 2.408059),
        ("leave", 9.436622),
        ("split", 2.896001),
        ("pair", 8.013205),
        ("dense-gain", 7.049540),
        ("none", 8.264540),
    ],
)
def test_changes_in_real_samples_keep_their_draws(change, recorded):
    assert checksum(PlantedDesign.of(BACKGROUND, change, None, None)) == recorded


def test_changes_in_modelled_samples_keep_their_draws():
    assert checksum(PlantedDesign.of(BACKGROUND, "gain", None, None), n_cases=20) == -5.485527
    paper = PaperDesign("exp-decay", "leave", "normal", 25)
    assert checksum(PlantedDesign.of(paper, "leave", None, None)) == -3.660261
