import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sled_cli import sled_test
from sled_cli.stats.inference import pvalues
from sled_cli.stats.methods.sled import plain


def tail(column):
    return np.array([(column >= value).mean() for value in column])


def combined(statistics):
    """By the smallest p-value, and then by the largest z-score."""
    smallest = np.min([tail(column) for column in statistics.T], axis=0)
    largest = stats.zscore(statistics).max(axis=1).round(9)
    keys = list(zip(smallest, -largest))
    return np.array([np.mean([other <= key for other in keys]) for key in keys])


def test_ties_count_and_the_interval_is_clopper_pearson():
    result = pvalues.p_value(np.array([1, 2 * (1 - 1e-13), 3, 0.5, 1.999]), 2.0)
    assert (result.exceedances, result.value) == (2, 3 / 6)
    assert (result.low, result.high) == pytest.approx(stats.binomtest(2, 5).proportion_ci())


def test_a_stopped_test_has_besag_and_cliffords_p_value_and_interval():
    null = np.array([0, 5, 0, 0, 5, 0, 5, 5.0])
    stopped = pvalues.p_value(null, 1.0, stop_after=2)
    ran_out = pvalues.p_value(null, 1.0, stop_after=5)
    assert (stopped.permutations, stopped.value, stopped.kind) == (5, 2 / 5, "sequential")
    assert (ran_out.permutations, ran_out.value, ran_out.kind) == (8, 5 / 9, "monte-carlo")
    assert pvalues.combined_p_value(null[:, None], np.ones(1), 2) == 2 / 5
    assert stats.nbinom.cdf(3, 2, stopped.low) == pytest.approx(0.025)
    assert stats.nbinom.sf(2, 2, stopped.high) == pytest.approx(0.025)


@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(1, 5))
def test_minimum_p_and_westfall_young_follow_their_definitions(seed, n_settings, n_modules):
    statistics = np.random.default_rng(seed).integers(1, 25, (n_modules, 31, n_settings)).astype(float)
    p = np.array([combined(module) for module in statistics])
    assert [pvalues.combined_p_value(module[1:], module[0]) for module in statistics] == pytest.approx(p[:, 0])
    order = np.argsort(p[:, 0], kind="stable")
    steps = [(p[order[step:]].min(axis=0) <= p[module, 0]).mean() for step, module in enumerate(order)]
    adjusted = pvalues.westfall_young(list(statistics[:, 1:]), list(statistics[:, 0]))
    assert adjusted[order] == pytest.approx(np.maximum.accumulate(steps))


def test_a_huge_change_in_one_of_six_levels_gets_the_smallest_p_value():
    statistics = np.random.default_rng(0).gamma(4, size=(100, 6))
    statistics[0, 2] = 100
    assert pvalues.combined_p_value(statistics[1:], statistics[0]) == 0.01


@given(st.integers(0, 2**32), st.integers(2, 6), st.sampled_from([3, 25, 10**6]))
def test_a_combined_p_value_is_valid_whichever_labelling_is_the_true_one(seed, n_settings, n_values):
    statistics = np.random.default_rng(seed).integers(1, n_values, (20, n_settings)).astype(float)
    p_values = [pvalues.combined_p_value(np.delete(statistics, row, 0), statistics[row]) for row in range(20)]
    assert (np.sort(p_values) >= np.arange(1, 21) / 20).all()


def test_holm_matches_r():
    assert pvalues.holm(np.array([0.01, 0.04, 0.03, 0.005, 0.6])) == pytest.approx([0.04, 0.09, 0.09, 0.025, 0.6])


def test_welch_matches_scipy():
    cases, controls = np.split(np.random.default_rng(0).normal(size=(20, 6)) * np.arange(1, 21)[:, None], [7])
    np.testing.assert_allclose(
        pvalues.welch_p_values(cases, controls), stats.ttest_ind(cases, controls, equal_var=False).pvalue
    )


def test_few_relabellings_are_enumerated_to_an_exact_p_value():
    values = np.random.default_rng(1).normal(size=(8, 6))
    every = [
        plain.pmd(plain.difference(values, np.isin(np.arange(8), chosen)), 0.8 * 6**0.5)[0]
        for chosen in itertools.combinations(range(8), 4)
    ]
    result = sled_test(values[:4], values[4:], sparsity=0.8, align="none", stop_after=2)
    assert result.p_value == pytest.approx(np.mean(np.array(every) >= every[0] - 1e-9))
    assert result.results[["permutations", "p_value_kind"]].to_numpy().tolist() == [[69, "exact"]]


@pytest.mark.parametrize("exceedances", [0, 9])
def test_the_interval_reaches_0_or_1_if_no_permutation_or_every_one_exceeds(exceedances):
    result = pvalues.p_value(np.where(np.arange(9) < exceedances, 3.0, 1.0), 2.0)
    assert result.value == (1 + exceedances) / 10
    assert (result.low, result.high) == pytest.approx(stats.binomtest(exceedances, 9).proportion_ci())


def test_an_exact_p_value_has_no_uncertainty():
    result = pvalues.p_value(np.array([1, 3, 1.0]), 2.0, exact=True)
    assert (result.low, result.value, result.high, result.kind) == (0.5, 0.5, 0.5, "exact")


def test_identical_groups_have_p_1_even_where_the_null_can_be_negative():
    null = -np.arange(1.0, 10)
    assert pvalues.p_value(null, 0.0).value == 1
    assert pvalues.combined_p_value(null[:, None], np.zeros(1)) == 1


def test_a_module_stops_only_when_all_its_settings_have():
    null = np.array([[5, 0], [0, 0], [0, 0], [0, 5], [0, 0], [0, 0], [0, 0.0]])
    observed = np.array([5, 5.0])
    assert pvalues.combined_p_value(null, observed, stop_after=1) == 2 / 4
    assert pvalues.combined_p_value(null[:3], observed, stop_after=1) == 1 / 4


def test_q_values_match_r():
    q_values = pvalues.benjamini_hochberg(np.array([0.01, 0.04, 0.03, 0.005, 0.6]))
    assert q_values == pytest.approx([0.025, 0.05, 0.05, 0.025, 0.6])
    assert pvalues.benjamini_hochberg(np.array([0.03])).tolist() == [0.03]


def test_a_null_that_varies_only_by_rounding_gives_no_z_score():
    assert pvalues.z_score(np.array([1.0, 5.0]), 9.0) == 3
    assert np.isnan(pvalues.z_score(np.array([1, 1 + 1e-15]), 9.0))
