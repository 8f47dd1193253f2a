"""A gene's tie to its module, against plain loops, and the test for a reversal."""

import numpy as np
import pytest

from sled_cli import sled_test
from sled_cli.stats.description.ties import Ties, changes_of, ties_of
from sled_cli.stats.design import Design


def module(rng, n_samples, n_genes=12):
    return rng.normal(size=(n_samples, 1)) * rng.choice([-1.2, 1.2], n_genes) + rng.normal(size=(n_samples, n_genes))


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def plain_tie(gene, values, weights_for):
    partners = np.arange(values.shape[1]) != gene
    sums = [values[row, partners] @ weights_for(row)[gene, partners] for row in range(len(values))]
    return np.corrcoef(values[:, gene], sums)[0, 1]


@pytest.mark.parametrize("visits", [1, 3])
def test_a_tie_takes_its_weights_from_the_other_subjects_of_the_better_tied_group(visits):
    values = module(np.random.default_rng(0), 60)
    values[:30, 0] = values[29::-1, 0]
    subjects = np.arange(60) // visits
    ties = ties_of(values, Design(np.arange(60) < 30, subjects=subjects), "pearson")
    cases, controls = standardised(values[:30]), standardised(values[30:])

    def without_its_subject(row):
        others = controls[subjects[30:] != subjects[30 + row]]
        return np.cov(others.T) * (len(others) - 1)

    assert ties.controls[0] == pytest.approx(plain_tie(0, controls, without_its_subject))
    assert ties.cases[0] == pytest.approx(plain_tie(0, cases, lambda row: np.corrcoef(controls.T)))


def test_unrelated_genes_have_no_tie_however_many_they_are():
    ties = ties_of(np.random.default_rng(0).normal(size=(60, 1500)), Design(np.arange(60) < 30), "pearson")
    assert np.mean(np.maximum(ties.cases, ties.controls)) < 0.25
    assert ties.are_reversed.sum() <= 2


@pytest.mark.parametrize("correlation", ["pearson", "spearman"])
def test_the_gene_tests_tell_a_gene_that_reversed_from_those_that_left_and_joined(correlation):
    rng = np.random.default_rng(1)
    cases, controls = np.split(module(rng, 400, 30), 2)
    cases[:, 0] *= -1
    cases[:, 1] = rng.permutation(cases[:, 1])
    controls[:, 2] = rng.permutation(controls[:, 2])
    tests = sled_test(cases, controls, method="adaptive", correlation=correlation, permutations=199).gene_tests
    called = tests[tests.q_value <= 0.05].set_index("gene").sort_index()
    assert called.change.to_dict() == {"0": "reversed", "1": "left", "2": "joined"}
    np.testing.assert_allclose(
        called[["tie_cases", "tie_controls"]], [[-0.75, 0.75], [0, 0.75], [0.75, 0]], atol=3 / 200**0.5
    )
    assert tests.change.notna().sum() == 3
    assert tests.p_value.min() == 1 / (30 * 200) and tests.p_value.is_monotonic_increasing


def test_one_outlying_sample_in_each_group_reverses_no_gene():
    values = np.random.default_rng(0).normal(size=(60, 5))
    values[0] = 30
    values[30] = [-30, 30, 30, 30, 30]
    assert not ties_of(values, Design(np.arange(60) < 30), "pearson").are_reversed.any()


def test_many_samples_of_a_few_subjects_show_no_reversal():
    values = module(np.random.default_rng(0), 80)
    values[:40, 0] *= -1
    labels = np.arange(80) < 40
    assert ties_of(values, Design(labels), "pearson").are_reversed[0]
    assert not ties_of(values, Design(labels, subjects=np.arange(80) // 10), "pearson").are_reversed.any()


def test_a_gene_whose_ties_do_not_bear_out_its_test_is_unclear():
    ties = Ties(np.array([0.2, 0.8, 0.35]), np.array([0.8, 0.2, 0.3]), np.ones(3))
    assert changes_of(ties, np.array([False, True, False])).tolist() == ["unclear"] * 3


def test_a_gene_that_reversed_leads_the_ranking_with_its_partners_behind_it():
    cases, controls = np.split(module(np.random.default_rng(0), 120), 2)
    cases[:, 3] *= -1
    genes = sled_test(cases, controls, method="adaptive", permutations=39).genes
    assert (genes.gene[0], genes.leverage[0]) == ("3", pytest.approx(0.5, abs=0.05)) and (genes.leverage > 0).sum() > 6
