import os
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign
from tests.support import EXAMPLE, QUICK, leukemia, refused, sled, table


@pytest.mark.parametrize("base", ["noisy-diagonal", "block-diagonal", "exp-decay", "wgcna"])
@pytest.mark.parametrize("difference", ["block", "spiked", "none"])
def test_covariances_follow_the_paper(base, difference):
    design = PaperDesign(base, difference, "normal", 200, support="random")
    first, change = design.covariances(np.random.default_rng(0))
    assert min(np.linalg.eigvalsh(first)[0], np.linalg.eigvalsh(first + change)[0]) >= 0.05 - 1e-9
    assert np.count_nonzero(np.diag(change)) == {"block": 20, "spiked": 40, "none": 0}[difference]
    level = np.sqrt((1 if base == "wgcna" else 2.5) * np.log(200))
    if difference == "block":
        assert (change[change > 0].min(), change.max()) == pytest.approx((level / 4, level), rel=0.15)
    if difference == "spiked":
        assert np.linalg.matrix_rank(change) == 1
        assert np.trace(change) == pytest.approx(4 * level, rel=0.15)


@pytest.mark.parametrize(("blocks", "size"), [("ten-blocks", 20), ("ten-genes", 10)])
def test_there_are_ten_blocks_or_ten_genes_in_each(blocks, size):
    first, _ = PaperDesign("block-diagonal", "none", "normal", 200, blocks).covariances(np.random.default_rng(0))
    assert set(np.count_nonzero(first, axis=0)) == {size}


@pytest.mark.parametrize(("blocks", "sizes"), [("ten-blocks", [3] * 24 + [1]), ("ten-genes", [10] * 20 + [1] * 5)])
def test_genes_beyond_the_last_block_stand_alone(blocks, sizes):
    first, _ = PaperDesign("block-diagonal", "none", "normal", 25, blocks).covariances(np.random.default_rng(0))
    assert np.count_nonzero(first, axis=0).tolist() == sizes


@pytest.mark.parametrize(("difference", "n_differing"), [("block", 3), ("spiked", 6), ("none", 0)])
def test_the_leading_genes_share_the_whole_weight_of_a_difference(difference, n_differing):
    draw = PaperDesign("exp-decay", difference, "normal", 30).draw(np.random.default_rng(0), 5, 7)
    assert (draw.cases.shape, draw.controls.shape) == ((5, 30), (7, 30))
    assert np.flatnonzero(draw.weights).tolist() == list(range(n_differing))
    assert draw.weights.sum() == pytest.approx(1 if n_differing else 0)


@pytest.mark.parametrize(
    ("distribution", "variance"), [("normal", 1), ("gamma", 1), ("t", 1.2), ("negative-binomial", 4)]
)
def test_samples_have_the_stated_moments(distribution, variance):
    design = PaperDesign("exp-decay", "spiked", distribution, 10)
    first, change = design.covariances(np.random.default_rng(1))
    draw = design.draw(np.random.default_rng(1), 200_000, 200_000)
    np.testing.assert_allclose(draw.controls.T @ draw.controls / 200_000 / variance, first, atol=0.06)
    np.testing.assert_allclose(np.cov(draw.cases.T) / variance, first + change, atol=0.06, rtol=0.02)


@pytest.mark.parametrize("n_cases", [30, 20_000])
def test_a_planted_factor_takes_its_share_of_the_variance(n_cases):
    background = np.vstack(leukemia("blue"))[:, :30]
    draw = PlantedDesign(background, 10, 0.5).draw(np.random.default_rng(0), n_cases, n_cases)
    planted = draw.weights > 0
    pairs = np.triu_indices(10, 1)
    before = np.corrcoef(draw.controls[:, planted].T)[pairs].mean()
    after = np.corrcoef(draw.cases[:, planted].T)[pairs].mean()
    assert planted.sum() == 10
    assert after == pytest.approx(0.5 + before / 2, abs=1 / n_cases**0.5 + 0.005)


def test_sled_finds_the_simulated_genes():
    assert "approximation" in sled("simulate --base wgcna --out other").err
    sled("simulate --base exp-decay --n-cases 300 --n-controls 300 --support random")
    sled(
        "run --cases sled_simulation/cases.tsv --controls sled_simulation/controls.tsv --relation "
        f"covariance --sparsity 0.3 {QUICK}"
    )
    assert set(table("genes").gene[:10]) == set(table("truth", "sled_simulation").gene)
    refused("simulate", "--force")


def test_power_resumes_widens_and_does_not_depend_on_workers():
    command = "power --base exp-decay --difference block,none --genes 30 --method sled,sfrob"
    command += " --relation covariance --sparsity 0.3,0.5 --permutations 39"
    sled(f"{command} --n-cases 150 --repetitions 10 --workers 1")
    os.truncate("sled_power/power.checkpoint", os.path.getsize("sled_power/power.checkpoint") - 5)
    assert "Reusing 19 of 80" in sled(f"{command} --n-cases 10,150 --repetitions 20 --workers 1").err
    sled(f"{command} --n-cases 10,150 --repetitions 20 --workers 2 --out fresh")
    assert Path("sled_power/power.tsv").read_bytes() == Path("fresh/power.tsv").read_bytes()
    power = table("power", "fresh")
    assert len(power) == 2 * 2 * 4
    assert power.query("difference == 'none'").power.max() <= 0.25
    assert power.query("difference == 'block' and n_cases == 150 and method == 'sled'").power.min() >= 0.8
    interval = binomtest(power.rejections[0], 20).proportion_ci()
    assert (power.power_low[0], power.power_high[0]) == pytest.approx(interval)
    assert Path("fresh/figures/power.png").exists()
    refused(f"{command} --seed 2", "--force")


def test_power_draws_from_the_users_controls_and_models_a_larger_study():
    output = sled(
        f"power --background '{EXAMPLE / 'controls.parquet'}' --module '{EXAMPLE / 'genes.txt'}' --planted-genes 10 "
        "--n-cases 6,120 --whiten on --sparsity 0.4 --repetitions 20 --permutations 39"
    )
    assert table("power", "sled_power").samples_from.tolist() == ["background", "model"]
    assert "120 cases are the fewest" in output.out
