"""The sLED statistic as the paper states it, in plain NumPy. It is for reading, and the tests hold the engine to it."""

import numpy as np
from scipy.stats import rankdata

# The published recipe: its least shift, its steps, and the move at which it stops early.
PUBLISHED_SHIFT = 1000
PUBLISHED_STEPS = 20
PUBLISHED_TOLERANCE = 1e-7
# To a fixed point.
CONVERGED_STEPS = 100_000
CONVERGED_TOLERANCE = 1e-9
# One for each bit of a float64.
BISECTIONS = 52


def difference(
    values: np.ndarray,
    is_case: np.ndarray,
    kind: str = "correlation",
    estimator: str = "pearson",
    beta: float | None = None,
) -> np.ndarray:
    """D: the cases' gene-gene matrix less the controls'."""
    return relation(values[is_case], kind, estimator, beta) - relation(values[~is_case], kind, estimator, beta)


def pmd(matrix: np.ndarray, radius: float, converge: bool = False) -> tuple[float, int, np.ndarray]:
    """The statistic, its sign and its vector: the larger of v'Dv and -v'Dv over unit v of L1 norm up to `radius`."""
    upwards = _ascent(matrix, radius, converge)
    downwards = _ascent(-matrix, radius, converge)
    higher_in_cases = upwards @ matrix @ upwards
    higher_in_controls = -downwards @ matrix @ downwards
    if higher_in_controls > higher_in_cases:
        return higher_in_controls, -1, downwards
    return higher_in_cases, 1, upwards


def _ascent(matrix: np.ndarray, radius: float, converge: bool) -> np.ndarray:
    """Thresholded power iteration from the top eigenvector, on the matrix shifted to have no negative eigenvalue."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    shift = max(0 if converge else PUBLISHED_SHIFT, -eigenvalues[0])
    n_steps = CONVERGED_STEPS if converge else PUBLISHED_STEPS
    tolerance = CONVERGED_TOLERANCE if converge else PUBLISHED_TOLERANCE
    vector = eigenvectors[:, -1]
    for _ in range(n_steps):
        previous = vector
        vector = threshold(matrix @ vector + shift * vector, radius)
        if np.abs(vector - previous).sum() <= tolerance:
            break
    return vector


def threshold(values: np.ndarray, radius: float) -> np.ndarray:
    """The soft threshold, found by bisection, that leaves a unit vector with L1 norm `radius`."""

    def unit(cut: float) -> np.ndarray:
        kept = np.sign(values) * np.maximum(np.abs(values) - cut, 0)
        return kept / np.linalg.norm(kept)

    if np.abs(unit(0)).sum() <= radius:
        return unit(0)
    low = 0.0
    high = np.abs(values).max()
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if np.abs(unit(middle)).sum() > radius * (1 + 1e-15):  # By more than rounding.
            low = middle
        else:
            high = middle
    return unit(low)


def relation(
    values: np.ndarray, kind: str = "correlation", estimator: str = "pearson", beta: float | None = None
) -> np.ndarray:
    """One group's gene-gene matrix: covariance, correlation, or with `beta` the adjacency |r|^beta."""
    if kind == "covariance":
        return np.cov(values.T)
    columns = [scores(column, estimator) for column in values.T]
    matrix = np.array(columns) @ np.array(columns).T
    return matrix if beta is None else np.abs(matrix) ** beta


def scores(column: np.ndarray, estimator: str) -> np.ndarray:
    """One gene as a unit vector, whose product with another's is their correlation."""
    if np.ptp(column) == 0:
        return 0.0 * column
    if estimator == "spearman":
        column = rankdata(column)
    from_median = column - np.median(column)
    median_deviation = np.median(np.abs(from_median))
    if estimator == "bicor" and median_deviation > 0:
        u = from_median / (9 * median_deviation)
        centred = np.where(np.abs(u) < 1, from_median * (1 - u**2) ** 2, 0)
    else:
        centred = column - column.mean()
    return centred / np.linalg.norm(centred)
