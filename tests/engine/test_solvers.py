import itertools

import cvxpy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sled_cli import sled_test
from sled_cli.engine import fantope, pmd, sparse_eigenvalue
from sled_cli.engine.differences import DenseDifferences
from sled_cli.engine.sparse_statistics import Search, solve_stack
from sled_cli.stats.methods.sled import plain

SEEDS = st.integers(0, 2**32)


def groups(seed, n_genes):
    rng = np.random.default_rng(seed)
    cases = rng.normal(size=(15, n_genes)) @ rng.normal(size=(n_genes, n_genes)) / n_genes**0.5
    controls = rng.normal(size=(12, n_genes))
    return cases, controls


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
    matrix = plain.relation(cases, relation) - plain.relation(controls, relation)
    expected = max(semidefinite_program(sign * matrix, radius**2) for sign in (1, -1))
    result = fit(cases, controls, radius, "fps", relation)
    assert result.statistic == pytest.approx(expected, rel=1e-3)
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
def test_no_solver_passes_the_upper_bound_of_theorem_3(seed, size, solver):
    cases, controls = groups(seed, 8)
    largest = np.abs(np.cov(cases.T) - np.cov(controls.T)).max()
    assert fit(cases, controls, size**0.5, solver).statistic <= size * largest * (1 + 1e-9)


@settings(max_examples=40)
@given(SEEDS, st.integers(2, 5), st.floats(0, 0.1), st.sampled_from(["fps", "l0"]))
def test_the_global_solvers_reach_the_lower_bound_of_theorem_3(seed, size, delta, solver):
    """The theorem is about global optima, which PMD does not promise."""
    cases, controls = groups(seed, 8)
    error = np.triu(np.random.default_rng(seed).uniform(-delta, delta, (8, 8)))
    truth = np.cov(cases.T) - np.cov(controls.T) + error + np.triu(error, 1).T
    assert fit(cases, controls, size**0.5, solver).statistic >= (brute_force(truth, size) - size * delta) * (1 - 2e-4)


def solve(matrix, solver, radius):
    stack = DenseDifferences(np.array([matrix], float), np.zeros(1, bool), 1.0)
    return solve_stack(stack, [Search(solver, radius)])[0]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("solver", ["pmd", "pmd-converged", "fps", "l0"])
def test_the_direction_is_that_of_the_best_sparse_vector_and_not_of_the_largest_eigenvalue(solver, sign):
    matrix = np.zeros((12, 12))
    matrix[:2, :2] = 1  # An eigenvalue of 2, which two genes reach.
    matrix[2:, 2:] = -0.3  # An eigenvalue of -3, of which two genes reach a fifth.
    solution = solve(sign * matrix, solver, 1.42)
    assert solution.values[0] == pytest.approx(2)
    assert solution.signs[0] == sign
    np.testing.assert_allclose(solution.loadings[0] ** 2, [0.5, 0.5] + [0] * 10, atol=1e-6)


def test_l0_finds_the_best_subset_behind_many_of_larger_norm():
    """The search goes by falling norm and stops early, so it must not stop before it reaches this pair."""
    matrix = np.zeros((60, 60))
    matrix[:40, :40] = 1 - np.eye(40)  # 780 pairs with a norm of 1.41, and an eigenvalue of 1.
    matrix[40:42, 40:42] = 0.6  # One pair with a norm and an eigenvalue of 1.2.
    solution = solve(matrix, "l0", 2**0.5)
    assert solution.values[0] == pytest.approx(1.2)
    assert np.flatnonzero(solution.loadings[0]).tolist() == [40, 41]


@pytest.mark.parametrize("solver", ["pmd", "pmd-converged", "fps", "l0"])
def test_a_difference_of_zero_has_a_statistic_of_zero(solver):
    solution = solve(np.zeros((5, 5)), solver, 1.5)
    assert solution.values[0] == 0
    assert solution.converged[0]


@pytest.mark.parametrize(
    ("solver", "n_genes", "module", "limit"),
    [
        ("pmd-converged", 30, pmd, "CONVERGED_STEPS"),
        ("pmd-converged", 90, pmd, "CONVERGED_STEPS"),
        ("l0", 90, sparse_eigenvalue, "MAX_STEPS"),
    ],
)
def test_a_solver_that_runs_out_of_steps_says_so(monkeypatch, solver, n_genes, module, limit):
    monkeypatch.setattr(module, limit, 2)
    result = fit(*groups(0, n_genes), 3, solver)
    assert result.results.status[0].startswith("not converged")


@pytest.mark.parametrize(
    ("n_genes", "radius", "algorithm"),
    [
        (20_000_000, 1, "exact"),
        (2236, 2**0.5, "exact"),  # choose(2236, 2) * 4 is just under 10 million.
        (2237, 2**0.5, "truncated-power"),
        (2236, 3**0.5, "truncated-power"),  # The square of this radius rounds to just under 3.
        (5, 100, "exact"),
    ],
)
def test_l0_is_exact_up_to_the_documented_size(n_genes, radius, algorithm):
    assert Search("l0", radius).algorithm(n_genes) == algorithm
