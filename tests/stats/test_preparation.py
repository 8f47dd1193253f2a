"""Covariates, gaps and traits: what is done to the values before they are aligned."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm, rankdata

from sled_cli.stats.design import Design
from sled_cli.stats.preparation import gaps
from sled_cli.stats.preparation.covariates import placed_covariates, regress_out, stratified
from sled_cli.stats.preparation.trait import HIGH, LOW, MIDDLE, thirds, trend_terms, without_spread_trend

HALVES = Design(np.arange(40) < 20)


def test_a_covariate_is_removed_and_the_groups_difference_is_not():
    rng = np.random.default_rng(0)
    covariates = rng.normal(size=(40, 2)) * [1e6, 1e-6] + np.outer(HALVES.is_case, [1e6, 0])
    difference = np.outer(HALVES.is_case, [3, -1])
    values = difference + (covariates - covariates.mean(axis=0)) @ [[2e-6, 0], [1e6, -4e6]]
    with_a_constant = np.c_[covariates, np.full(40, 7)]
    np.testing.assert_allclose(regress_out(values, with_a_constant, HALVES.groups), difference, atol=1e-9)


def test_a_covariate_given_twice_is_removed_once():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 3))
    age = rng.normal(size=(40, 1))
    slopes = np.linalg.lstsq(np.c_[age, HALVES.is_case, np.ones(40)], values, rcond=None)[0][0]
    expected = values - (age - age.mean()) * slopes
    np.testing.assert_allclose(regress_out(values, np.c_[age, 2 * age], HALVES.groups), expected)


@pytest.mark.parametrize(
    ("size", "n_pairs", "accepted"),
    [
        pytest.param(12, 10, True, id="1,024 relabellings"),
        pytest.param(12, 9, False, id="512 relabellings"),
        pytest.param(40, 26, True, id="2^26 of 2^76.5"),
        pytest.param(40, 25, False, id="2^25 of 2^76.5"),
    ],
)
def test_a_covariate_becomes_strata_if_1000_relabellings_and_a_third_of_the_freedom_are_left(size, n_pairs, accepted):
    paired = np.arange(size) < n_pairs
    levels = np.r_[np.where(paired, np.arange(size), 98), np.where(paired, np.arange(size), 99)]
    design = stratified(Design(np.arange(2 * size) < size), levels)
    assert (design and design.n_relabellings) == (2**n_pairs if accepted else None)


def test_a_covariates_levels_are_crossed_with_the_strata():
    design = stratified(replace(HALVES, strata=np.arange(40) % 2), np.arange(40) % 5)
    assert design.strata.tolist() == (np.arange(40) % 10).tolist()


def test_placed_covariates_follow_the_new_labels():
    rng = np.random.default_rng(0)
    design = Design(np.arange(12) < 5, strata=np.arange(12) % 2)
    design = replace(design, covariates=(10.0 * design.is_case + design.strata)[:, None])
    labels = design.shuffle(rng, 1)[0]
    np.testing.assert_array_equal(placed_covariates(design, labels, rng)[:, 0], 10 * labels + design.strata)


def test_a_pair_of_samples_gets_the_covariates_of_one_other_pair():
    rng = np.random.default_rng(0)
    subjects = np.arange(16) // 2
    is_case = np.arange(16) % 2 == 0
    design = Design(is_case, subjects=subjects, covariates=np.c_[subjects, is_case].astype(float))
    labels = design.shuffle(rng, 1)[0]
    givers, was_case = placed_covariates(design, labels, rng).T
    np.testing.assert_array_equal(was_case, labels)
    np.testing.assert_array_equal(givers[::2], givers[1::2])
    assert sorted(givers) == subjects.tolist() != givers.tolist()


@pytest.mark.parametrize("covariates", [None, np.empty((6, 0))])
def test_a_gap_is_filled_with_the_genes_mean_in_its_own_group(covariates):
    values = np.array([[1, 2, np.nan, 10, np.nan, 30], [1, 2, 3, 4, 5, 6]]).T
    filled = gaps.fill(values, Design(np.arange(6) < 3).groups, covariates)
    assert filled.T.tolist() == [[1, 2, 1.5, 10, 20, 30], [1, 2, 3, 4, 5, 6]]
    assert np.isnan(values).sum() == 2


def test_with_covariates_a_gap_is_filled_with_what_they_predict():
    age = np.random.default_rng(0).normal(50, 10, (40, 1))
    complete = 100 + age * [0.5, -2] + np.outer(HALVES.is_case, [3, 7])
    values = complete.copy()
    values[[0, 5, 30], [0, 1, 1]] = np.nan
    np.testing.assert_allclose(gaps.fill(values, HALVES.groups, age), complete)


def gaps_in(cases, controls):
    """In 20 samples a group, with so many gaps in each gene."""
    rng = np.random.default_rng(0)
    return np.vstack([rng.permuted(np.arange(20)[:, None] < counts, axis=0) for counts in (cases, controls)])


@pytest.mark.parametrize(
    ("cases", "controls", "uneven"),
    [
        pytest.param([0] * 5, [0] * 5, False, id="none"),
        pytest.param([6] * 30, [6] * 30, False, id="as many in each group"),
        pytest.param([5] * 100, [4] * 100, True, id="a little more in every gene"),
        pytest.param([8, 3] * 15, [3, 8] * 15, True, id="more in some genes and fewer in others"),
        pytest.param([12] + [4] * 29, [0] + [4] * 29, True, id="many more in one gene"),
    ],
)
def test_gaps_are_uneven_if_they_differ_overall_gene_by_gene_or_in_one_gene(cases, controls, uneven):
    assert gaps.are_uneven(gaps_in(cases, controls), HALVES, np.random.default_rng(0)) is uneven


def test_one_groups_gaps_are_uneven_among_genes_that_have_none():
    missing = gaps_in([12, 0, 0], [0, 0, 0])
    assert gaps.are_uneven(missing, HALVES, np.random.default_rng(0))


def test_gaps_that_follow_a_stratum_are_not_blamed_on_the_groups():
    batch = np.r_[np.arange(20) < 16, np.arange(20) < 4]
    missing = np.tile(batch[:, None], 5)
    rng = np.random.default_rng(0)
    assert gaps.are_uneven(missing, HALVES, rng)
    assert not gaps.are_uneven(missing, replace(HALVES, strata=batch.astype(int)), rng)


def test_every_group_is_brought_to_each_genes_largest_share_of_gaps():
    rng = np.random.default_rng(0)
    groups = Design(np.repeat([2, 1, 0], [10, 20, 30])).groups
    values = rng.normal(size=(60, 3))
    values[:3, 0] = values[10:12, 0] = values[30:45, 1] = np.nan
    added = gaps.evened(values, groups, rng)
    assert not (added & np.isnan(values)).any()
    counts = [(added | np.isnan(values))[group].sum(axis=0).tolist() for group in groups]
    assert counts == [[3, 5, 0], [6, 10, 0], [9, 15, 0]]


@pytest.mark.parametrize("gathered", [False, True])
def test_added_gaps_gather_in_a_few_samples_only_if_the_real_ones_do(gathered):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 80))
    rates = np.repeat([0.7, 0.05], [5, 15]) if gathered else np.full(20, 0.2)
    missing = rng.random((20, 80)) < rates[:, None]
    values[:20][missing] = np.nan
    added = gaps.evened(values, HALVES.groups, rng)[20:]
    assert added.mean(axis=1).std() == pytest.approx(missing.mean(axis=1).std(), abs=0.1)


@pytest.mark.parametrize("lowness", [0, 0.7, 1])
@pytest.mark.parametrize("tie_in_cases", [0.7, 0.4])
def test_added_gaps_take_low_values_as_much_as_the_real_ones_do_even_if_coexpression_differs(lowness, tie_in_cases):
    rng = np.random.default_rng(0)
    design = Design(np.arange(400) < 200)
    ties = np.where(design.is_case, tie_in_cases, 0.7)[:, None]
    complete = ties * rng.normal(size=(400, 1)) + np.sqrt(1 - ties**2) * rng.normal(size=(400, 60))
    hidden_scores = lowness * complete + np.sqrt(1 - lowness**2) * rng.normal(size=complete.shape)
    missing = design.is_case[:, None] & (hidden_scores < norm.ppf(0.3))
    added = gaps.evened(np.where(missing, np.nan, complete), design.groups, rng)
    assert complete[added].mean() == pytest.approx(complete[missing].mean(), abs=0.25)


@pytest.mark.parametrize(
    ("counts", "sizes"),
    [
        pytest.param([1] * 12, [4, 4, 4], id="no ties"),
        pytest.param([10, 2, 2, 2, 2, 2, 2], [10, 4, 8], id="over a third are tied"),
        pytest.param([5, 7], [5, 0, 7], id="two values"),
        pytest.param([1] * 8, [4, 0, 4], id="too few for a middle"),
    ],
)
def test_a_trait_is_cut_as_near_its_thirds_as_ties_allow(counts, sizes):
    trait = np.repeat(np.arange(len(counts)), counts)[::-1]
    np.testing.assert_array_equal(thirds(trait, 4), np.repeat([LOW, MIDDLE, HIGH], sizes)[::-1])


@settings(max_examples=30)
@given(st.lists(st.integers(0, 12), min_size=6, max_size=30))
def test_no_other_cut_is_nearer_the_thirds(trait):
    trait = np.array(trait)
    n = len(trait)
    cuts = [count for count in np.unique(trait, return_counts=True)[1].cumsum() if 4 <= count <= n - 4]
    allowed = [(low, high) for low in cuts for high in cuts if high == low or high - low >= 4]
    parts = thirds(trait, 4)
    if not allowed:
        assert parts is None
        return
    misses = {(low, high): abs(3 * low - n) + abs(3 * high - 2 * n) for low, high in allowed}
    assert misses[np.sum(parts == LOW), np.sum(parts != HIGH)] == min(misses.values())


def normal_scores(trait):
    scores = norm.ppf((rankdata(trait) - 0.5) / len(trait))
    return (scores - scores.mean()) / scores.std()


@pytest.mark.parametrize(("size", "n_terms"), [(5, 1), (19, 1), (20, 2), (30, 3), (50, 3)])
def test_each_third_gets_a_term_of_the_trend_for_every_ten_samples_up_to_three(size, n_terms):
    trait = np.random.default_rng(0).exponential(size=3 * size)
    groups = Design(thirds(trait, 4)).groups
    shapes = np.c_[trait, normal_scores(trait), normal_scores(trait) ** 2][:, :n_terms]
    for group, terms in zip(groups, np.split(trend_terms(trait, groups), 3, axis=1)):
        np.testing.assert_allclose(terms[group], (shapes[group] - shapes[group].mean(0)) / shapes[group].std(0))
        assert not terms[~group].any()


def test_a_third_with_one_value_of_the_trait_has_no_trend():
    trait = np.r_[np.zeros(20), np.tile([1.0, 2.0], 10)]
    terms = trend_terms(trait, HALVES.groups)
    assert terms.T.tolist() == [[0] * 20 + [-1, 1] * 10]


def test_a_spread_that_grows_along_the_trait_is_levelled_and_the_means_stay():
    trait = np.repeat(np.arange(20.0), 2)
    level = np.outer(np.tile([1, -1], 20), [1, 2, 3])
    means = np.outer(HALVES.is_case, [5, 0, -5])
    values = means + level * np.exp(np.outer(normal_scores(trait), [0.6, 0, -0.3]))
    np.testing.assert_allclose(without_spread_trend(values, trait, HALVES.groups), means + level, atol=1e-6)


def test_a_trait_of_two_values_has_no_terms_at_all():
    trait = np.repeat([0.0, 1.0], 20)
    assert trend_terms(trait, [trait == 0, trait == 1]).shape == (40, 0)
