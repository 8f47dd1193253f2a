"""The top eigenpair of a small symmetric tridiagonal matrix T.

beside[i] joins the rows i and i + 1, and is not negative. T is scaled so that no |diagonal[i]| + 2 beside[i] passes 1.
"""

import math

import numpy as np

from sled_cli.engine.compiled import kernel

# With that scaling no row's magnitudes add up to more, so no eigenvalue does.
EIGENVALUE_BOUND = 1.5
MAX_ITERATIONS = 100
# Convergence is cubic, so after a move of this share of the gap, the next would be lost in rounding.
LAST_MOVE = 1e-6
# A determinant is a product over the rows, so it is rescaled this often, to keep it from underflow.
ROWS_PER_RESCALING = 16
# These stand for 0 and for infinity where the arithmetic has to stay finite.
TINY = 1e-300
HUGE = 1e300
# Inverse iteration is shifted this far above the top, to be clear of its rounding. If a pivot is still not positive,
# the least stands in for it.
ABOVE_TOP = 4e-15
LEAST_PIVOT = 1e-18


@kernel
def top_eigenvalue(diagonal: np.ndarray, beside: np.ndarray) -> tuple[float, float]:
    """By Laguerre's method from above, on det(x I - T). Also gives the sum of 1 / gap over the other eigenvalues."""
    size = len(diagonal)
    top = EIGENVALUE_BOUND
    inverse_gaps = 0.0
    for _ in range(MAX_ITERATIONS):
        # The determinant of the first i rows, and its two derivatives, follow from those of one and two rows fewer.
        value = 1.0
        slope = curve = 0.0
        old_value = old_slope = old_curve = 0.0
        coupling = 0.0
        for i in range(size):
            shifted = top - diagonal[i]
            new_curve = shifted * curve + 2 * slope - coupling * old_curve
            new_slope = shifted * slope + value - coupling * old_slope
            new_value = shifted * value - coupling * old_value
            old_value = value
            old_slope = slope
            old_curve = curve
            value = new_value
            slope = new_slope
            curve = new_curve
            coupling = beside[i] * beside[i]
            if i % ROWS_PER_RESCALING == ROWS_PER_RESCALING - 1:
                shrink = 1 / (abs(value) + abs(slope) + TINY)
                value *= shrink
                slope *= shrink
                curve *= shrink
                old_value *= shrink
                old_slope *= shrink
                old_curve *= shrink
        if slope <= 0:  # It is positive from the top on, unless rounding cannot tell the top from the next.
            return top, HUGE
        inverse_gaps = abs(curve / (2 * slope))
        newton_move = value / slope
        discriminant = (size - 1) * (size - 1 - size * newton_move * curve / slope)
        move = size * newton_move / (1 + math.sqrt(max(discriminant, 0.0)))
        top -= move
        if abs(move) * max(inverse_gaps, 1.0) < LAST_MOVE:
            break
    return top, inverse_gaps


@kernel
def top_eigenvector(
    diagonal: np.ndarray, beside: np.ndarray, top: float, weights: np.ndarray, inverse_pivots: np.ndarray
) -> None:
    """Write the unit eigenvector to `weights`, by one inverse iteration from a vector of ones.

    Just above the top the matrix is definite and the solution positive, so elimination is stable.
    """
    size = len(diagonal)
    inverse_pivot = 0.0
    right_side = 0.0
    coupling = 0.0
    for i in range(size):
        right_side = 1.0 + coupling * inverse_pivot * right_side
        pivot = top + ABOVE_TOP - diagonal[i] - coupling * coupling * inverse_pivot
        inverse_pivot = 1 / max(pivot, LEAST_PIVOT)
        weights[i] = right_side
        inverse_pivots[i] = inverse_pivot
        coupling = beside[i]
    weight = 0.0
    squares = 0.0
    for i in range(size - 1, -1, -1):
        weight = (weights[i] + beside[i] * weight) * inverse_pivots[i]
        weights[i] = weight
        squares += weight * weight
    shrink = 1 / math.sqrt(squares)
    for i in range(size):
        weights[i] *= shrink
