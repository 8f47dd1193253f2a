"""The sLED statistic as the paper states it, in plain NumPy. It is for reading, and the tests hold the engine to it."""

import numpy as np
from scipy.stats import rankdata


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
    fits = []
    for sign in (1, -1):
        values, vectors = np.linalg.eigh(sign * matrix)
        vector, shift = vectors[:, -1], max(0 if converge else 1000, -values[0])
        for _ in range(100_000 if converge else 20):
            previous, vector = vector, threshold(sign * matrix @ vector + shift * vector, radius)
            if np.abs(vector - previous).sum() <= (1e-9 if converge else 1e-7):
                break
        fits.append((sign * vector @ matrix @ vector, sign, vector))
    return max(fits, key=lambda fit: fit[0])


def threshold(values: np.ndarray, radius: float) -> np.ndarray:
    """The soft threshold, found by bisection, that leaves a unit vector with L1 norm `radius`."""

    def unit(cut: float) -> np.ndarray:
        kept = np.sign(values) * np.maximum(np.abs(values) - cut, 0)
        return kept / np.linalg.norm(kept)

    low, high = 0.0, np.abs(values).max()
    if np.abs(unit(0)).sum() <= radius:
        return unit(0)
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (middle, high) if np.abs(unit(middle)).sum() > radius * (1 + 1e-15) else (low, middle)
    return unit(low)


def relation(
    values: np.ndarray, kind: str = "correlation", estimator: str = "pearson", beta: float | None = None
) -> np.ndarray:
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
    result = column - column.mean()
    deviation = np.median(np.abs(column - np.median(column)))
    if estimator == "bicor" and deviation > 0:
        u = (column - np.median(column)) / (9 * deviation)
        result = (column - np.median(column)) * (1 - u**2) ** 2 * (np.abs(u) < 1)
    return result / np.linalg.norm(result)
