"""How often a screen of 200 real sets finds anything when no set differs. Usage: null_screens [SCREENS] [TEST...]"""

import sys

import numpy as np

from benchmarks.data import backgrounds, gene_set
from benchmarks.trials import repeated
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import benjamini_hochberg, exceeds, p_value
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for

SETS, GENES, PERMUTATIONS, STOP_AFTER = 200, 20, 8000, 5
TESTS = {"sled": Setting(), "whitened": Setting(whitened=True), "adaptive": Setting("adaptive")}


def stopped_p_value(statistic, labels):
    """As --stop-after gives it, in steps smaller than a block, since most sets stop within a few permutations."""
    null, observed = np.empty(0), statistic.observed[0]
    while len(null) < len(labels) and exceeds(null, observed).sum() < STOP_AFTER:
        null = np.append(null, statistic.null(labels[len(null) : 3 * len(null) + 20], None).statistics)
    return p_value(null, observed, STOP_AFTER).value


def screen(task):
    test, number = task
    rng, name = np.random.default_rng([5, number]), list(backgrounds())[number % 3]
    samples, design = rng.permutation(len(backgrounds()[name]))[:80], Design(np.arange(80) < 35)
    relabellings = Relabellings(design, number, PERMUTATIONS)
    labels = np.vstack([relabellings.labels(block) for block in range(relabellings.n_blocks)])
    sets = (gene_set(rng, name, index % 2, GENES)[samples] for index in range(SETS))
    statistics = (statistic_for(values, design, (TESTS[test],), Engine(seed=number)) for values in sets)
    return benjamini_hochberg(np.array([stopped_p_value(one, labels) for one in statistics])).min() <= 0.05


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    for test in sys.argv[2:] or TESTS:
        found = repeated(screen, [(test, number) for number in range(count)])
        print(f"{test}: any q <= 0.05 in {np.mean(found):.3f} of {count} screens", flush=True)
