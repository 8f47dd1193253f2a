import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sled_cli import sled_test
from sled_cli.stats.design import Design
from sled_cli.stats.inference import pvalues
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.sled import plain


def tail(column):
    return np.array([(column >= value).mean() for value in column])


def combined(statistics):
    return tail(-np.min([tail(column) for column in statistics.T], axis=0))


def test_ties_count_and_the_interval_is_clopper_pearson():
    result = pvalues.p_value(np.array([1, 2 * (1 - 1e-13), 3, 0.5, 1.999]), 2.0)
    assert (result.exceedances, result.value) == (2, 3 / 6)
    assert (result.low, result.high) == pytest.approx(stats.binomtest(2, 5).proportion_ci())


def test_besag_clifford():
    null = np.array([0, 5, 0, 0, 5, 0, 5, 5.0])
    stopped, ran_out = pvalues.p_value(null, 1.0, 2), pvalues.p_value(null, 1.0, 5)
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


def test_a_relabelling_does_not_depend_on_how_many_are_drawn():
    design = Design(np.arange(30) < 12)
    np.testing.assert_array_equal(Relabellings(design, 5, 130).labels(1), Relabellings(design, 5, 900).labels(1)[:30])
    assert (Relabellings(design, 6, 130).labels(0) != Relabellings(design, 5, 130).labels(0)).any()


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 5)), min_size=4, max_size=9), st.booleans(), st.booleans())
def test_relabellings_are_exactly_those_the_design_allows(samples, stratified, repeated):
    is_case, subjects = map(np.array, zip(*samples))
    strata = subjects % 2 * stratified
    design = Design(is_case, strata if stratified else None, subjects if repeated else None)
    subjects = subjects if repeated else np.arange(len(is_case))
    members = [subjects == subject for subject in set(subjects)]
    pure = [np.flatnonzero(member)[0] for member in members if len(set(is_case[member])) == 1]

    def allowed(labels):
        whole = all(len(set(labels[member] == is_case[member])) == 1 for member in members)
        return whole and all(
            sum(int(labels[i]) - int(is_case[i]) for i in pure if strata[i] == level) == 0 for level in (0, 1)
        )

    expected = {labels for labels in itertools.product([False, True], repeat=len(is_case)) if allowed(np.array(labels))}
    assert design.n_relabellings == len(expected)
    assert sorted(map(tuple, design.other_relabellings(0, design.n_relabellings - 1))) == sorted(
        expected - {tuple(is_case)}
    )
    assert set(map(tuple, design.shuffle(np.random.default_rng(0), 3000))) == expected
    assert design.smallest_group == min(labels.count(label) for labels in expected for label in set(is_case))


def test_folds_keep_subjects_whole_and_strata_even():
    subjects = np.repeat(np.arange(24), 2)
    design = Design(subjects < 12, subjects % 2, subjects)
    folds = design.folds(np.random.default_rng(0), 3)
    assert (folds[::2] == folds[1::2]).all()
    assert set(np.bincount(folds * 4 + design.strata * 2 + design.is_case)) == {4}
