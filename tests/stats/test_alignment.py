import numpy as np
import pytest
from scipy import optimize, stats

from sled_cli import sled_test
from sled_cli.stats.design import Design
from sled_cli.stats.preparation.alignment import Aligner, align, choose_alignment
from tests.support import leukemia

HALVES = np.arange(40) < 20
BOTH_KINDS = pytest.mark.parametrize("alignment", ["plain", "robust"])


@pytest.mark.parametrize(("module", "alignment"), [("green", "plain"), ("magenta", "robust")])
@pytest.mark.parametrize("options", [{}, {"whiten": "on"}, {"relation": "covariance"}])
def test_the_whole_test_is_blind_to_shifts_and_scales(module, alignment, options):
    cases, controls = leukemia(module)
    rng = np.random.default_rng(4)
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


def with_kurtosis(size, excess):
    """Two like groups of one gene, in which two opposite samples lie as far out as gives this excess kurtosis."""
    group = np.tile([1.0, -1.0], size // 2)

    def surplus(outlier):
        group[:2] = outlier, -outlier
        return stats.kurtosis(group) - excess

    surplus(optimize.brentq(surplus, 1, 100))
    return np.tile(group, 2)[:, None], Design(np.arange(2 * size) < size)


@pytest.mark.parametrize(
    ("size", "excess", "version", "expected"),
    [
        (12, 0.49, 3, "plain"),
        (12, 0.51, 3, "robust"),
        (10, 0.49 - 6 / 11, 3, "plain"),
        (10, 0.51 - 6 / 11, 2, "robust"),
        (10, 0.49, 1, "plain"),
    ],
)
def test_auto_is_robust_above_a_kurtosis_of_a_half_which_is_corrected_in_small_groups(size, excess, version, expected):
    values, design = with_kurtosis(size, excess)
    assert choose_alignment("auto", values, design, version) == expected
    assert choose_alignment("none", values, design, version) == "none"


@pytest.mark.parametrize(
    ("n_subjects", "excess", "version", "expected"),
    [(16, 0.51 - 6 / 17, 3, "robust"), (16, 0.49 - 6 / 17, 3, "plain"), (16, 1, 2, "plain"), (20, 1, 3, "plain")],
)
def test_few_subjects_are_judged_by_their_means_which_their_samples_noise_hides(n_subjects, excess, version, expected):
    means, by_subject = with_kurtosis(n_subjects, excess)
    subjects = np.repeat(np.arange(2 * n_subjects), 2)
    values = means[subjects] + np.resize([3.0, -3.0], (len(subjects), 1))
    design = Design(by_subject.labels[subjects], subjects=subjects)
    assert choose_alignment("auto", values, design, version) == expected


@pytest.mark.parametrize(("n_heavy", "expected"), [(2, "plain"), (3, "robust")])
def test_tails_are_heavy_if_those_of_over_a_quarter_of_the_genes_are(n_heavy, expected):
    heavy, design = with_kurtosis(12, 2)
    light, _ = with_kurtosis(12, 0)
    assert choose_alignment("auto", np.hstack([heavy] * n_heavy + [light] * (9 - n_heavy)), design) == expected


def test_robust_alignment_uses_the_documented_weights():
    values = np.random.default_rng(0).standard_t(3, (40, 5))

    def standardised(weights):
        groups = []
        for group in (HALVES, ~HALVES):
            centred = values[group] - np.average(values[group], axis=0, weights=weights[group])
            groups.append(centred / np.sqrt(np.diag(np.cov(values[group].T, aweights=weights[group]))))
        return np.vstack(groups)

    weights = np.ones(40)
    for _ in range(2):
        distances = (standardised(weights) ** 2).sum(axis=1)
        weights = (1 + distances / np.median(distances)) ** -2
    np.testing.assert_allclose(align(values, Design(HALVES), "robust", scale=True), standardised(weights))


@pytest.mark.parametrize(
    ("zeros", "left_alone"), [([0, 1, 20, 21], True), ([0, 1, 20], False), ([0, 1, 2, 3, 4], False)]
)
def test_a_gene_is_left_unaligned_only_for_a_common_value_that_both_groups_have(zeros, left_alone):
    values = np.arange(1.0, 41)[:, None]
    values[zeros] = 0
    aligned = align(values, Design(HALVES), "plain", scale=True, keep_ties=True)
    assert (abs(aligned[HALVES].mean()) > 0.1) == left_alone


@pytest.mark.parametrize("n_genes", [20, 300])
def test_scaling_by_residuals_keeps_a_wider_range_of_the_shared_factor(n_genes):
    rng = np.random.default_rng(0)
    design = Design(np.arange(200) < 100)
    values = (rng.choice([-1, 1], 200) * np.where(design.is_case, 2, 1))[:, None] + rng.normal(size=(200, n_genes))
    aligner = Aligner.choose(values, design, "plain", scale=True, keep_ties=False, by_residuals=True)
    cases, controls = np.split(aligner.align(values, design), 2)
    assert cases.std() / controls.std() == pytest.approx(np.sqrt(5 / 2), rel=0.2)


@pytest.mark.parametrize("n_strata", [6, 9])
def test_strata_that_average_under_two_samples_count_as_one_for_the_spread(n_strata):
    values = np.random.default_rng(0).normal(size=(20, 3)) * np.repeat([1, 5], 10)[:, None]
    strata = np.tile(np.arange(10) % n_strata, 2)
    aligned = align(values, Design(np.arange(20) < 10, strata=strata), "plain", scale=True)
    for group in np.split(aligned, 2):
        np.testing.assert_allclose(group.std(axis=0, ddof=1), 1)


@pytest.mark.parametrize("n_genes", [5, 60])
def test_scaling_by_residuals_follows_its_definition_in_unequal_groups(n_genes):
    design = Design(np.arange(30) < 6)
    values = np.random.default_rng(0).normal(size=(30, n_genes))
    expected = align(values, design, "plain", scale=True)
    for _ in range(2):
        ridge = (expected**2).sum() / min(expected.shape)
        residuals = expected @ np.linalg.inv(expected.T @ expected + ridge * np.eye(n_genes))
        for group in design.groups:
            variance = (residuals[group] ** 2).sum(axis=0) / (group.sum() - 1)
            expected[group] /= np.sqrt(variance / (residuals**2).mean(axis=0))
    aligner = Aligner.choose(values, design, "plain", scale=True, keep_ties=False, by_residuals=True)
    np.testing.assert_allclose(aligner.align(values, design), expected)
