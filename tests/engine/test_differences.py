"""However a stack holds its matrices, they are the D of the plain statement."""

import numpy as np
import pytest

from sled_cli.engine import pool, scored_pool
from sled_cli.engine.differences import DenseDifferences, Relation
from sled_cli.engine.lanczos import extreme_eigenpairs
from sled_cli.engine.pool import Pool
from sled_cli.engine.scored_pool import ScoredPool
from sled_cli.engine.scores import Scorer
from sled_cli.engine.sparse_statistics import DOUBLE, SINGLE
from sled_cli.stats.methods.sled import plain

N_SAMPLES = 21
PEARSON = Relation()
COVARIANCE = Relation("covariance")


def noise(n_genes):
    return np.random.default_rng(0).normal(5, 3, (N_SAMPLES, n_genes))


def labellings(*numbers_of_cases):
    rng = np.random.default_rng(1)
    return np.array([rng.permutation(N_SAMPLES) < n_cases for n_cases in numbers_of_cases])


def scored(values, relation):
    return ScoredPool(Scorer(values.T, relation.scoring).scores, relation, *values.shape)


def plain_difference(values, is_case, relation):
    return plain.difference(values, is_case, relation.kind, relation.estimator, relation.beta)


@pytest.mark.parametrize(("dtype", "tolerance"), [(DOUBLE, 1e-12), (SINGLE, 1e-5)], ids=["float64", "float32"])
@pytest.mark.parametrize("n_genes", [7, 83], ids=["formed", "factored"])
@pytest.mark.parametrize("relation", [PEARSON, COVARIANCE], ids=["correlation", "covariance"])
@pytest.mark.parametrize("make_pool", [Pool, scored], ids=["shared", "scored"])
def test_any_members_of_a_stack_multiply_as_their_matrices_do(make_pool, relation, n_genes, dtype, tolerance):
    values = noise(n_genes)
    labels = labellings(8, 8, 13, 9)
    matrices = np.array([plain_difference(values, is_case, relation) for is_case in labels])
    vectors = np.random.default_rng(2).normal(size=(4, n_genes)).astype(dtype)
    vectors[:, ::3] = 0
    (stack,) = make_pool(values, relation).stacks(labels, dtype)
    for members in ([2], [1, 3], [0, 2, 3], [0, 1, 2, 3]):
        expected = np.einsum("kij,kj->ki", matrices[members], vectors[members])
        products = stack.unit * stack.apply(vectors[members], np.array(members))
        np.testing.assert_allclose(products, expected, atol=tolerance * np.abs(expected).max())


@pytest.mark.parametrize("n_cases", [6, 15], ids=["fewer cases", "fewer controls"])
@pytest.mark.parametrize("beta", [0.5, 1, 2.3, 6, 6.5])
@pytest.mark.parametrize("make_pool", [Pool, scored], ids=["shared", "scored"])
def test_adjacency_is_the_absolute_correlation_to_any_power(make_pool, beta, n_cases):
    values = noise(9)
    labels = labellings(n_cases)
    relation = Relation("adjacency", beta=beta)
    (stack,) = make_pool(values, relation).stacks(labels, DOUBLE)
    np.testing.assert_allclose(stack.matrices[0], plain_difference(values, labels[0], relation), atol=1e-12)
    assert not np.diag(stack.matrices[0]).any()


@pytest.mark.parametrize("make_pool", [Pool, scored], ids=["shared", "scored"])
def test_a_matrix_of_several_strips_is_whole(make_pool):
    values = noise(263)
    labels = labellings(9)
    (stack,) = make_pool(values, PEARSON).stacks(labels, DOUBLE, dense=True)
    expected = np.corrcoef(values[labels[0]].T) - np.corrcoef(values[~labels[0]].T)
    np.testing.assert_allclose(stack.matrices[0], expected, atol=1e-12)


@pytest.mark.parametrize("dense", [True, False])
@pytest.mark.parametrize("make_pool", [Pool, scored], ids=["shared", "scored"])
def test_with_little_memory_every_labelling_still_comes_once_and_in_order(monkeypatch, make_pool, dense):
    monkeypatch.setattr(pool, "STACK_BYTES", 1)
    monkeypatch.setattr(pool, "LANCZOS_BYTES", 1)
    monkeypatch.setattr(scored_pool, "SCORE_BYTES", 1)
    values = noise(81)
    labels = labellings(*[9] * 27)
    stacks = list(make_pool(values, COVARIANCE).stacks(labels, DOUBLE, dense))
    assert [stack.count for stack in stacks] == [1] * 27
    for stack, is_case in zip(stacks, labels):
        row_sums = stack.unit * stack.apply(np.ones((1, 81)), np.array([0]))[0]
        np.testing.assert_allclose(row_sums, plain.difference(values, is_case, "covariance").sum(axis=1), atol=1e-9)


@pytest.mark.parametrize("n_genes", [1, 2, 30, 210])
def test_lanczos_finds_the_vectors_at_both_ends_of_an_evenly_spaced_spectrum(n_genes):
    """With no gap to help it, the largest takes many more steps than the basis first has room for."""
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(n_genes, n_genes))).Q
    eigenvalues = np.linspace(-2, 1, n_genes)
    matrix = rotation * eigenvalues @ rotation.T
    spectrum = extreme_eigenpairs(DenseDifferences(matrix[None], np.zeros(1, bool), 1.0))
    np.testing.assert_allclose(spectrum.values[0], [eigenvalues[-1], -eigenvalues[0]])
    cosines = np.einsum("ij,ji->i", spectrum.vectors[0], rotation[:, [-1, 0]])
    np.testing.assert_allclose(np.abs(cosines), 1)
