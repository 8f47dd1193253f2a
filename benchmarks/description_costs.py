"""The seconds that follow the permutations, on one core: tables, patterns, intervals and tested pairs."""

import time
import warnings
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.data import N_CASES, factor_data
from sled_cli import SledWarning, sled_test
from sled_cli.pipeline.collect import collect

SET_SIZE = 40
N_SETS = 100
REPEATS = 3


def described(values, **options):
    """Those seconds, and what was found."""
    starts = []

    def timed_collect(*arguments):
        starts.append(time.perf_counter())
        return collect(*arguments)

    with mock.patch("sled_cli.commands.run.collect", timed_collect):
        result = sled_test(values[:N_CASES], values[N_CASES:], **options)
    n_called = result.edges.called.sum()
    seconds = time.perf_counter() - starts[0]
    n_findings = (result.modules.q_value <= 0.05).sum()
    return seconds, f"{n_findings} findings, {n_called:,} called pairs"


def reversed_in_cases(values, genes):
    changed = values.copy()
    changed[:N_CASES, genes] *= -1
    return changed


def main():
    paper = factor_data()
    sets = np.arange(N_SETS * SET_SIZE).reshape(N_SETS, SET_SIZE)
    screen = reversed_in_cases(factor_data(sets.size), sets[:, :2].ravel())
    modules = {f"set {number}": genes.tolist() for number, genes in enumerate(sets)}
    jobs = {
        "paper-sized": (paper, {"sparsity": 0.1}),
        "paper-sized, with two genes reversed": (reversed_in_cases(paper, [0, 1]), {"sparsity": 0.1}),
        f"{N_SETS} sets of {SET_SIZE} genes, likewise": (screen, {"modules": modules, "method": "adaptive"}),
    }
    for name, (values, options) in jobs.items():
        seconds, found = zip(*(described(values, **options) for _ in range(REPEATS)))
        print(f"{name}: {np.median(seconds):.2f} s; {found[0]}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    with threadpool_limits(1):
        main()
