"""Which relabellings a design allows, and which of them make up a null."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design, codes_of
from sled_cli.stats.inference.enumeration import other_relabellings
from sled_cli.stats.inference.relabelling import Relabellings


def design_from(labels, strata=None, subjects=None):
    """Each argument has a digit for each sample."""

    def digits(text):
        return None if text is None else np.array([int(digit) for digit in text])

    numbers = digits(labels)
    return Design(numbers if numbers.max() > 1 else numbers == 1, digits(strata), digits(subjects))


def labellings_drawn(design):
    rows = design.shuffle(np.random.default_rng(0), 1500).astype(int)
    return {"".join(map(str, row)) for row in np.unique(rows, axis=0)}


def allowed_labellings(is_case, strata, subjects):
    """By trying every one. A subject keeps all its labels or swaps them all, and among the subjects who are in one
    group only, each stratum keeps its number of cases."""
    members = [subjects == subject for subject in set(subjects)]
    in_one_group = [np.flatnonzero(member)[0] for member in members if len(set(is_case[member])) == 1]

    def is_allowed(labels):
        if any(len(set(labels[member] == is_case[member])) > 1 for member in members):
            return False
        by_stratum = [[sample for sample in in_one_group if strata[sample] == level] for level in (0, 1)]
        return all(labels[samples].sum() == is_case[samples].sum() for samples in by_stratum)

    every = itertools.product([False, True], repeat=len(is_case))
    return {labels for labels in every if is_allowed(np.array(labels))}


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 5)), min_size=4, max_size=9), st.booleans(), st.booleans())
def test_relabellings_are_exactly_those_the_design_allows(samples, stratified, repeated):
    is_case, subjects = map(np.array, zip(*samples))
    strata = subjects % 2 if stratified else np.zeros_like(subjects)
    design = Design(is_case, strata if stratified else None, subjects if repeated else None)
    expected = allowed_labellings(is_case, strata, subjects if repeated else np.arange(len(is_case)))

    assert design.n_relabellings == len(expected)
    listed = other_relabellings(design, 0, design.n_relabellings - 1)
    assert sorted(map(tuple, listed)) == sorted(expected - {tuple(is_case)})
    assert set(map(tuple, design.shuffle(np.random.default_rng(0), 3000))) == expected
    assert design.smallest_group == min(labels.count(label) for labels in expected for label in set(is_case))


@given(st.permutations([True] * 4 + [False] * 5))
def test_relabellings_are_listed_in_lexical_order_without_the_observed_one(is_case):
    every = [[index in chosen for index in range(9)] for chosen in itertools.combinations(range(9), 4)]
    design = Design(np.array(is_case))
    listed = np.vstack([other_relabellings(design, 0, 50), other_relabellings(design, 50, 125)])
    assert listed.tolist() == [row for row in every if row != is_case]


def test_three_groups_are_shuffled_into_every_arrangement_of_their_labels():
    design = design_from("00122")
    arrangements = {"".join(order) for order in itertools.permutations("00122")}
    assert labellings_drawn(design) == arrangements
    assert design.n_relabellings == len(arrangements) == 30


def test_a_subject_in_two_strata_trades_only_with_another_in_the_same_two():
    design = design_from("110010", strata="010100", subjects="001123")
    assert labellings_drawn(design) == {"110010", "001110", "110001", "001101"}


@pytest.mark.parametrize(
    ("design", "expected"),
    [
        pytest.param(design_from("11000"), 1 / 10, id="unequal groups"),
        pytest.param(design_from("111000"), 2 / 20, id="equal groups"),
        pytest.param(design_from("101010", subjects="001122"), 2 / 8, id="pairs"),
        pytest.param(design_from("110100", strata="000111"), 1 / 9, id="equal groups, but not within strata"),
    ],
)
def test_the_smallest_p_value_is_doubled_where_the_groups_can_be_swapped(design, expected):
    assert design.smallest_p_value == expected


def test_repeated_samples_of_a_subject_count_as_one_unit():
    assert design_from("1111000").fewest_units == 3
    assert design_from("1111000", subjects="0011234").fewest_units == 2


def test_the_cases_are_the_first_group():
    assert [group.tolist() for group in design_from("010").groups] == [[False, True, False], [True, False, True]]


def test_a_subset_keeps_each_samples_stratum_subject_and_covariates():
    design = Design(np.array([0, 1, 2, 2]), np.array([5, 6, 7, 8]), np.array([0, 1, 2, 3]), np.eye(4), case=2)
    subset = design.subset(np.array([3, 0]))
    assert subset.is_case.tolist() == [True, False]
    assert subset.strata.tolist() == [8, 5]
    assert subset.subjects.tolist() == [3, 0]
    assert subset.covariates.tolist() == [[0, 0, 0, 1], [1, 0, 0, 0]]


def test_folds_keep_subjects_whole_and_strata_even():
    subjects = np.repeat(np.arange(24), 2)
    design = Design(subjects < 12, subjects % 2, subjects)
    folds = design.folds(np.random.default_rng(0), 3)
    assert (folds[::2] == folds[1::2]).all()
    assert set(np.bincount(folds * 4 + design.strata * 2 + design.is_case)) == {4}


def test_folds_spread_paired_and_unpaired_subjects_evenly():
    design = design_from("111000101010", subjects="012345667788")
    folds = design.folds(np.random.default_rng(0), 3)
    assert sorted(folds[:3]) == sorted(folds[3:6]) == sorted(folds[6::2]) == [0, 1, 2]
    assert folds[6::2].tolist() == folds[7::2].tolist()


def test_codes_follow_the_order_of_first_appearance():
    assert codes_of(["b", "a", "b", ("a", 1)]).tolist() == [0, 1, 0, 2]


@pytest.mark.parametrize(
    ("labels", "wanted", "count", "exact"),
    [("111000", 19, 19, False), ("111000", 20, 19, True), ("111000", 500, 19, True), ("001122", 500, 500, False)],
)
def test_two_groups_are_enumerated_if_the_permutations_asked_for_cover_them(labels, wanted, count, exact):
    plan = Relabellings.plan(design_from(labels), 1, wanted)
    assert (plan.count, plan.exact) == (count, exact)


def test_the_blocks_of_an_enumeration_hold_every_other_labelling_once():
    design = design_from("1111100000")
    plan = Relabellings.plan(design, 1, 1000)
    blocks = [plan.labels(block) for block in range(plan.n_blocks)]
    assert [len(block) for block in blocks] == [100, 100, 51]
    assert len(np.unique(np.vstack([design.labels, *blocks]), axis=0)) == 252


def test_the_users_own_permutations_are_used_in_their_order():
    fixed = np.random.default_rng(0).random((130, 6)) < 0.5
    relabellings = Relabellings(design_from("111000"), 1, 130, fixed)
    np.testing.assert_array_equal(np.vstack([relabellings.labels(0), relabellings.labels(1)]), fixed)


def test_a_relabelling_does_not_depend_on_how_many_are_drawn():
    design = Design(np.arange(30) < 12)
    np.testing.assert_array_equal(Relabellings(design, 5, 130).labels(1), Relabellings(design, 5, 900).labels(1)[:30])
    assert (Relabellings(design, 6, 130).labels(0) != Relabellings(design, 5, 130).labels(0)).any()


def test_a_subjects_samples_share_a_multiplier_in_both_groups_and_in_every_contrast():
    relabellings = Relabellings(design_from("1010", subjects="0012"), 1, 5)
    multipliers = relabellings.multipliers(0)
    np.testing.assert_array_equal(multipliers[:, 0], multipliers[:, 1])
    assert len(np.unique(multipliers)) == 5 * 3
    np.testing.assert_array_equal(relabellings.multipliers(0, np.array([3, 1])), multipliers[:, [3, 1]])


def test_a_contrasts_samples_are_counted_within_its_comparisons():
    contrast = Contrast(samples=np.array([0, 3]), case=2)
    comparison = Comparison(design_from("0122"), (contrast,), samples=np.array([1, 3, 5, 7]))
    assert comparison.samples_of(contrast).tolist() == [1, 7]
    assert comparison.values_of(contrast, 10 * np.arange(8)).tolist() == [10, 70]
    assert comparison.design_of(contrast).is_case.tolist() == [False, True]
