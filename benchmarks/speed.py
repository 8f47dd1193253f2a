"""Time per permutation on one core, beside the dense baseline and the R package. Usage: speed [PART...]"""

import cProfile
import pstats
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.baseline import dense_statistic
from benchmarks.data import N_CASES, N_SAMPLES, example_data, factor_data
from sled_cli import SledWarning, sled_test
from sled_cli.engine.differences import FactoredDifferences
from sled_cli.stats.design import Design
from sled_cli.stats.inference.relabelling import BLOCK, Relabellings
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for

R_SCRIPT = """
args <- commandArgs(TRUE)
if (!requireNamespace("sLED", quietly = TRUE)) quit(status = 3)
z <- matrix(readBin(args[1], "double", 537 * 1411), 537, byrow = TRUE)
beta <- as.numeric(args[2])
time <- system.time(fit <- sLED::sLED(z[259:537, ], z[1:258, ], beta, sumabs.seq = 0.1, npermute = 9, verbose = FALSE))
cat(time[["elapsed"]] / 10, sprintf("%.12g", fit$Tn))
"""


def seconds(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def engine(values, n_cases, permutations, **options):
    """The whole call counts: checks, preparation, the observed fit and the tables."""
    return (
        seconds(lambda: sled_test(values[:n_cases], values[n_cases:], permutations=permutations, **options))
        / permutations
    )


def best_engine(*arguments, **options):
    return min(engine(*arguments, **options) for _ in range(3))


def baseline(values, n_cases, count, **options):
    labels = np.random.default_rng(0).permuted(np.tile(np.arange(len(values)) < n_cases, (count, 1)), axis=1)
    return seconds(lambda: [dense_statistic(values, row, **options) for row in labels]) / count


def r_package(values, beta):
    """Seconds a permutation and the statistic, or None if the authors' package is not installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        values.tofile(Path(folder, "z"))
        Path(folder, "time.R").write_text(R_SCRIPT)
        result = subprocess.run(["Rscript", "time.R", "z", str(beta)], cwd=folder, capture_output=True, text=True)
    if result.returncode == 3:
        return None
    result.check_returncode()
    return tuple(map(float, result.stdout.split()))


def against_the_baseline(paper):
    real = example_data()
    jobs = [
        ("paper-sized, correlation", paper, N_CASES, 2000, 10, {"sparsity": 0.1}, 0),
        ("paper-sized, covariance", paper, N_CASES, 2000, 10, {"sparsity": 0.1, "relation": "covariance"}, -1),
        (
            "paper-sized, adjacency 6.5",
            paper,
            N_CASES,
            200,
            10,
            {"sparsity": 0.1, "relation": "adjacency", "beta": 6.5},
            6.5,
        ),
        ("50 genes, 79 samples", real[:, :50].copy(), 37, 10_000, 200, {"sparsity": 0.2}, None),
        ("2,000 real genes, 79 samples", real, 37, 2000, 10, {"sparsity": 0.2}, None),
    ]
    print(f"{'job':<32}{'sled ms':>9}{'dense ms':>10}{'ratio':>7}{'R ms':>8}{'ratio':>7}  statistic against R")
    for name, values, n_cases, permutations, count, options, beta in jobs:
        pairs = [
            (engine(values, n_cases, permutations, **options), baseline(values, n_cases, count, **options))
            for _ in range(3)
        ]
        ours, dense = np.min(pairs, axis=0)
        line = f"{name:<32}{ours * 1e3:>9.3f}{dense * 1e3:>10.1f}{dense / ours:>7.1f}"
        if beta is not None and (measured := r_package(values, beta)):
            statistic = sled_test(values[:n_cases], values[n_cases:], permutations=1, **options).statistic
            line += f"{measured[0] * 1e3:>8.0f}{measured[0] / ours:>7.0f}  {abs(statistic / measured[1] - 1):.0e}"
        print(line, flush=True)


def where_the_time_goes(paper):
    """Of a whole call on the paper-sized job. Each step is given with all that it calls."""
    permutations = 2000
    engine(paper, N_CASES, 10, sparsity=0.1)
    profile = cProfile.Profile()
    profile.runcall(engine, paper, N_CASES, permutations, sparsity=0.1)
    times = Counter()
    for (_, _, function), (*_, seconds_within, _) in pstats.Stats(profile).stats.items():
        times[function] += seconds_within
    steps = {
        "products with D": times["apply"],
        "the PMD's steps": times["_ascend_members"],
        "the rest of the permutations": times["permuted"] - times["apply"] - times["_ascend_members"],
        "checks, descriptions and tables": times["sled_test"] - times["permuted"],
    }
    for name, spent in steps.items():
        print(f"{name}: {spent / permutations * 1e3:.2f} ms a permutation, {spent / times['sled_test']:.0%}")


def other_paths(paper):
    """Each is timed in turns with Pearson and the dense baseline. Set-up counts, so slow paths get long runs too."""
    paths = [
        ({"correlation": "spearman"}, 200),
        ({"correlation": "bicor"}, 200),
        ({"solver": "pmd-converged"}, 100),
        ({"whiten": "on"}, 300),
        ({"method": "adaptive"}, 300),
    ]
    for options, count in paths:
        engine(paper, N_CASES, 1, sparsity=0.1, **options)
        rounds = [
            (engine(paper, N_CASES, count, sparsity=0.1, **options), engine(paper, N_CASES, 1000, sparsity=0.1))
            for _ in range(1 + (count == 200))
        ]
        (ours, pearson), dense = np.min(rounds, axis=0), baseline(paper, N_CASES, 10, sparsity=0.1)
        print(
            f"{options}: {ours * 1e3:.1f} ms, {ours / pearson:.1f} times Pearson, {ours / dense:.2f} of dense",
            flush=True,
        )


def products_in(function):
    """How many products with D it takes. Each is two passes over the samples, or 4np operations at the least."""
    apply, products = FactoredDifferences.apply, []
    FactoredDifferences.apply = lambda stack, vectors, members: (
        products.append(len(members)) or apply(stack, vectors, members)
    )
    function()
    FactoredDifferences.apply = apply
    return sum(products)


def sharing(paper):
    grid = [c / 100 for c in range(10, 31, 2)]
    apart = sum(best_engine(paper, N_CASES, 300, sparsity=c) for c in grid)
    together = best_engine(paper, N_CASES, 300, sparsity=grid)
    print(f"Eleven sparsities in one run cost {together / apart:.0%} of eleven runs")
    one, two = np.min(
        [[engine(paper, N_CASES, 6000, sparsity=0.1, workers=workers) for workers in (1, 2)] for _ in range(3)], axis=0
    )
    print(f"Two workers give {one / two:.2f} times one")


def growth_with_genes():
    """The two sizes take turns, block by block, so that a change in the machine's speed reaches both."""
    square, sizes = np.ones((2048, 2048), np.float32), (2000, 20_000)
    print(f"Peak GEMM: {2 * 2048**3 / min(seconds(lambda: square @ square) for _ in range(5)) / 1e9:.0f} GFLOP/s")
    design = Design(np.arange(N_SAMPLES) < N_CASES)
    relabellings = Relabellings.plan(design, 1, 1000)
    pair = [statistic_for(factor_data(size), design, (Setting(sparsity=0.1),), Engine()) for size in sizes]
    blocks = [[partial(one.null, relabellings.labels(block), None) for one in pair] for block in range(4)]
    # The first block also pays for the observed fit, so it only counts products.
    products = [products_in(run) / BLOCK for run in blocks[0]]
    times = np.mean([[seconds(run) for run in block] for block in blocks[1:]], axis=0) / BLOCK
    for size, count, each in zip(sizes, products, times):
        rate = count * 4 * N_SAMPLES * size / each / 1e9
        print(
            f"{size:,} genes: {each * 1e3:.1f} ms ({each / times[0]:.1f} times), {count:.1f} products, {rate:.0f} "
            "GFLOP/s"
        )


def other_solvers():
    real = example_data()
    jobs = [
        (200, 1000, {"solver": "pmd-converged"}),
        (200, 1000, {"solver": "l0"}),
        (200, 2000, {"correlation": "spearman"}),
    ]
    jobs += [
        (200, 2000, {"correlation": "bicor"}),
        (200, 10_000, {}),
        *((size, 10, {"solver": "fps"}) for size in (30, 100, 200)),
    ]
    for size, count, options in jobs:
        engine(real[:, :30], 37, 1, sparsity=0.3, **options)
        job = partial(engine, real[:, :size], 37, sparsity=0.3, **options)
        added = (count * job(count) - job(1)) / (count - 1)  # The checks would outweigh so few permutations.
        print(f"{size} genes, 79 samples, c = 0.3, {options}: {added * 1e3:.2f} ms", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    paper_sized = factor_data()
    parts = {
        "baseline": partial(against_the_baseline, paper_sized),
        "profile": partial(where_the_time_goes, paper_sized),
        "paths": partial(other_paths, paper_sized),
        "growth": growth_with_genes,
        "sharing": partial(sharing, paper_sized),
        "solvers": other_solvers,
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
