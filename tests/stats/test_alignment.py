import numpy as np
import pytest

from sled_cli import sled_test
from sled_cli.stats.design import Design
from sled_cli.stats.preparation.alignment import align
from tests.support import leukemia

HALVES = np.arange(40) < 20
BOTH_KINDS = pytest.mark.parametrize("alignment", ["plain", "robust"])


@pytest.mark.parametrize(("module", "alignment"), [("green", "plain"), ("magenta", "robust")])
@pytest.mark.parametrize("options", [{}, {"whiten": "on"}, {"relation": "covariance"}])
def test_the_whole_test_is_blind_to_shifts_and_scales(module, alignment, options):
    (cases, controls), rng = leukemia(module), np.random.default_rng(4)
    scales = 1 if "relation" in options else rng.uniform(0.5, 2, cases.shape[1])
    before, after = (
        sled_test(values, controls, sparsity=0.3, permutations=50, **options)
        for values in (cases, cases * scales + rng.normal(0, 3, cases.shape[1]))
    )
    assert before.results.alignment[0] == after.results.alignment[0] == alignment
    np.testing.assert_allclose([before.statistic, *before.null], [after.statistic, *after.null], rtol=1e-4)


def test_plain_alignment_standardises_each_group():
    values = np.random.default_rng(0).gamma(2, size=(40, 5))
    expected = [(part - part.mean(axis=0)) / part.std(axis=0, ddof=1) for part in (values[:13], values[13:])]
    np.testing.assert_allclose(align(values, Design(np.arange(40) < 13), "plain", scale=True), np.vstack(expected))


def test_robust_alignment_does_not_shrink_a_group_for_its_outlier():
    values = np.random.default_rng(0).normal(size=(400, 30))
    values[0] += 30
    for alignment, low, high in (("plain", 0, 0.6), ("robust", 0.95, 1.05)):
        aligned = align(values, Design(np.arange(400) < 200), alignment, scale=True)
        assert low < aligned[1:200].std() / aligned[200:].std() < high


@BOTH_KINDS
def test_within_strata_a_batch_stays_together(alignment):
    batch = np.r_[np.arange(20) < 16, np.arange(20) < 4].astype(int)
    values = (10 * batch + 3 * HALVES)[:, None] + np.random.default_rng(5).normal(0, 0.01, (40, 3))
    aligned = align(values, Design(HALVES, strata=batch), alignment, scale=False)
    assert max(np.ptp(aligned[batch == level], axis=0).max() for level in (0, 1)) < 0.1


@BOTH_KINDS
def test_rank_estimators_keep_zeros_tied_across_groups(alignment):
    counts = np.random.default_rng(6).poisson(0.7, (40, 5)).astype(float)
    aligned = align(counts, Design(HALVES), alignment, scale=True, keep_ties=True)
    assert all(np.ptp(aligned[counts[:, gene] == 0, gene]) == 0 for gene in range(5))


def test_most_samples_may_sit_exactly_at_their_groups_mean():
    values = np.zeros((40, 3))
    values[[0, 1, 20, 21]] = [[1, 2, 3], [-1, -2, -3], [1, -2, 3], [-1, 2, -3]]
    assert np.abs(align(values, Design(HALVES), "robust", scale=True)).max() < 1e4
