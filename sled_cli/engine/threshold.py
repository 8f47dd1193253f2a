"""The soft threshold that gives a unit vector a wanted L1 norm."""

import math

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import add_product, is_below, larger, largest, load, magnitude, spread, total
from sled_cli.engine.layout import WIDTH

# Only a safeguard. Where the closed form does not serve, a pass halves the bracket.
MAX_PASSES = 200
# A squared L1 norm that is within this share of the wanted one differs only by rounding.
NORM_TOLERANCE = 1e-14
# Where the survivors tie for the peak, the threshold is given as this share of it, so that they lie above.
JUST_BELOW_ONE = 1 - 1e-15
NOT_SOLVED = -1.0


@kernel
def soft_threshold(values: np.ndarray, size: int, radius: float, guess: float, result: np.ndarray) -> float:
    """Write the thresholded unit vector of values[:size] to `result`, and return the threshold.

    Its L1 norm is `radius`, or less if it needs no threshold. The threshold has a closed form once the survivors are
    known. Starting from a nearby `guess` finds them in two or three passes, which is quicker than a sort.

    The threshold is carried as a *depth* below the largest magnitude, and each magnitude as its *drop* from there, so
    that nearly equal values keep their precision. A survivor keeps depth - drop, and the L1 norm rises with the depth.
    """
    peaks = zeros = spread(0.0)
    for i in range(0, size, WIDTH):
        peaks = larger(peaks, magnitude(load(values, i, size)))
    peak = largest(peaks)
    squared_radius = radius * radius
    too_shallow = 0.0
    too_deep = math.inf
    depth = peak - guess if 0 < guess < peak else peak
    solved_for = NOT_SOLVED  # the number of survivors for which `depth` is the closed form
    is_tied = False
    for _ in range(MAX_PASSES):
        counts = drops = squared_drops = zeros
        for i in range(0, size, WIDTH):
            drop = spread(peak) - magnitude(load(values, i, size))
            survives = is_below(drop, spread(depth))  # Lanes cannot branch, so they multiply by this.
            counts = counts + survives
            drops = drops + survives * drop
            squared_drops = add_product(squared_drops, survives * drop, drop)
        survivors = total(counts)
        drop_sum = total(drops)
        drop_squares = total(squared_drops)
        if survivors == solved_for or survivors == 0:
            break

        mean_drop = drop_sum / survivors
        scatter = max(drop_squares - drop_sum * mean_drop, 0.0)
        l1_norm = survivors * (depth - mean_drop)
        squared_length = scatter + l1_norm * (depth - mean_drop)
        excess = l1_norm * l1_norm / squared_length / squared_radius - 1
        if abs(excess) < NORM_TOLERANCE:
            break
        if excess < 0 and depth == peak:  # It is within the radius with no threshold at all.
            break
        if excess > 0 and drop_squares == 0:  # Only the peaks survive, and they are still too many.
            is_tied = True
            break

        if excess > 0:
            too_deep = depth
        else:
            too_shallow = depth
        closed_form = math.inf
        if survivors > squared_radius:  # Fewer could not reach the radius at any depth.
            closed_form = mean_drop + radius * math.sqrt(scatter / (survivors * (survivors - squared_radius)))
        if too_shallow <= closed_form <= min(too_deep, peak):
            depth = closed_form
            solved_for = survivors
        else:
            depth = peak if too_deep > peak else (too_shallow + too_deep) / 2
            solved_for = NOT_SOLVED

    if is_tied:
        _share_among_ties(values, size, peak, radius, result)
        return peak * JUST_BELOW_ONE
    squares = zeros
    for i in range(0, size, WIDTH):
        drop = spread(peak) - magnitude(load(values, i, size))
        kept = larger(spread(depth) - drop, zeros)
        squares = add_product(squares, kept, kept)
    length = math.sqrt(total(squares))
    shrink = 1 / length if length > 0 else 0.0
    for i in range(size):
        kept_magnitude = max(depth - (peak - abs(values[i])), 0.0)
        result[i] = math.copysign(kept_magnitude * shrink, values[i])
    return peak - depth


@kernel
def _share_among_ties(values: np.ndarray, size: int, peak: float, radius: float, result: np.ndarray) -> None:
    """More values tie for the top than the radius admits: the first few share the weight, the next takes the rest."""
    n_sharing = int(radius * radius)
    # These solve n * share + rest = radius, and n * share^2 + rest^2 = 1.
    share = (radius + math.sqrt((n_sharing + 1 - radius * radius) / n_sharing)) / (n_sharing + 1)
    rest = max(radius - n_sharing * share, 0.0)
    n_seen = 0
    for i in range(size):
        result[i] = 0.0
        if abs(values[i]) == peak and n_seen <= n_sharing:
            result[i] = math.copysign(share if n_seen < n_sharing else rest, values[i])
            n_seen += 1
