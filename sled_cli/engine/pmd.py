"""The penalised matrix decomposition's ascent: soft-threshold (A + shift I) v, again and again, for A = D and -D."""

import numpy as np

from sled_cli.engine.ascent import Ascent, first_steps
from sled_cli.engine.differences import Differences, FactoredDifferences
from sled_cli.engine.full_ascent import ascend_all
from sled_cli.engine.lanczos import Spectrum
from sled_cli.engine.solution import Solution
from sled_cli.engine.working_set import settle_all

# The published recipe, which gives R's numbers. Its shift is in the data's units.
PUBLISHED_SHIFT = 1000.0
PUBLISHED_STEPS = 20
PUBLISHED_MOVE = 1e-7
# A fixed point can take thousands of small steps. A fit that needs more than these is reported as not converged.
CONVERGED_STEPS = 100_000
CONVERGED_MOVE = 1e-9


def solve_pmd(stack: Differences, spectrum: Spectrum, radius: float, converge: bool) -> Solution:
    """Ascend from each extreme eigenvector, among unit vectors of L1 norm up to `radius`. Values are in stack units.

    With `converge`, take the least valid shift and go on to a fixed point. Without it, follow the published recipe.
    """
    solution = Solution.empty(stack.count, stack.n_genes)
    ascent = _begin_ascent(stack, spectrum, radius, converge, solution.sensitivity)
    if converge and isinstance(stack, FactoredDifferences):
        settle_all(stack.factors, ascent, spectrum.values, solution)
    else:
        ascend_all(stack, ascent, spectrum.values, solution)
    if not converge:  # The published recipe promises 20 steps, not a fixed point.
        solution.converged[:] = True
    return solution


def _begin_ascent(
    stack: Differences, spectrum: Spectrum, radius: float, converge: bool, sensitivity: np.ndarray
) -> Ascent:
    least_shift = 0.0 if converge else PUBLISHED_SHIFT / stack.unit
    # The other end's eigenvalue is the shift that just makes A + shift I positive semidefinite.
    shifts = np.maximum(spectrum.values[:, ::-1], least_shift)
    signs = np.array([1, -1])
    vectors, moves = first_steps(spectrum.vectors, radius, sensitivity)
    # A target's scale does not affect the step, and dividing by shift + 1 keeps it near 1.
    return Ascent(
        vectors=vectors,
        moves=moves,
        keep=shifts / (shifts + 1),
        push=signs / (shifts + 1),
        radius=radius,
        steps=CONVERGED_STEPS if converge else PUBLISHED_STEPS,
        least_move=CONVERGED_MOVE if converge else PUBLISHED_MOVE,
    )
