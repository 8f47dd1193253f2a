from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli.stats.methods.registry import method_named
from sled_cli.stats.methods.rivals.multiplier_bootstrap import multiplier_bootstrap
from tests.support import LEUKEMIA, MODULES, QUICK, refused, sled, table


@st.composite
def tiny(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    values = rng.normal(2, 1, (11, draw(st.sampled_from([3, 70]))))
    return values, np.array([rng.permutation(11) < size for size in (4, 5, 5)])


def mean_over(terms):
    return np.mean(list(terms))


def defining_sums(x, y):
    """Equations 2.1 and 2.2 of Li and Chen (2012)."""

    def own(g):
        index = range(len(g))
        return (
            mean_over(g[i, j] ** 2 for i, j in permutations(index, 2))
            - 2 * mean_over(g[i, j] * g[j, k] for i, j, k in permutations(index, 3))
            + mean_over(g[i, j] * g[k, m] for i, j, k, m in permutations(index, 4))
        )

    g, xs, ys = x @ y.T, range(len(x)), range(len(y))
    cross = (
        np.mean(g**2)
        - mean_over(g[i, j] * g[k, j] for i, k in permutations(xs, 2) for j in ys)
        - mean_over(g[j, i] * g[j, k] for i, k in permutations(ys, 2) for j in xs)
        + mean_over(g[i, j] * g[k, m] for i, k in permutations(xs, 2) for j, m in permutations(ys, 2))
    )
    return own(x @ x.T) + own(y @ y.T) - 2 * cross


def schott(x, y):
    total = -2 * np.trace(np.cov(x.T) @ np.cov(y.T))
    for group in (x, y):
        n, s = len(group) - 1, np.cov(group.T)
        eta = (n + 2) * (n - 1)
        total += (1 - (n - 2) / eta) * np.trace(s @ s) - n / eta * np.trace(s) ** 2
    return total


def products(group):
    centred = group - group.mean(axis=0)
    return centred[:, :, None] * centred[:, None, :]


def variance(x, y):
    return products(x).var(axis=0) / len(x) + products(y).var(axis=0) / len(y)


def largest_entry(x, y):
    return ((products(x).mean(axis=0) - products(y).mean(axis=0)) ** 2 / variance(x, y)).max()


def projections(x, y):
    directions = np.random.default_rng([7, 2]).standard_normal((x.shape[1], 100))
    return np.abs(np.log((x @ directions).var(axis=0) / (y @ directions).var(axis=0))).max() / np.sqrt(
        2 / len(x) + 2 / len(y)
    )


@pytest.mark.parametrize(
    ("method", "formula"), [("ustat", defining_sums), ("sfrob", schott), ("max", largest_entry), ("rproj", projections)]
)
@settings(max_examples=15)
@given(study=tiny())
def test_each_statistic_matches_its_formula(method, formula, study):
    values, labels = study
    expected = [formula(values[row], values[~row]) for row in labels]
    np.testing.assert_allclose(method_named(method).evaluate(values, labels, None, 7), expected, rtol=1e-7, atol=1e-8)


@settings(max_examples=15)
@given(tiny())
def test_the_multiplier_bootstrap_matches_its_formula(study):
    values, (row, *_) = study
    weights = np.random.default_rng(0).normal(size=(4, len(values)))
    cases, controls = (
        np.tensordot(weights[:, group], products(values[group]) - products(values[group]).mean(axis=0), 1) / group.sum()
        for group in (row, ~row)
    )
    expected = (np.abs(cases - controls) / np.sqrt(variance(values[row], values[~row]))).max(axis=(1, 2))
    np.testing.assert_allclose(multiplier_bootstrap(values, row, weights), expected)


def test_rivals_say_that_they_test_covariance():
    sled(f"run {LEUKEMIA} {MODULES} --select purple --method sled,max,mboot,ustat,sfrob,rproj {QUICK}")
    results = table("results")
    assert results.relation.tolist() == ["correlation"] + 5 * ["covariance"]
    assert results[1:][["sparsity", "solver", "direction", "n_primary"]].isna().all(axis=None)
    assert set(table("genes").method) == {"sled"}


@pytest.mark.parametrize(
    "option", ["--relation adjacency", "--relation correlation", "--correlation bicor", "--whiten on", "--solver fps"]
)
def test_senseless_combinations_are_refused(option):
    refused(f"run {LEUKEMIA} --method ustat {option}", option, code=2)
