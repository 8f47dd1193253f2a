import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from sled_cli.stats.cells import reduction
from sled_cli.stats.cells.donors import Donors, stand_in_samples
from sled_cli.stats.cells.effect_sizes import carrying_donors, rms_change_of_donors, strengths_of
from sled_cli.stats.cells.evening import level_chances
from sled_cli.stats.cells.features import DonorFeatures
from sled_cli.stats.cells.reduction import DonorCells
from sled_cli.stats.cells.table import DonorTable, pairs_within, reduced
from sled_cli.stats.cells.ties import ties_of_donors
from sled_cli.stats.design import Design
from sled_cli.stats.methods.adaptive.features import features

IS_CASE = np.arange(20) < 8


def one_factor(loadings):
    matrix = np.outer(loadings, loadings)
    np.fill_diagonal(matrix, 1)
    return matrix


def sampled(truths, n_cells, seed=0):
    rng = np.random.default_rng(seed)
    draws = [rng.multivariate_normal(np.zeros(len(truth)), truth, size) for truth, size in zip(truths, n_cells)]
    return np.array([np.corrcoef(cells.T) for cells in draws]), np.asarray(n_cells) - 3.0


def donors_with(in_cases, in_controls, n_cells=200, seed=0):
    truths = [one_factor(in_cases if is_case else in_controls) for is_case in IS_CASE]
    return Donors(*sampled(truths, np.resize(n_cells, len(truths)), seed), Design(IS_CASE))


def test_a_groups_matrix_is_its_donors_weighted_mean():
    donors = donors_with([0.5] * 5, [0.2] * 5, n_cells=[20, 60, 300])
    for matrix, members in zip(donors.true_matrices, (IS_CASE, ~IS_CASE)):
        mean = np.average(donors.matrices[members], axis=0, weights=donors.weights[members])
        np.testing.assert_allclose(matrix, mean, atol=1e-12)


def test_the_weights_allow_for_the_variance_between_donors():
    rng = np.random.default_rng(0)
    freedom = np.resize([20.0, 100, 1000], 20)
    spreads = np.sqrt(1 / freedom + 0.05**2)
    noise = np.triu(rng.standard_normal((20, 40, 40)), 1) * spreads[:, None, None]
    donors = Donors(np.eye(40) + noise + noise.swapaxes(1, 2), freedom, Design(IS_CASE))
    np.testing.assert_allclose(donors.weights, spreads**-2, rtol=0.06)


@given(st.integers(0, 10_000), st.booleans())
def test_the_difference_is_the_labels_coefficient_beside_covariates_and_strata(seed, has_strata):
    rng = np.random.default_rng(seed)
    strata = np.arange(20) % 2 if has_strata else None
    design = Design(IS_CASE, strata, covariates=rng.normal(size=(20, 2)))
    donors = Donors(*sampled([np.eye(3)] * 20, rng.integers(10, 90, 20), seed), design)
    (labels,) = design.shuffle(rng, 1)
    model = np.column_stack([labels, np.ones(20), design.stratum_of_sample, design.covariates])
    roots = np.sqrt(donors.weights)
    expected = np.linalg.lstsq(model * roots[:, None], donors.matrices[:, 0, 1] * roots, rcond=None)[0][0]
    assert donors.differences(donors.coefficients(labels[None]))[0, 0, 1] == pytest.approx(expected, abs=1e-10)


def test_the_features_are_those_of_samples_for_a_small_difference():
    rng = np.random.default_rng(0)
    noise = np.triu(rng.normal(0, 1e-4, (20, 6, 6)), 1)
    matrices = one_factor(np.linspace(0.3, 0.8, 6)) + noise + noise.swapaxes(1, 2)
    is_case = np.arange(20) < 10
    donors = Donors(matrices, np.full(20, 50.0), Design(is_case))
    of_donors = DonorFeatures(donors)
    found = of_donors.under(is_case[None])

    scores = np.vstack([stand_in_samples(matrix) for matrix in donors.true_matrices]) / np.sqrt(2 * 6**2 / 6)
    expected = features(np.ascontiguousarray(scores.T)[None], (np.arange(24) < 12)[None])
    coefficients = donors.coefficients(is_case[None])
    error = donors.errors(coefficients)
    np.testing.assert_allclose(found.distance * error**2 * 30, expected.distance, rtol=1e-3)
    np.testing.assert_allclose(found.pair * error, expected.pair, rtol=1e-3)
    np.testing.assert_allclose(
        found.uniqueness * of_donors.uniqueness_errors(coefficients), expected.uniqueness, rtol=1e-2
    )
    links = of_donors._parts.links
    rewiring_variances = donors.variances(coefficients, np.square(links).sum(axis=2))
    np.testing.assert_allclose(found.rewiring * rewiring_variances, expected.rewiring, rtol=1e-2)


