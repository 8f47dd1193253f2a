import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from sled_cli import sled_test
from sled_cli.engine.differences import Relation
from sled_cli.engine.lanczos import extreme_eigenpairs
from sled_cli.engine.pool import Pool
from sled_cli.engine.sparse_statistics import DOUBLE
from sled_cli.engine.threshold import soft_threshold
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import exceeds
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for, whole_null
from sled_cli.stats.methods.sled import plain
from sled_cli.stats.methods.sled.method import search_for
from sled_cli.stats.methods.sled.whitening import whiten
from tests.support import leukemia

RELATIONS = [("covariance", "pearson", None), ("correlation", "pearson", None), ("adjacency", "pearson", 2.5)]
ROBUST = [("correlation", "spearman", None), ("correlation", "bicor", None), ("adjacency", "bicor", 3.0)]


@st.composite
def studies(draw, sizes=(5, 12, 40, 90, 150)):
    """With no factor the spectrum is flat. Sizes fall on both sides of the switch to matrix-free products."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n_genes = draw(st.sampled_from(sizes))
    n_cases = draw(st.integers(6, 30))
    n_controls = draw(st.sampled_from([7, 20, 130]))
    factors = draw(st.integers(0, 3))
    values = rng.normal(size=(n_cases + n_controls, factors)) @ rng.normal(size=(factors, n_genes))
    unit = draw(st.sampled_from([1e-3, 1, 300]))
    level = draw(st.sampled_from([0, 50]))
    values = (values + rng.normal(size=values.shape)) * unit + level
    return values, np.arange(len(values)) < n_cases


def engine(values, is_case, relation, sparsity, solver="pmd", screen=True):
    setting = Setting("sled", Relation(*relation), sparsity, False, solver)
    statistic = statistic_for(values, Design(is_case), (setting,), Engine("none", 0, screen))
    return statistic, search_for(setting, values.shape[1]).radius


def check_against_dense(values, is_case, relation, sparsity):
    statistic, radius = engine(values, is_case, relation, sparsity)
    expected, sign, vector = plain.pmd(plain.difference(values, is_case, *relation), radius)
    fit = statistic.fits[0]
    assert fit.statistic == pytest.approx(expected, rel=1e-6)
    assert fit.sign == sign
    np.testing.assert_allclose(fit.loading**2, vector**2, atol=1e-6)
    labels = np.random.default_rng(0).permuted(np.tile(is_case, (3, 1)), axis=1)
    labels[0, np.argmin(labels[0])] = True  # Group sizes may differ between rows.
    null = whole_null(statistic, Relabellings(statistic.pooled.design, 0, 3, labels))[:, 0]
    expected_null = [plain.pmd(plain.difference(values, row, *relation), radius)[0] for row in labels]
    np.testing.assert_allclose(null, expected_null, rtol=1e-4)


@given(studies(), st.sampled_from(RELATIONS + ROBUST), st.floats(0.05, 1))
def test_the_engine_agrees_with_the_dense_version(study, relation, sparsity):
    assume(relation[1] != "spearman" or study[0].shape[1] > 5)  # Ranks of very few genes tie for the top.
    check_against_dense(*study, relation, sparsity)


@pytest.mark.parametrize("estimator", ["spearman", "bicor"])
def test_robust_estimators_agree_without_a_matrix_too(estimator):
    values = np.random.default_rng(1).standard_t(3, (25, 620)).round(1)
    check_against_dense(values, np.arange(25) < 11, ("correlation", estimator, None), 0.2)


@given(studies(sizes=(40, 90)), st.sampled_from(RELATIONS), st.floats(0.35, 0.9))
def test_copies_of_genes_agree_with_the_dense_version(study, relation, sparsity):
    values, is_case = study
    values[:, 20:40] = values[:, :20]
    check_against_dense(values, is_case, relation, sparsity)


@given(studies(sizes=(12, 90)), st.sampled_from(RELATIONS), st.integers(3, 6))
def test_more_ties_than_the_radius_admits_still_obey_it(study, relation, copies):
    values, is_case = study
    values = np.tile(values, copies)
    statistic, radius = engine(values, is_case, relation, 0.01)
    fit = statistic.fits[0]
    assert np.linalg.norm(fit.loading) == pytest.approx(1)
    assert np.abs(fit.loading).sum() <= radius * (1 + 1e-9)
    matrix = plain.difference(values, is_case, *relation)
    assert fit.statistic == pytest.approx(
        fit.sign * fit.loading @ matrix @ fit.loading, abs=1e-9 * np.abs(matrix).max()
    )


@pytest.mark.parametrize("n_genes", [10, 100])
def test_a_gene_constant_in_a_permuted_group_has_correlation_zero(n_genes):
    values = np.random.default_rng(2).normal(size=(12, n_genes))
    values[:, :3] = np.outer(np.isin(np.arange(12), [0, 6]), [1.7, 0.3, 5]) + np.eye(12)[:, [0, 6, 0]]
    labels = np.array([np.isin(np.arange(12), members) for members in ([0, 6, 1, 2, 3, 4], [1, 2, 3, 4, 5, 7])])
    statistic, radius = engine(values, np.arange(12) < 6, RELATIONS[1], 0.7)
    null = whole_null(statistic, Relabellings(statistic.pooled.design, 0, 2, labels))[:, 0]
    np.testing.assert_allclose(null, [plain.pmd(plain.difference(values, row), radius)[0] for row in labels], rtol=1e-4)


@pytest.mark.usefixtures("undescribed")
@given(studies(), st.sampled_from(["covariance", "correlation", "adjacency"]))
def test_swapping_the_groups_flips_only_the_direction(study, relation):
    values, is_case = study
    one, other = (
        sled_test(values[group], values[~group], relation=relation, sparsity=0.5, permutations=1)
        for group in (is_case, ~is_case)
    )
    assert one.statistic == pytest.approx(other.statistic, rel=1e-8)
    np.testing.assert_allclose(one.leverage, other.leverage, atol=1e-8)
    assert {one.direction, other.direction} == {"higher_in_cases", "higher_in_controls"}


@pytest.mark.usefixtures("undescribed")
@given(studies(), st.sampled_from(["covariance", "correlation", "adjacency"]))
def test_gene_order_is_irrelevant(study, relation):
    values, is_case = study
    order = np.random.default_rng(0).permutation(values.shape[1])
    one, other = (
        sled_test(data[is_case], data[~is_case], relation=relation, sparsity=0.5, permutations=20)
        for data in (values, values[:, order])
    )
    assert one.statistic == pytest.approx(other.statistic, rel=1e-8)
    assert one.p_value == other.p_value
    np.testing.assert_allclose(one.leverage[order], other.leverage, atol=1e-8)


@pytest.mark.parametrize("module", ["purple", "green", "blue"])
@pytest.mark.parametrize("relation", RELATIONS)
def test_float32_screening_keeps_every_exceedance(module, relation):
    values, is_case = np.vstack(leukemia(module)), np.arange(79) < 37
    screened, exact = (engine(values, is_case, relation, 0.15, screen=screen)[0] for screen in (True, False))
    nulls = [whole_null(statistic, Relabellings(statistic.pooled.design, 1, 500)) for statistic in (screened, exact)]
    assert (nulls[0] != nulls[1]).any()
    np.testing.assert_allclose(*nulls, rtol=1e-4)
    np.testing.assert_array_equal(*(exceeds(null, exact.fits[0].statistic) for null in nulls))


@pytest.mark.parametrize("beta", [2.5, 6.5, 12])
@pytest.mark.parametrize("module", ["purple", "magenta"])
def test_float32_stays_accurate_where_a_power_magnifies_its_rounding(module, beta):
    values, is_case = np.vstack(leukemia(module))[:, :50], np.arange(79) < 37
    pair = (engine(values, is_case, ("adjacency", "pearson", beta), 0.2, screen=screen)[0] for screen in (True, False))
    nulls = [whole_null(statistic, Relabellings(statistic.pooled.design, 1, 3000)) for statistic in pair]
    np.testing.assert_allclose(*nulls, rtol=1e-4)


@given(studies(), st.sampled_from(RELATIONS))
def test_lanczos_finds_both_ends(study, relation):
    values, is_case = study
    stack = next(Pool(values, Relation(*relation)).stacks(is_case[None], DOUBLE))
    expected = np.linalg.eigvalsh(plain.difference(values, is_case, *relation))
    found = extreme_eigenpairs(stack).values[0] * stack.unit
    np.testing.assert_allclose(found, [expected[-1], -expected[0]], atol=1e-8 * np.abs(expected).max())


@given(st.integers(0, 2**32), st.integers(2, 200), st.floats(1, 15), st.floats(0, 3))
def test_the_threshold_matches_bisection_from_any_guess(seed, size, radius, guess):
    values, result = np.random.default_rng(seed).standard_t(3, size), np.empty(size)
    soft_threshold(values, size, radius, guess, result)
    np.testing.assert_allclose(result, plain.threshold(values, radius), atol=1e-7)


def test_too_many_ties_for_the_top_go_to_the_first_genes_and_fill_the_radius():
    result = np.empty(6)
    soft_threshold(np.array([1.0, -3, 3, 3, -3, 3]), 6, 1.5, 0.0, result)
    assert np.sign(result).tolist() == [0, -1, 1, 1, 0, 0]
    assert result[2] == -result[1] > result[3]
    assert np.abs(result).sum() == pytest.approx(1.5)
    assert np.linalg.norm(result) == pytest.approx(1)


def test_a_vector_of_zeros_is_thresholded_to_zeros():
    result = np.ones(3)
    assert soft_threshold(np.zeros(3), 3, 1.5, 0.0, result) == 0
    assert result.tolist() == [0, 0, 0]


@pytest.mark.parametrize("shape", [(20, 8), (8, 20)])
def test_whitening_follows_its_formula(shape):
    values = np.random.default_rng(3).normal(size=shape)
    left, singular, right = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    np.testing.assert_allclose(
        whiten(values), left * singular / np.sqrt(singular**2 + np.mean(singular**2)) @ right, atol=1e-12
    )
