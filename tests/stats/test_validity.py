"""The pieces that keep p-values valid. benchmarks/calibration.py measures their rates in full."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from sled_cli import sled_test
from sled_cli.engine.differences import Relation
from sled_cli.engine.scores import Scorer
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for
from sled_cli.stats.methods.sled import plain
from sled_cli.stats.methods.sled.whitening import whiten
from sled_cli.stats.preparation import gaps


def one_factor(rng, n_samples, n_genes=30):
    return 0.75 * rng.normal(size=(n_samples, 1)) + 0.66 * rng.normal(size=(n_samples, n_genes))


@given(st.integers(0, 2**32), st.sampled_from(["pearson", "spearman", "bicor"]), st.sampled_from([0, 1, 8]))
def test_scores_are_those_of_each_group_alone(seed, estimator, decimals):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(2, (rng.integers(9, 40), 6)).round(decimals) + 0.1
    is_case = rng.permutation(len(values)) < rng.integers(4, len(values) - 3)
    values[is_case, 0] = 0.1
    scores = Scorer(values.T, estimator).scores(is_case[None], np.dtype(float))[0, :, : len(values)]
    for group in (is_case, ~is_case):
        np.testing.assert_allclose(
            scores[:, group], [plain.scores(gene, estimator) for gene in values[group].T], atol=1e-12
        )


@pytest.mark.parametrize("n_genes", [12, 100])
@pytest.mark.parametrize(
    "relation",
    [
        ("correlation", "pearson", None),
        ("covariance", "pearson", None),
        ("correlation", "spearman", None),
        ("adjacency", "bicor", 3.0),
    ],
)
def test_every_labelling_is_whitened_as_the_observed_one_is(relation, n_genes):
    rng = np.random.default_rng(1)
    values = one_factor(rng, 45, n_genes)
    is_case = np.arange(45) < 18
    statistic = statistic_for(values, Design(is_case), (Setting("sled", Relation(*relation), 0.5, True),), Engine())
    labels = np.vstack([is_case, rng.permuted(np.tile(is_case, (4, 1)), axis=1)])
    expected = []
    for row in labels:
        pooled = statistic.pooled.values.copy()
        for group in (row, ~row):
            pooled[group] -= pooled[group].mean(axis=0)
            pooled[group] /= 1 if relation[0] == "covariance" else pooled[group].std(axis=0, ddof=1)
        expected.append(plain.pmd(plain.difference(whiten(pooled), row, *relation), 0.5 * n_genes**0.5)[0])
    assert statistic.observed[0] == pytest.approx(expected[0], rel=1e-8)
    np.testing.assert_allclose(statistic.permuted(labels).statistics[:, 0], expected, rtol=1e-4)
    assert statistic.null(labels, None).statistics[0, 0] == statistic.observed[0]


@pytest.mark.usefixtures("undescribed")
@pytest.mark.parametrize("lowness", [0, 1])
def test_uneven_gaps_are_no_finding(lowness):
    rejections = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        values = one_factor(rng, 80)
        hidden = values if lowness else rng.normal(size=values.shape)
        values[hidden < np.repeat([-0.674, -1.88], 40)[:, None]] = np.nan
        result = sled_test(values[:40], values[40:], missing="impute", sparsity=0.7, permutations=19)
        assert any("gaps differ by group" in warning for warning in result.warnings)
        rejections += result.p_value <= 0.05
    assert rejections <= binom.ppf(0.999, 60, 0.05)


@pytest.mark.parametrize("lowness", [0, 0.7, 1])
def test_evened_gaps_follow_the_way_that_they_arose(lowness):
    rng = np.random.default_rng(2)
    values = one_factor(rng, 600, 60)
    groups = Design(np.arange(600) < 300).groups
    hidden = lowness * values + (1 - lowness**2) ** 0.5 * rng.normal(size=values.shape)
    missing = (hidden < -0.674) & groups[0][:, None]
    added = gaps.evened(np.where(missing, np.nan, values), groups, rng)
    np.testing.assert_array_equal(added.sum(axis=0), missing.sum(axis=0))
    assert values[added].mean() == pytest.approx(values[missing].mean(), abs=0.15)


@pytest.mark.usefixtures("undescribed")
def test_many_covariates_of_unequal_spread_are_no_finding():
    rejections = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        sheet = pd.DataFrame(rng.normal(size=(60, 6)) * np.repeat([6, 1], 30)[:, None], columns=list("abcdef"))
        values = rng.normal(size=(60, 40)) + sheet.to_numpy() @ rng.normal(size=(6, 40))
        options = {"samples": sheet, "covariates": list("abcdef"), "sparsity": 0.7, "permutations": 19}
        rejections += sled_test(values[:30], values[30:], **options).p_value <= 0.05
    assert rejections <= binom.ppf(0.999, 100, 0.05)
