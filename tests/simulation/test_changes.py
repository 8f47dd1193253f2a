"""Each planted change does to the cases what docs/simulation.md says, and nothing else."""

import numpy as np
import pytest

from sled_cli.simulation.background import connectivity
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign

GROUP = 3000
# Three to four standard errors of a correlation in a group of that size.
TOLERANCE = 0.06


def one_factor(loadings, n_samples=2 * GROUP):
    """Genes i and j correlate as the product of their loadings. Their means and spreads differ."""
    rng = np.random.default_rng(0)
    loadings = np.asarray(loadings)
    factor = rng.standard_normal((n_samples, 1))
    noise = rng.standard_normal((n_samples, len(loadings)))
    scores = factor * loadings + noise * np.sqrt(1 - loadings**2)
    return 8 + scores * np.arange(1, len(loadings) + 1)


def plant(background, change, planted_genes=None, strength=None):
    return PlantedDesign.of(background, change, planted_genes, strength).draw(np.random.default_rng(1), GROUP, GROUP)


def correlations_among(samples, genes):
    return np.corrcoef(samples[:, genes].T)[np.triu_indices(genes.sum(), 1)]


def correlations_across(samples, genes):
    return np.corrcoef(samples.T)[np.ix_(genes, ~genes)]


@pytest.mark.parametrize(
    ("change", "n_genes", "tight_share", "loose_share"),
    [
        ("factor", 15, 0.5, 0.5),
        ("gain", 6, 0.4, 0.4),
        ("dense-gain", 21, 0.15, 0.15),
        ("loss", 6, 0.5, 0.9),
        ("weaken", 21, 0.3, 0.3),
        ("leave", 2, 1, 1),
        ("split", 7, 0.4, 0.9),
        ("pair", 2, 0.5, 0.5),
        ("none", 2, 0, 0),
    ],
)
def test_each_change_has_its_documented_genes_and_share(change, n_genes, tight_share, loose_share):
    backgrounds = [
        (one_factor([0.6] * 21, 1000), tight_share),
        (one_factor([0.5] * 21, 1000), loose_share),
        (PaperDesign("exp-decay", "none", "normal", 21), loose_share),
    ]
    for background, share in backgrounds:
        design = PlantedDesign.of(background, change, None, None)
        assert design.planted_genes == n_genes
        assert repr(design.strength) == repr(share)  # As text it seeds a cell of `sled power`, so 1 is not 1.0.


@pytest.mark.parametrize(
    ("change", "asked", "used"),
    [
        ("gain", (3, 0.0), (3, 0.0)),
        ("gain", (None, 0.7), (5, 0.7)),
        ("split", (None, 0.7), (2, 0.7)),
        ("pair", (4, 0.7), (2, 0.7)),
        ("none", (4, 0.7), (4, 0)),
    ],
)
def test_the_users_amounts_hold_wherever_the_change_allows(change, asked, used):
    design = PlantedDesign.of(one_factor([0.6] * 5, 20), change, *asked)
    assert (design.planted_genes, design.strength) == used


@pytest.mark.parametrize(
    ("change", "among", "across"),
    [("gain", 0.25 * 0.64 + 0.75, 0.5 * 0.64), ("loss", 0.25 * 0.64, 0.5 * 0.64), ("split", 0.64, 0.5 * 0.64)],
)
def test_a_change_moves_correlations_as_its_share_implies_and_keeps_the_spreads(change, among, across):
    draw = plant(one_factor([0.8] * 9), change, 3, 0.75)
    planted = draw.weights > 0
    np.testing.assert_allclose(draw.weights[planted], [1 / 3] * 3)
    np.testing.assert_allclose(correlations_among(draw.cases, planted), among, atol=TOLERANCE)
    np.testing.assert_allclose(correlations_across(draw.cases, planted), across, atol=TOLERANCE)
    np.testing.assert_allclose(correlations_among(draw.cases, ~planted), 0.64, atol=TOLERANCE)
    np.testing.assert_allclose(correlations_among(draw.controls, planted), 0.64, atol=TOLERANCE)
    np.testing.assert_allclose(draw.cases.std(axis=0), np.arange(1, 10), rtol=TOLERANCE)


def test_a_dense_gain_ties_every_gene_with_either_sign():
    draw = plant(one_factor([0.0] * 9), "dense-gain", strength=0.5)
    correlations = correlations_among(draw.cases, draw.weights > 0)
    np.testing.assert_allclose(np.abs(correlations), [0.5] * 36, atol=TOLERANCE)
    assert set(np.sign(correlations)) == {-1, 1}


def test_the_genes_that_leave_are_hubs():
    draw = plant(one_factor([0.4, 0.4, 0.9, 0.4, 0.9, 0.4]), "leave")
    assert draw.weights.tolist() == [0, 0, 0.5, 0, 0.5, 0]
    np.testing.assert_allclose(correlations_across(draw.cases, draw.weights > 0), 0, atol=TOLERANCE)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_pair_is_pushed_against_its_correlation_by_altering_one_gene(sign):
    background = one_factor([0.7, sign * 0.7])
    draw = plant(background, "pair", strength=1.0)
    untouched = plant(background, "none")
    assert np.corrcoef(draw.cases.T)[0, 1] == pytest.approx(-sign)
    assert (draw.cases == untouched.cases).all(axis=0).sum() == 1


def test_no_change_deals_out_real_samples_once_each_and_leaves_the_background_alone():
    background = one_factor([0.5] * 4, 12)
    before = background.copy()
    design = PlantedDesign.of(background, "none", None, None)
    draw = design.draw(np.random.default_rng(0), 5, 7)
    dealt = np.vstack([draw.cases, draw.controls]) + background.mean(axis=0)
    np.testing.assert_allclose(np.sort(dealt, axis=0), np.sort(before, axis=0))
    np.testing.assert_array_equal(background, before)
    assert not draw.weights.any()
    assert design.is_real(12)
    assert not design.is_real(13)


@pytest.mark.parametrize(("n_samples", "n_genes"), [(30, 6), (10, 14)])
def test_a_larger_study_has_the_backgrounds_correlations_shrunk_as_schafer_and_strimmer_do(n_samples, n_genes):
    background = one_factor([0.6] * n_genes, n_samples)
    scores = (background - background.mean(axis=0)) / background.std(axis=0)
    first, second = np.triu_indices(n_genes, 1)
    products = scores[:, first] * scores[:, second]
    correlations = products.mean(axis=0)
    shrinkage = (products.var(axis=0, ddof=1) / n_samples).sum() / (correlations**2).sum()
    assert 0.15 < shrinkage < 0.85

    controls = PlantedDesign(background, 2, 0).draw(np.random.default_rng(0), 4, 40_000).controls
    np.testing.assert_allclose(np.corrcoef(controls.T)[first, second], (1 - shrinkage) * correlations, atol=0.02)
    np.testing.assert_allclose(controls.std(axis=0), background.std(axis=0), rtol=0.02)


@pytest.mark.parametrize(("n_genes", "step"), [(7, 1), (500, 1), (501, 2)])
def test_connectivity_is_the_mean_absolute_correlation_with_up_to_500_other_genes(n_genes, step):
    background = one_factor(np.linspace(-0.9, 0.9, n_genes), 10)
    strengths = np.abs(np.corrcoef(background.T))
    np.fill_diagonal(strengths, np.nan)
    np.testing.assert_allclose(connectivity(background), np.nanmean(strengths[:, ::step], axis=1))
