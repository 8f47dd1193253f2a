"""The arithmetic of evening visits and reads."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sled_cli.stats.design import Design
from sled_cli.stats.preparation import counts, imbalance, visits

SEEDS = st.integers(0, 2**32)


def rng_of(seed=0):
    return np.random.default_rng(seed)


def halves(n_samples, **design):
    return Design(np.arange(n_samples) < n_samples // 2, **design)


def labellings(design):
    return imbalance.labellings_of(design, rng_of())


def reads(n_samples=40, n_genes=300, seed=0):
    """Negative binomial, with means from 3 to 3,000."""
    rng = rng_of(seed)
    return rng.poisson(np.geomspace(3, 3000, n_genes) * rng.gamma(10, 0.1, (n_samples, n_genes))).astype(float)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ([6, 6, 6], [2, 2], [2, 2, 2, 2, 2]),
        ([1, 9, 5], [4, 3, 6], [1, 6, 4, 4, 1, 6]),
        ([1, 2, 7, 8], [3, 5], [1, 2, 5, 5, 2, 5]),
    ],
)
def test_each_amount_falls_to_the_least_at_its_quantile(first, second, expected):
    labels = np.repeat([0, 1], [len(first), len(second)])
    assert imbalance.matched_amounts(np.array(first + second), labels, rng_of()).tolist() == expected


@given(SEEDS, st.integers(2, 4), st.integers(1, 12))
def test_groups_of_one_size_end_with_the_same_amounts_and_none_gains(seed, n_groups, size):
    rng = rng_of(seed)
    amounts = rng.integers(1, 7, (n_groups, size))
    matched = imbalance.matched_amounts(amounts.ravel(), np.repeat(range(n_groups), size), rng).reshape(amounts.shape)
    assert (matched <= amounts).all()
    assert (np.sort(matched) == np.sort(amounts).min(axis=0)).all()


def test_the_test_of_imbalance_holds_its_size_and_sees_one_feature_among_many():
    design = halves(30)
    p_values = [
        imbalance.imbalance_p_value(rng_of(seed).normal(size=(30, 20)), labellings(design)) for seed in range(1, 301)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    features = rng_of(1).normal(size=(30, 20))
    features[:15, 7] += 3
    assert imbalance.imbalance_p_value(features, labellings(design)) == 1 / 200


def test_features_that_relabelling_cannot_change_show_no_imbalance():
    design = halves(30, strata=np.arange(30) % 3)
    assert imbalance.imbalance_p_value(0.1 * design.strata[:, None], labellings(design)) == 1


@given(SEEDS, st.integers(0, 6), st.integers(0, 6))
def test_evening_keeps_every_subject_in_each_of_its_groups_and_matches_their_visits(seed, n_paired, n_nested):
    rng = rng_of(seed)
    n_paired += 1
    # By group and subject: the paired subjects are in both rows.
    subjects = np.tile(np.arange(n_paired + n_nested), (2, 1))
    subjects[1, n_paired:] += n_nested
    before = rng.integers(1, 6, subjects.shape)
    is_case = np.repeat([True, False], before.sum(axis=1))
    design = Design(is_case, subjects=np.repeat(subjects, before.ravel()))

    is_surplus = visits.surplus(design, np.ones(len(is_case), bool), rng)
    after = np.bincount(design.unit_of_sample[~is_surplus]).reshape(before.shape)
    assert (after[:, :n_paired] == before[:, :n_paired].min(axis=0)).all()
    assert (np.sort(after[:, n_paired:]) == np.sort(before[:, n_paired:]).min(axis=0)).all()


def test_size_factors_are_the_median_of_ratios():
    values = reads(9, 50) + 1
    ratios = values / stats.gmean(values)
    expected = np.exp(np.median(np.log(ratios), axis=1))
    assert counts.size_factors(values) == pytest.approx(expected / np.median(expected))


def test_size_factors_do_not_follow_a_few_abundant_genes():
    values = reads()
    values[:20, -3:] *= 100
    factors = counts.size_factors(values)
    assert values[:20].sum() > 5 * values[20:].sum()
    assert factors[:20].mean() == pytest.approx(factors[20:].mean(), rel=0.03)


def test_sparse_counts_are_sized_by_their_totals():
    values = rng_of().poisson(0.5, (11, 200)).astype(float)
    totals = values.sum(axis=1)
    assert counts.size_factors(values) == pytest.approx(totals / np.median(totals))


def test_thinned_poisson_counts_are_poisson():
    thinned = counts.thinned(rng_of(1).poisson(20, 100_000).astype(float), 0.25, rng_of())
    assert [thinned.mean(), thinned.var()] == pytest.approx([5, 5], rel=0.02)


def test_thinning_keeps_gaps_and_the_mean_of_fractional_counts():
    values = np.tile([2.6, 0.3, np.nan], (50_000, 1))
    thinned = counts.thinned(values, 0.5, rng_of())
    assert thinned.mean(axis=0) == pytest.approx([1.3, 0.15, np.nan], rel=0.02, nan_ok=True)
    assert thinned[:, 0].max() == pytest.approx(2.6)


@pytest.mark.parametrize(
    ("scales", "differ"), [(np.ones(20), False), (np.full(20, 0.5), True), (np.resize([1 / 3, 3], 20), True)]
)
def test_depths_differ_by_their_level_or_their_spread(scales, differ):
    depths = np.tile(np.linspace(0.8, 1.25, 20), 2)
    depths[:20] *= scales
    assert (counts.depth_p_value(depths, labellings(halves(40))) <= 0.01) == differ


def test_depths_are_evened_within_each_stratum():
    design = halves(40, strata=np.arange(40) % 2)
    depths = np.where(design.is_case, 4.0, 1.0) * np.where(design.strata, 1, 3)
    values = np.outer(depths, np.full(500, 100.0))
    counts.even_depths(values, depths, design, rng_of())
    assert values.mean(axis=1) == pytest.approx(np.where(design.strata, 100, 300), rel=0.02)


def test_each_gene_is_thinned_to_its_lowest_group():
    values = reads(60)
    design = Design(np.arange(60) % 3)
    lowered = design.labels[:, None] == np.arange(300) % 3
    values = rng_of(1).binomial(values.astype(int), np.where(lowered, 0.3, 1)).astype(float)
    before = values.copy()
    counts.even_expression(values, design, rng_of())
    levels = np.array([np.log(values[group] + 0.5).mean(axis=0) for group in design.groups])
    assert np.median(np.ptp(levels, axis=0)) < 0.03
    assert (values <= before).all()
    assert values[lowered].sum() > 0.98 * before[lowered].sum()


def test_a_batchs_own_level_is_not_taken_for_a_groups():
    in_rich_batch = np.repeat([True, False, True, False], [15, 5, 5, 15])
    values = np.outer(np.where(in_rich_batch, 400.0, 100.0), np.ones(5))
    before = values.copy()
    counts.even_expression(values, halves(40, strata=in_rich_batch.astype(int)), rng_of())
    assert (values == before).all()
