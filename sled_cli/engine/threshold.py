"""The soft threshold that gives a unit vector a wanted L1 norm."""

import math

import numpy as np

from sled_cli.engine.compiled import kernel
from sled_cli.engine.lanes import WIDTH, add_product, is_below, larger, largest, load, magnitude, spread, total


@kernel
def soft_threshold(values: np.ndarray, size: int, radius: float, guess: float, result: np.ndarray) -> float:
    """Write the thresholded unit vector of values[:size] to `result`, and return the threshold.

    The threshold has a closed form once the survivors are known. Starting from a nearby `guess` finds them in two
    or three passes, which is quicker than a sort. It is carried as a depth below the largest magnitude, so that
    nearly equal values keep their precision.
    """
    peaks = zeros = spread(0.0)
    for i in range(0, size, WIDTH):
        peaks = larger(peaks, magnitude(load(values, i, size)))
    peak = largest(peaks)
    squared_radius = radius * radius
    shallow, deep = 0.0, math.inf
    depth = peak - guess if 0 < guess < peak else peak
    solved_for = -1.0
    tied = False
    for _ in range(200):
        counts = firsts = seconds = zeros
        for i in range(0, size, WIDTH):
            below = spread(peak) - magnitude(load(values, i, size))
            survives = is_below(below, spread(depth))
            counts, firsts = counts + survives, firsts + survives * below
            seconds = add_product(seconds, survives * below, below)
        survivors, first, second = total(counts), total(firsts), total(seconds)
        if survivors == solved_for or survivors == 0:
            break
        mean = first / survivors
        scatter = max(second - first * mean, 0.0)
        l1 = survivors * (depth - mean)
        excess = l1 * l1 / (scatter + l1 * (depth - mean)) / squared_radius - 1
        if abs(excess) < 1e-14 or (excess < 0 and depth == peak):
            break
        if excess > 0 and second == 0:
            tied = True
            break
        if excess > 0:
            deep = depth
        else:
            shallow = depth
        proposal = math.inf
        if survivors > squared_radius:
            proposal = mean + radius * math.sqrt(scatter / (survivors * (survivors - squared_radius)))
        if shallow <= proposal <= min(deep, peak):
            depth, solved_for = proposal, survivors
        else:
            depth, solved_for = (peak if deep > peak else (shallow + deep) / 2), -1.0
    if tied:
        _share_among_ties(values, size, peak, radius, result)
        return peak * (1 - 1e-15)
    squares = zeros
    for i in range(0, size, WIDTH):
        kept = larger(spread(depth) - (spread(peak) - magnitude(load(values, i, size))), zeros)
        squares = add_product(squares, kept, kept)
    length = math.sqrt(total(squares))
    shrink = 1 / length if length > 0 else 0.0
    for i in range(size):
        result[i] = math.copysign(max(depth - (peak - abs(values[i])), 0.0) * shrink, values[i])
    return peak - depth


@kernel
def _share_among_ties(values: np.ndarray, size: int, peak: float, radius: float, result: np.ndarray) -> None:
    """More values tie for the top than the radius admits: the first few share the weight, the next takes the rest."""
    whole = int(radius * radius)
    share = (radius + math.sqrt((whole + 1 - radius * radius) / whole)) / (whole + 1)
    rest = max(radius - whole * share, 0.0)
    seen = 0
    for i in range(size):
        result[i] = 0.0
        if abs(values[i]) == peak and seen <= whole:
            result[i] = math.copysign(share if seen < whole else rest, values[i])
            seen += 1
