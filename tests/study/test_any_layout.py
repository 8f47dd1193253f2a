"""A study gives its one result or a refusal, however it is written down."""

import random

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli import SledError
from tests.study.random_layouts import write_study
from tests.support import load


def in_one_order(cases, controls):
    """Genes by their sums, and each group's samples by theirs, since a layout may shuffle both."""
    genes = np.argsort(cases.sum(axis=0) + np.pi * controls.sum(axis=0))
    return [group[np.lexsort(group[:, genes].T)][:, genes] for group in (cases, controls)]


def is_read(written):
    """False for a refusal. Any reading but the right one fails."""
    try:
        study, _ = load(**written.options)
    except SledError:
        return False
    is_case = study.design.is_case
    found = in_one_order(study.values[is_case], study.values[~is_case])
    for group, expected in zip(found, in_one_order(written.cases, written.controls)):
        np.testing.assert_array_equal(group, expected)
    return True


@settings(max_examples=5 * settings.default.max_examples)
@given(st.data(), st.integers(0, 2**32))
def test_a_study_in_any_layout_gives_the_clean_result_or_a_refusal(data, seed):
    def choose(choices):
        return choices[data.draw(st.integers(0, len(choices) - 1))]

    is_read(write_study(choose, np.random.default_rng(seed)))


def test_few_layouts_are_refused():
    n_read = sum(is_read(write_study(random.Random(seed).choice, np.random.default_rng(seed))) for seed in range(100))
    assert n_read >= 85
