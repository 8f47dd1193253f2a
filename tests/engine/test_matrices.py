"""Stacks of matrices, by the kernels and by the libraries, against NumPy in float64."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from sled_cli.engine import matrices
from sled_cli.engine.layout import padded
from sled_cli.engine.pair_scan import FEWEST_POOLED_GENES, largest_changes, scan_for
from sled_cli.engine.pairs import SLACK, damped_shifts
from sled_cli.engine.scaling import scale_groups_to_length_1
from sled_cli.engine.scores import Scorer
from sled_cli.stats.correlation import correlation_matrix

DTYPES = [np.dtype(np.float32), np.dtype(float)]


def assert_close(stack, expected):
    """Also that zeros fill the rows."""
    tolerance = 200 * np.finfo(stack.dtype).eps * np.abs(expected).max()
    np.testing.assert_allclose(stack, padded(expected, np.dtype(float)), rtol=0, atol=tolerance)
    assert not stack[..., expected.shape[-1] :].any()


@pytest.mark.parametrize("dtype", DTYPES)
@given(n_rows=st.integers(1, 300), n_columns=st.integers(1, 50))
@example(n_rows=270, n_columns=matrices.MOST_ROWS_TO_SWEEP + 1)
def test_products_inverses_and_forms_are_numpys_at_any_size(dtype, n_rows, n_columns):
    rows = np.random.default_rng(n_rows).normal(size=(2, n_rows, n_columns))
    gram = rows.swapaxes(1, 2) @ rows
    stack = padded(rows, dtype)
    assert_close(matrices.lower_gram(stack, n_columns), np.tril(gram))
    assert_close(matrices.lower_cross_product(stack, 2 * stack, n_columns), 2 * np.tril(gram))

    forms = matrices.row_forms(stack, padded(np.tril(gram), dtype))
    assert_close(padded(forms, dtype), np.einsum("kij,kij->ki", rows @ gram, rows))

    with_ridge = gram + n_rows * np.eye(n_columns)
    assert_close(matrices.inverted(padded(np.tril(with_ridge), dtype)), np.linalg.inv(with_ridge))


def test_each_groups_part_of_a_row_gets_length_1_and_a_part_of_zeros_stays():
    rows = padded(np.array([[[3.0, 5, 4], [0, -2, 0]]]), np.dtype(float))
    squares = scale_groups_to_length_1(rows, np.array([[True, False, True]]), 1e-12)
    np.testing.assert_allclose(rows[0, :, :3], [[0.6, 1, 0.8], [0, -1, 0]])
    np.testing.assert_allclose(squares[:, 0], [[25, 1e-12], [25, 4]])


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("oddity", ["none", "outlier", "constant in a group", "copy"])
def test_the_pooled_scan_finds_the_plain_largest_change(dtype, oddity):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(40, 1)) + rng.normal(size=(40, FEWEST_POOLED_GENES + 70))
    labels = np.array([rng.permutation(40) < size for size in (12, 25, 30)])
    if oddity == "outlier":
        values[0, :2] = 1e5
    elif oddity == "constant in a group":
        values[labels[1], :50] = 3
    elif oddity == "copy":
        values[:, -1] = values[:, 0]
    expected = []
    for is_case in labels:
        r_cases, r_controls = (correlation_matrix(values[group], "pearson") for group in (is_case, ~is_case))
        expected.append(np.arctanh(np.abs(damped_shifts(r_cases, r_controls)).max()))
    scores = Scorer(values.T, "pearson").scores(labels, dtype)
    for scan in (scan_for(values, "pearson"), largest_changes):
        # Only the slack bounds how much Fisher's z magnifies the rounding of r.
        np.testing.assert_allclose(scan(scores, labels), expected, rtol=0, atol=10 * np.finfo(dtype).eps / SLACK)


def test_a_scan_of_many_genes_in_few_samples_never_holds_every_labellings_matrix():
    rng = np.random.default_rng(0)
    labels = np.array([rng.permutation(16) < 8 for _ in range(8)])
    scores = Scorer(rng.normal(size=(1500, 16)), "pearson").scores(labels, np.dtype(np.float32))
    largest_changes(scores[:1], labels[:1])  # Compiling takes memory too.
    tracemalloc.start()
    largest_changes(scores, labels)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < len(labels) * 1500**2 * scores.itemsize / 2
