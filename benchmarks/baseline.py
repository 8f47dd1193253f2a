"""The dense baseline: np.corrcoef per group, one eigsh for both ends, and 20 dense steps per sign."""

import numpy as np
from scipy.sparse.linalg import eigsh


def threshold(values, radius):
    """The closed form after a sort."""
    magnitudes = np.abs(values)
    ordered = np.sort(magnitudes)[::-1]
    following = np.append(ordered[1:], 0)
    counts = np.arange(1, len(values) + 1)
    sums, squares = ordered.cumsum(), (ordered**2).cumsum()
    too_wide = (sums - counts * following) ** 2 > radius**2 * (squares - 2 * following * sums + counts * following**2)
    last = too_wide.argmax()
    if too_wide[last]:
        count = last + 1
        cut = (sums[last] - radius * ((count * squares[last] - sums[last] ** 2) / (count - radius**2)) ** 0.5) / count
        values = np.copysign(np.maximum(magnitudes - cut, 0), values)
    return values / np.linalg.norm(values)


def dense_statistic(values, is_case, sparsity, relation="correlation", beta=None):
    relate = np.cov if relation == "covariance" else np.corrcoef
    cases, controls = relate(values[is_case].T), relate(values[~is_case].T)
    difference = np.abs(cases) ** beta - np.abs(controls) ** beta if beta else cases - controls
    eigenvalues, eigenvectors = eigsh(difference, 2, which="BE")
    radius = sparsity * values.shape[1] ** 0.5
    best = -np.inf
    for sign, end in ((1, 1), (-1, 0)):
        vector, shift = eigenvectors[:, end], max(1000, -sign * eigenvalues[1 - end])
        for _ in range(20):
            vector = threshold(sign * (difference @ vector) + shift * vector, radius)
        best = max(best, sign * vector @ difference @ vector)
    return best
