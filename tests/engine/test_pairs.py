"""The loops over pairs of genes that the adaptive test and the rivals use."""

import numpy as np
import pytest

from sled_cli.engine.entries import raise_to_largest_entry
from sled_cli.engine.pairs import SLACK, grouped, raise_to_largest_shift


def test_grouping_parts_the_samples_and_fills_smaller_groups_with_zeros():
    scores = np.array([[[1.0, 2, 3, 4]], [[5, 6, 7, 8]]])
    labels = np.array([[False, True, False, False], [True, False, True, True]])
    cases, controls = grouped(scores, labels)
    assert cases[..., 0].tolist() == [[2, 0, 0], [5, 7, 8]]
    assert controls[..., 0].tolist() == [[1, 3, 4], [6, 0, 0]]
    assert not cases[..., 1:].any()


def test_the_shift_is_the_largest_difference_of_fishers_z_and_never_falls():
    cases, controls = np.random.default_rng(0).uniform(-0.6, 0.6, (2, 2, 3, 7))
    cases[0, -1, -1] = 0.9  # The last pair is beyond the last whole set of lanes.
    controls[0, -1, -1] = -0.7
    shifts = np.array([0.0, 0.99])
    raise_to_largest_shift(cases, controls, shifts)
    assert shifts[0] == pytest.approx(np.tanh(np.arctanh(0.9) - np.arctanh(-0.7)), rel=SLACK)
    assert shifts[1] == 0.99


def test_copies_of_a_gene_do_not_shift():
    shifts = np.zeros(1)
    raise_to_largest_shift(np.ones((1, 2, 2)), np.full((1, 2, 2), 1 - 1e-15), shifts)
    assert shifts[0] < 1e-9


def largest_entry(in_cases, in_controls, start=0.0):
    """Each argument holds the products x * y of some pairs of genes, by pair and sample."""
    arguments = []
    for products in (np.array([[in_cases]], float), np.array([[in_controls]], float)):
        arguments += [products.sum(axis=3), (products**2).sum(axis=3), np.int64(products.shape[3])]
    largest = np.array([start])
    raise_to_largest_entry(*arguments, largest)
    return largest[0]


def test_the_largest_entry_is_the_squared_difference_over_its_variance_and_never_falls():
    in_cases = [[0, 2], [3, 5]]
    in_controls = [[1, 1, 2, 2], [0, 0, 2, 2]]
    assert largest_entry(in_cases, in_controls) == pytest.approx((4 - 1) ** 2 / (1 / 2 + 1 / 4))
    assert largest_entry(in_cases, in_controls, start=50.0) == 50


def test_an_entry_without_variance_is_passed_over():
    assert largest_entry([[0.1, 0.1, 0.1]], [[0.7, 0.7, 0.7]]) == 0
