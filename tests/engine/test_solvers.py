import itertools

import cvxpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli import sled_test
from sled_cli.engine import fantope, sparse_eigenvalue
from sled_cli.stats.methods.sled import plain

SEEDS = st.integers(0, 2**32)


def groups(seed, n_genes):
    rng = np.random.default_rng(seed)
    return rng.normal(size=(15, n_genes)) @ rng.normal(size=(n_genes, n_genes)) / n_genes**0.5, rng.normal(
        size=(12, n_genes)
    )


def fit(cases, controls, radius, solver, relation="covariance"):
    sparsity = radius / cases.shape[1] ** 0.5
    return sled_test(cases, controls, solver=solver, sparsity=sparsity, relation=relation, permutations=1)


def brute_force(matrix, size):
    subsets = itertools.combinations(range(len(matrix)), size)
    return max(np.abs(np.linalg.eigvalsh(matrix[np.ix_(subset, subset)])).max() for subset in subsets)


def semidefinite_program(matrix, budget):
    point = cvxpy.Variable(matrix.shape, PSD=True)
    limits = [cvxpy.trace(point) == 1, cvxpy.sum(cvxpy.abs(point)) <= budget]
    return cvxpy.Problem(cvxpy.Maximize(cvxpy.trace(matrix @ point)), limits).solve("CLARABEL")


@settings(max_examples=20)
@given(SEEDS, st.integers(6, 14), st.floats(1.42, 2.4), st.sampled_from(["covariance", "correlation"]))
def test_fps_matches_an_sdp_solver_and_is_never_below_pmd(seed, n_genes, radius, relation):
    cases, controls = groups(seed, n_genes)
    matrix, result = (
        plain.relation(cases, relation) - plain.relation(controls, relation),
        fit(cases, controls, radius, "fps", relation),
    )
    assert result.statistic == pytest.approx(
        max(semidefinite_program(sign * matrix, radius**2) for sign in (1, -1)), rel=1e-3
    )
    assert result.statistic >= fit(cases, controls, radius, "pmd-converged", relation).statistic * (1 - 1e-12)
    assert result.leverage.sum() == pytest.approx(1)


def test_fps_reports_non_convergence(monkeypatch):
    monkeypatch.setattr(fantope, "MAX_ITERATIONS", 10)
    result = fit(*groups(0, 30), 2.5, "fps")
    assert result.results.status[0].startswith("not converged")
    assert any("converge" in warning for warning in result.warnings)


@given(SEEDS, st.integers(5, 10), st.integers(1, 5))
def test_l0_matches_brute_force(seed, n_genes, size):
    cases, controls = groups(seed, n_genes)
    result = fit(cases, controls, size**0.5, "l0")
    assert result.statistic == pytest.approx(brute_force(np.cov(cases.T) - np.cov(controls.T), size))
    assert result.results.algorithm[0] == "exact"
    assert np.count_nonzero(result.leverage) == size


@pytest.mark.parametrize("n_genes", [60, 120])
def test_truncated_power_recovers_a_planted_block(n_genes):
    rng = np.random.default_rng(1)
    cases, controls = rng.normal(size=(2, 60, n_genes))
    cases[:, :9] += 2 * rng.normal(size=(60, 1))
    result = fit(cases, controls, 3, "l0")
    assert not sparse_eigenvalue.can_enumerate(n_genes, 9)
    assert result.results.algorithm[0] == "truncated-power"
    assert np.flatnonzero(result.leverage).tolist() == list(range(9))
    assert result.statistic == pytest.approx(np.linalg.eigvalsh((np.cov(cases.T) - np.cov(controls.T))[:9, :9])[-1])


@settings(max_examples=12)
@given(SEEDS, st.sampled_from([12, 90]), st.floats(1.5, 3))
def test_converged_pmd_matches_the_dense_version_in_any_units(seed, n_genes, radius):
    cases, controls = groups(seed, n_genes)
    expected = plain.pmd(np.cov(cases.T) - np.cov(controls.T), radius, converge=True)[0]
    for unit in (1, 1e-4, 1e4):
        assert fit(cases * unit, controls * unit, radius, "pmd-converged").statistic == pytest.approx(
            expected * unit**2, rel=1e-6
        )


@settings(max_examples=40)
@given(SEEDS, st.integers(2, 5), st.sampled_from(["pmd", "pmd-converged", "fps", "l0"]))
def test_theorem_3_upper_bound(seed, size, solver):
    cases, controls = groups(seed, 8)
    largest = np.abs(np.cov(cases.T) - np.cov(controls.T)).max()
    assert fit(cases, controls, size**0.5, solver).statistic <= size * largest * (1 + 1e-9)


@settings(max_examples=40)
@given(SEEDS, st.integers(2, 5), st.floats(0, 0.1), st.sampled_from(["fps", "l0"]))
def test_theorem_3_lower_bound(seed, size, delta, solver):
    """The theorem is about global optima, which PMD does not promise."""
    cases, controls = groups(seed, 8)
    error = np.triu(np.random.default_rng(seed).uniform(-delta, delta, (8, 8)))
    truth = np.cov(cases.T) - np.cov(controls.T) + error + np.triu(error, 1).T
    assert fit(cases, controls, size**0.5, solver).statistic >= (brute_force(truth, size) - size * delta) * (1 - 2e-4)
