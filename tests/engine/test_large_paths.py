"""The paths that only larger studies take, against the plain statement of the statistic."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli.engine import quartet_products, quartet_products_narrow, quartets
from sled_cli.engine.differences import Relation
from sled_cli.engine.pool import Pool
from sled_cli.engine.sparse_statistics import SINGLE
from sled_cli.stats.methods.sled import plain
from tests.engine.test_engine import check_against_dense, engine


def factor_values(rng, n_samples, n_genes):
    return rng.normal(size=(n_samples, 2)) @ rng.uniform(0, 1, (2, n_genes)) + rng.normal(size=(n_samples, n_genes))


@pytest.mark.parametrize("kernels", [quartet_products, quartet_products_narrow])
@settings(max_examples=15)
@given(st.integers(0, 2**32), st.sampled_from([130, 513, 700]), st.integers(2, 9), st.sampled_from([0.05, 1]))
def test_products_in_fours_are_those_of_the_dense_matrices(kernels, seed, n_genes, count, density):
    rng = np.random.default_rng(seed)
    values = factor_values(rng, 211, n_genes)
    labels = rng.random((9, 211)) < rng.uniform(0.1, 0.9)
    members = np.sort(rng.permutation(9)[:count])
    vectors = rng.normal(size=(count, n_genes)) * (rng.random((count, n_genes)) < density)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quartets, "HAS_AVX2", True)
        patch.setattr(quartets, "KERNELS", kernels)
        found = next(Pool(values, Relation()).stacks(labels, SINGLE)).apply(vectors, members)
    expected = [plain.difference(values, labels[member]) @ vector for member, vector in zip(members, vectors)]
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@pytest.mark.parametrize(
    "relation", [("correlation", "pearson", None), ("adjacency", "pearson", 6.5), ("adjacency", "pearson", 2.2)]
)
def test_a_large_study_agrees_with_the_dense_version(relation):
    check_against_dense(factor_values(np.random.default_rng(0), 210, 530), np.arange(210) < 90, relation, 0.15)


@pytest.mark.parametrize(
    ("seed", "sparsity", "estimator"), [(0, 0.15, "pearson"), (1, 0.3, "pearson"), (2, 0.2, "bicor")]
)
def test_the_working_set_reaches_the_plain_ascents_fixed_point(seed, sparsity, estimator):
    values = factor_values(np.random.default_rng(seed), 50, 250)
    is_case = np.arange(50) < 22
    statistic, radius = engine(values, is_case, ("correlation", estimator, None), sparsity, "pmd-converged")
    expected, _, vector = plain.pmd(plain.difference(values, is_case, "correlation", estimator), radius, True)
    assert statistic.fits[0].statistic == pytest.approx(expected, rel=1e-9)
    assert statistic.fits[0].converged
    np.testing.assert_allclose(statistic.fits[0].loading ** 2, vector**2, atol=1e-6)
