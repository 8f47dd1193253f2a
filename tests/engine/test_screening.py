"""Which float32 statistics are redone in float64. One that was redone agrees with float64 to far more digits."""

import numpy as np
import pytest

from sled_cli.engine.differences import Relation
from sled_cli.engine.pool import Pool
from sled_cli.engine.sparse_statistics import DOUBLE, SINGLE, Search, solve_many

SEARCHES = [Search("pmd", 2.0), Search("pmd", 2.5)]
FAR_AWAY = np.array([100.0, 100.0])
# The first labelling's cases are the first 12 samples.
LABELS = np.array([np.arange(24) < 12, np.arange(24) % 2 == 0, np.arange(24) % 4 < 2])


@pytest.fixture
def values():
    return np.random.default_rng(0).normal(size=(24, 10))


def in_float64(pool):
    return solve_many(pool, LABELS, SEARCHES, None)[0]


def redone(pool, observed):
    screened, _ = solve_many(pool, LABELS, SEARCHES, observed)
    np.testing.assert_allclose(screened, in_float64(pool), rtol=1e-4)
    return np.isclose(screened, in_float64(pool), rtol=1e-11, atol=0).all(axis=1).tolist()


def test_statistics_far_from_the_observed_ones_stay_in_float32(values):
    assert redone(Pool(values, Relation()), FAR_AWAY) == [False, False, False]


@pytest.mark.parametrize("search", [0, 1])
@pytest.mark.parametrize("ratio", [1 - 2e-4, 1, 1 + 2e-4])
def test_a_labelling_is_redone_if_any_of_its_statistics_is_near_the_observed_one(values, search, ratio):
    pool = Pool(values, Relation())
    observed = FAR_AWAY.copy()
    observed[search] = ratio * in_float64(pool)[1, search]
    assert redone(pool, observed) == [False, True, False]


def test_a_labelling_is_redone_if_a_gene_barely_varies_in_one_group(values):
    values[:12, 3] *= 0.01
    assert redone(Pool(values, Relation()), FAR_AWAY) == [True, False, False]


def test_a_covariance_is_redone_if_the_groups_lie_far_apart(values):
    values[:12, 3] += 100
    (stack,) = Pool(values, Relation("covariance")).stacks(LABELS, SINGLE)
    assert stack.fragile.tolist() == [True, False, False]


def test_a_statistic_far_smaller_than_the_correlations_is_redone(values):
    values[12:] = values[:12] + 1e-3 * values[12:]
    assert redone(Pool(values, Relation()), FAR_AWAY)[0]


def test_only_float64_decides_that_a_gene_is_constant_in_a_group(values):
    values[:12, 3] = 0.1
    pool = Pool(values, Relation())
    assert pool.moments(LABELS, SINGLE).fragile.tolist() == [True, False, False]
    assert pool.moments(LABELS, DOUBLE).scales[0, 0, 3] == 0