def test_the_change_beyond_noise_is_the_true_one():
    changes = [rms_change_of_donors(donors_with([0.5] * 12, [0.4] * 12, 30, seed)) ** 2 for seed in range(60)]
    assert np.sqrt(np.mean(changes)) == pytest.approx(0.5**2 - 0.4**2, abs=0.01)


def test_ties_tell_a_gene_that_left_from_one_that_reversed():
    ties = ties_of_donors(donors_with([0, -0.4, *[0.4] * 8], [0.4] * 10, n_cells=2000))
    assert ties.are_reversed.tolist() == [False, True, *[False] * 8]
    in_controls = 0.4 * 9 * 0.4 / np.sqrt(9 + 72 * 0.16)  # of a gene with the sum of nine like it
    np.testing.assert_allclose(ties.controls[:2], in_controls, atol=0.02)
    assert abs(ties.cases[0]) < 0.02 and ties.cases[1] < -0.2


def test_noise_is_neither_tied_nor_strong_however_few_the_cells():
    donors = donors_with([0] * 40, [0] * 40, n_cells=12)
    ties = ties_of_donors(donors)
    assert abs(np.mean([ties.cases, ties.controls])) < 0.06
    assert abs(strengths_of(donors).mean()) < 0.02 < np.abs(donors.matrices[:, 0, 1:]).mean()


def test_one_donor_who_carries_a_change_is_named():
    truths = [one_factor([0.9 if donor == 3 else 0.1] * 4) for donor in range(20)]
    lone = Donors(*sampled(truths, [500] * 20), Design(IS_CASE))
    assert carrying_donors(lone, np.arange(4), np.full(4, 0.5)).samples == [(0, 3)]
    assert carrying_donors(donors_with([0.6] * 4, [0.1] * 4), np.arange(4), np.full(4, 0.5)) is None


def cells_of(seed, n_genes):
    counts = np.random.default_rng(seed).poisson(1, (30, n_genes))
    return DonorCells(sparse.csc_matrix(counts), counts.sum(axis=1) + 5.0, 20, np.empty((30, 0)))


@given(st.lists(st.lists(st.integers(0, 199), min_size=2, max_size=60, unique=True), min_size=1, max_size=6))
def test_the_table_gives_back_each_sets_matrices_in_any_order_of_genes(lists):
    sets = [np.array(genes) for genes in lists]
    donors = [cells_of(seed, 200) for seed in range(2)]
    pairs = pairs_within(sets)
    table = DonorTable(pairs, *reduced(donors, 2, sets, pairs), np.arange(200))
    for genes in sets:
        expected = [cells.correlations(genes[::-1]) for cells in donors]
        np.testing.assert_allclose(table.matrices(np.arange(2), genes[::-1]), expected, atol=1e-6)


def test_a_donor_too_large_to_be_dense_at_once_gives_the_same(monkeypatch):
    whole = cells_of(0, 8).correlations(np.arange(8))
    monkeypatch.setattr(reduction, "VALUES_AT_ONCE", 56)
    np.testing.assert_allclose(cells_of(0, 8).correlations(np.arange(8)), whole, atol=1e-12)


def test_genes_are_evened_by_the_groups_and_the_covariates_together():
    rng = np.random.default_rng(0)
    labels = np.repeat([1, 0], 8)
    ages = rng.normal(size=(16, 1)) + labels[:, None]
    sums = 1e6 * np.exp(ages * rng.normal(0, 0.3, 5) + labels[:, None] * rng.normal(0, 0.3, 5))
    evened = sums * level_chances(sums, np.ones(16), Design(labels, covariates=ages))
    np.testing.assert_allclose(evened, np.tile(sums.min(axis=0), (16, 1)), rtol=1e-4)


def test_donors_in_both_conditions_are_evened_with_themselves():
    """Those seen in one condition are far lower, which says nothing of the condition."""
    labels = np.array([1, 0] * 5 + [0] * 4)
    subjects = np.concatenate([np.repeat(np.arange(5), 2), np.arange(5, 9)])
    sums = np.where(subjects < 5, 1000.0, 100.0)[:, None]
    np.testing.assert_allclose(level_chances(sums, np.ones(14), Design(labels, subjects=subjects)), 1)


def test_a_covariate_is_not_evened_between_donors_who_are_never_compared():
    rng = np.random.default_rng(0)
    subjects = np.repeat(np.arange(8), 2)
    weights = (50 + 10 * subjects + rng.normal(size=16))[:, None]
    design = Design(np.tile([1, 0], 8), subjects=subjects, covariates=weights)
    chances = level_chances(rng.poisson(100, (16, 30)).astype(float), np.ones(16), design)
    np.testing.assert_allclose(chances.reshape(8, 2, 30).max(axis=1), 1)
