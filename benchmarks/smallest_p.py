"""The combined p-value of a huge change in one of six levels, at 99 permutations. Usage: smallest_p [REPETITIONS]"""

import sys

import pandas as pd

from benchmarks.trials import p_value, plan_for, repeated
from benchmarks.validity import Trial

METHODS = ("sled", "adaptive")


def p_values(number):
    """In the first level's cases, a new factor carries nine tenths of the variance of half the genes."""
    trial = Trial(number, (30, 30)).levels(6)
    trial.values[:30, :20] = (trial.values[:30, :20] + 3 * trial.rng.normal(size=(30, 1))) / 10**0.5
    plan = plan_for(trial.values, trial.sheet, number, method=METHODS, **trial.options)
    return {method: p_value(plan, index) for index, method in enumerate(METHODS)}


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 120
    for method, found in pd.DataFrame(repeated(p_values, range(count))).items():
        print(f"{method}: p = 0.01 in {(found <= 0.01).sum()} of {count} studies; the largest is {found.max():.2f}")
