"""What is said of a finding: its genes, its word, its effect size, and the samples that carry it."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli.stats.description.change import change_among, describe_change, pattern_effect, top_genes
from sled_cli.stats.description.influence import carriers
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.description.overlap import representatives

EVEN = np.full(3, 3**-0.5)


def three_genes(r01, r02, r12):
    return np.array([[1, r01, r02], [r01, 1, r12], [r02, r12, 1]])


def test_genes_are_ranked_by_leverage_and_split_into_the_papers_tiers():
    ranking = Ranking(np.sqrt([0, 0.0004, 0.6, 0, 0.3996]) * [1, 1, -1, 1, 1])
    assert ranking.order.tolist() == [2, 4, 1, 0, 3]
    assert ranking.cumulative == pytest.approx([0.6, 0.9996, 1, 1, 1])
    assert ranking.tiers == ["primary", "primary", "secondary", "none", "none"]
    assert ranking.ranks.tolist() == [1, 2, 3, 4.5, 4.5]
    assert [ranking.genes_to_reach(share) for share in (0.5, 0.6, 0.61, 0.9999, 1)] == [1, 1, 2, 3, 3]


def test_genes_of_equal_leverage_keep_the_files_order_whatever_their_last_bits():
    assert Ranking(0.5 + np.array([0, 2e-16, -2e-16, 4e-16])).order.tolist() == [0, 1, 2, 3]


def test_an_empty_loading_selects_no_gene():
    ranking = Ranking(np.zeros(2))
    assert (ranking.n_primary, ranking.tiers) == (0, ["none", "none"])


def test_top_genes_have_leverage_and_are_at_most_200():
    assert top_genes(np.array([0, 0.6, -0.8])).tolist() == [2, 1]
    assert top_genes(np.arange(300.0)).tolist() == list(range(299, 99, -1))


@pytest.mark.parametrize(
    ("unsigned", "expected"), [(False, (2 * 0.4 - 2 * -0.7 - 1 * 0.1) / 5), (True, (2 * 0.4 - 2 * 0.3 - 1 * 0.1) / 5)]
)
def test_the_effect_size_weighs_and_signs_each_pair_by_its_loadings(unsigned, expected):
    cases = three_genes(0.5, -0.5, 0.2)
    controls = three_genes(0.1, 0.2, 0.1)
    assert pattern_effect(cases, controls, np.array([2, 1, -1]), unsigned) == pytest.approx(expected)


def test_a_single_gene_has_no_effect_size_and_equal_groups_have_no_word():
    matrix = three_genes(0.5, 0.2, 0.1)
    assert np.isnan(pattern_effect(matrix, np.eye(3), np.array([1, 0, 0]), False))
    assert np.isnan(change_among(np.eye(1), np.eye(1), np.ones(1), False).effect_size)
    assert change_among(matrix, matrix, EVEN, False) == (0, None, None, None)


@pytest.mark.parametrize(
    ("cases", "controls", "word"),
    [(0.8, 0.1, "stronger"), (-0.8, -0.1, "stronger"), (-0.1, -0.8, "weaker"), (-0.45, 0.44, "reversed")],
)
def test_the_word_for_a_change_ignores_the_loadings_signs(cases, controls, word):
    matrices = [np.array([[1, r], [r, 1]]) for r in (cases, controls)]
    for loading in ([0.7, 0.7], [0.7, -0.7]):
        change = change_among(*matrices, np.array(loading), False)
        assert (change.word, change.correlations) == (word, (cases, controls))
        assert change.effect_size == pytest.approx(abs(cases - controls))


@pytest.mark.parametrize(
    ("cases", "controls", "unsigned", "word"),
    [
        pytest.param((0.7, 0, 0), (-0.19, 0, 0), False, "stronger", id="from nearly 0"),
        pytest.param((0.7, 0, 0), (-0.2, 0, 0), False, "reversed", id="from clearly below 0"),
        pytest.param((0.7, 0, 0), (-0.2, 0, 0), True, "stronger", id="adjacency has no signs"),
        pytest.param((0.7, 0, 0), (0, 0.3, 0), False, "stronger", id="70% of the change"),
        pytest.param((0.7, 0, 0), (0, 0.4, 0), False, "mixed", id="64% of the change"),
        pytest.param((0.7, 0.95, 0.95), (-0.25, 0.01, 0.01), False, "mixed", id="reversed top pair, 66% stronger"),
    ],
)
def test_a_word_needs_two_thirds_of_the_change(cases, controls, unsigned, word):
    change = change_among(three_genes(*cases), three_genes(*controls), EVEN, unsigned)
    assert (change.word, change.pair) == (word, (0, 1))


@pytest.mark.parametrize(("cases", "controls", "word"), [(0.8, -0.2, "stronger"), (-0.2, 0.8, "mixed")])
def test_the_top_pair_must_bear_the_word_out(cases, controls, word):
    loading = np.array([0.1, 0.7, 0.7])
    change = change_among(three_genes(cases, 0.6, 0.6), three_genes(controls, 0, 0), loading, False)
    assert (change.word, change.correlations) == (word, (cases, controls))


def test_the_top_pair_is_named_by_its_place_in_the_module():
    cases, controls = np.random.default_rng(0).normal(size=(2, 30, 5))
    cases[:, 4] = cases[:, 1]
    cases[:, 2] = -cases[:, 0]  # As large a change, in genes without leverage.
    change = describe_change([cases, controls], np.array([0, 0.5, 0, 0.3, 0.8]), "pearson", False)
    assert change.pair == (4, 1)
    assert change.correlations == pytest.approx((1, np.corrcoef(controls.T)[4, 1]))


@pytest.mark.parametrize("n_genes", [5, 40])
def test_without_loadings_the_effect_size_is_the_root_mean_square_change(n_genes):
    groups = list(np.random.default_rng(0).normal(size=(2, 8, n_genes)))
    differences = (np.corrcoef(groups[0].T) - np.corrcoef(groups[1].T))[np.triu_indices(n_genes, 1)]
    change = describe_change(groups, None, "pearson", False)
    assert change.effect_size == pytest.approx(np.sqrt(np.mean(differences**2)))
    assert change.word is None


def unrelated_genes(n_samples):
    return list(np.random.default_rng(1).normal(size=(2, n_samples, 3)))


def mean_change(groups):
    return np.mean((np.corrcoef(groups[0].T) - np.corrcoef(groups[1].T))[np.triu_indices(3, 1)])


@pytest.mark.parametrize("side", [0, 1])
def test_the_outlying_samples_that_make_a_finding_are_named(side):
    groups = unrelated_genes(30)
    groups[side][[3, 17]] += [[20], [15]]
    without = list(groups)
    without[side] = np.delete(groups[side], [3, 17], axis=0)
    influence = carriers(groups, EVEN, "pearson", False)
    assert influence.samples == [(side, 3), (side, 17)]
    assert influence.left == pytest.approx(mean_change(without) / mean_change(groups))


@pytest.mark.parametrize(
    ("n_cases", "n_outliers", "named"),
    [(4, 1, False), (5, 1, True), (36, 2, True), (36, 3, False), (156, 5, True), (156, 6, False)],
)
def test_carriers_are_at_most_a_twentieth_of_the_samples_and_five_and_leave_four(n_cases, n_outliers, named):
    cases = unrelated_genes(n_cases)[0]
    controls = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1.0]])  # Every r is 0.
    cases[:n_outliers] += 40
    assert (carriers([cases, controls], EVEN, "pearson", False) is not None) == named


def test_no_sample_carries_a_change_that_all_share_or_no_change():
    cases, controls = unrelated_genes(30)
    assert carriers([cases + 2 * cases[:, :1], controls], EVEN, "pearson", False) is None
    assert carriers([cases, cases], EVEN, "pearson", False) is None


def test_a_set_is_represented_only_by_one_that_stands_for_itself():
    sets = [np.arange(0, 10), np.arange(0, 7), np.arange(0, 6), np.arange(20, 30)]
    assert representatives(sets).tolist() == [0, 0, 2, 3]


@settings(max_examples=20)
@given(st.lists(st.sets(st.integers(0, 6), min_size=3), min_size=1, max_size=6))
def test_representatives_are_those_of_comparing_every_two_sets(sets):
    expected = list(range(len(sets)))
    for better, worse in itertools.combinations(range(len(sets)), 2):
        both_stand_alone = expected[better] == better and expected[worse] == worse
        if both_stand_alone and len(sets[better] & sets[worse]) / len(sets[better] | sets[worse]) >= 0.7:
            expected[worse] = better
    assert representatives([np.array(sorted(genes)) for genes in sets]).tolist() == expected
