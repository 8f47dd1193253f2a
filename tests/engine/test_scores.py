"""Scores are each gene's values within a labelling's groups, such that their cross products are the relation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import DOUBLE
from sled_cli.stats.methods.sled import plain

ESTIMATORS = ["pearson", "spearman", "bicor"]
FIVE_AND_FIVE = np.arange(10) < 5


def scores_of(gene, is_case, estimator):
    scores = Scorer(np.array([gene], float), estimator).scores(is_case[None], DOUBLE)
    return scores[0, 0, : len(gene)]


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(3, 20), st.integers(3, 20), st.sampled_from([0, 1, 8]))
def test_each_group_is_scored_as_if_it_stood_alone(seed, n_cases, n_controls, decimals):
    """Rounding makes ties, within the groups and across them."""
    rng = np.random.default_rng(seed)
    gene = rng.standard_t(2, n_cases + n_controls).round(decimals)
    is_case = rng.permutation(len(gene)) < n_cases
    for estimator in ESTIMATORS:
        scores = scores_of(gene, is_case, estimator)
        for group in (is_case, ~is_case):
            np.testing.assert_allclose(scores[group], plain.scores(gene[group], estimator), atol=1e-12)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_gene_that_is_constant_in_a_group_scores_zero_there(estimator):
    """The mean of three times 0.1 is not 0.1, and that rounding must not be scaled up to length 1."""
    scores = scores_of([0.1, 0.1, 0.1, 1, 2, 4], np.arange(6) < 3, estimator)
    assert scores[:3].tolist() == [0, 0, 0]
    assert np.linalg.norm(scores[3:]) == pytest.approx(1)


def test_bicor_falls_back_to_pearson_in_a_group_where_most_values_are_equal():
    scores = scores_of([0, 0, 0, 1, 4, 1, 2, 3, 4, 1000], FIVE_AND_FIVE, "bicor")
    np.testing.assert_allclose(scores[:5], np.array([-1, -1, -1, 0, 3]) / np.sqrt(12), atol=1e-15)
    assert scores[9] == 0  # The other group keeps its biweight, which gives an outlier no weight.


def test_the_cross_products_of_covariance_scores_are_each_groups_covariance():
    by_gene = np.random.default_rng(0).normal(50, 3, (4, 10))
    is_case = np.arange(10) < 4
    scores = Scorer(by_gene, "covariance").scores(is_case[None], DOUBLE)[0, :, :10]
    for group in (is_case, ~is_case):
        np.testing.assert_allclose(scores[:, group] @ scores[:, group].T, np.cov(by_gene[:, group]))


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_in_a_stack_each_labelling_scores_its_own_matrix(estimator):
    stack = np.random.default_rng(0).normal(size=(2, 1, 10))
    labels = np.array([FIVE_AND_FIVE, np.arange(10) % 2 == 0])
    scores = Scorer(stack, estimator).scores(labels, DOUBLE)
    for member, is_case in enumerate(labels):
        expected = plain.scores(stack[member, 0, is_case], estimator)
        np.testing.assert_allclose(scores[member, 0, :10][is_case], expected, atol=1e-12)
    assert not scores[..., 10:].any()
