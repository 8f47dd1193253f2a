import numpy as np
import pytest
from scipy.stats import spearmanr

from sled_cli.engine.differences import Relation
from sled_cli.stats import correlation
from sled_cli.stats.correlation import connectivity, correlation_matrix, groups_match
from sled_cli.stats.methods.sled import plain

VALUES = np.random.default_rng(0).standard_t(3, (14, 8)).round(1)


def test_pearson_and_spearman_are_those_of_numpy_and_scipy():
    np.testing.assert_allclose(correlation_matrix(VALUES, "pearson"), np.corrcoef(VALUES.T), atol=1e-12)
    np.testing.assert_allclose(correlation_matrix(VALUES, "spearman"), spearmanr(VALUES).statistic, atol=1e-12)


@pytest.mark.parametrize("n_samples", [13, 14])
def test_bicor_is_the_plain_formula_even_for_a_gene_that_is_mostly_one_value(n_samples):
    values = VALUES[:n_samples].copy()
    values[:9, 0] = 0
    np.testing.assert_allclose(
        correlation_matrix(values, "bicor"), plain.relation(values, estimator="bicor"), atol=1e-12
    )


@pytest.mark.parametrize("estimator", ["pearson", "spearman", "bicor"])
def test_a_constant_gene_has_correlation_0_even_with_itself(estimator):
    values = VALUES.copy()
    values[:, 2] = 0.1
    assert not correlation_matrix(values, estimator)[2].any()


@pytest.mark.parametrize("beta", [1, 2.5])
@pytest.mark.parametrize(("most_in_double", "tolerance"), [(1000, 1e-12), (0, 1e-5)])
def test_connectivity_sums_over_the_other_genes_of_every_tile(beta, most_in_double, tolerance, monkeypatch):
    monkeypatch.setattr(correlation, "TILE_GENES", 3)
    monkeypatch.setattr(correlation, "MOST_GENES_IN_DOUBLE", most_in_double)
    expected = (np.abs(np.corrcoef(VALUES.T)) ** beta).sum(axis=1) - 1
    np.testing.assert_allclose(connectivity(VALUES, "pearson", beta), expected, rtol=tolerance)


@pytest.mark.parametrize(
    ("controls", "relation", "expected"),
    [
        (VALUES[::-1] + 5, Relation("covariance"), True),
        (2 * VALUES, Relation("covariance"), False),
        (2 * VALUES, Relation(), True),
        (VALUES**3, Relation(), False),
        (VALUES**3, Relation(estimator="spearman"), True),
        (VALUES + 1e-6 * VALUES[::-1], Relation(), False),
    ],
)
def test_groups_match_only_if_the_tested_matrices_are_equal(controls, relation, expected):
    assert groups_match(np.vstack([VALUES, controls]), np.arange(28) < 14, relation) is expected
