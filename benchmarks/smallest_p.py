"""The combined p-value of a huge change in one of six levels, at 99 permutations. Usage: smallest_p [REPETITIONS]"""

import sys

import numpy as np
import pandas as pd

from benchmarks.trials import p_value, plan_for, repeated
from benchmarks.validity import Trial

TESTS = {"adaptive": {"method": "adaptive"}, "sled": {}, "sled, c = 0.5": {"sparsity": 0.5}}


def p_values(number):
    """In the first level's cases, a new factor of either sign carries 90% of the variance of half the genes."""
    trial = Trial(number, (30, 30)).levels(6)
    factor = np.outer(trial.rng.normal(size=30), trial.rng.choice([-1, 1], 20))
    trial.values[:30, :20] = (trial.values[:30, :20] + 3 * factor) / 10**0.5
    plans = {name: plan_for(trial.values, trial.sheet, number, **trial.options, **test) for name, test in TESTS.items()}
    return {name: p_value(plan, 0) for name, plan in plans.items()}


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 120
    for name, found in pd.DataFrame(repeated(p_values, range(count))).items():
        print(f"{name}: p = 0.01 in {(found <= 0.01).sum()} of {count} studies; the largest is {found.max():.2f}")
