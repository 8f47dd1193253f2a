"""Where users wait, in turns with another version. Usage: release [PART...]

Each time is the median of its rounds, and each pair of figures has the release first.
"""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.data import N_CASES, N_SAMPLES, factor_data
from benchmarks.versions import HERE, Versions, release

ROUNDS = 3
# Genes, samples, permutations and rounds.
ADAPTIVE_JOBS = ((40, 100, 10_000, 5), (150, 100, 2000, 5), (1411, 537, 200, ROUNDS))


def pair_text(times, unit="s"):
    return f"{times[0]:.3g} and {times[1]:.3g} {unit} ({times[0] / times[1]:.2f} times)"


def sled_set_up(versions):
    options = {"sparsity": 0.1, "permutations": 100}
    studies = [factor_data(n_genes) for n_genes in (2000, 20_000)]
    versions.call(studies[0], N_CASES, **options)
    rounds = [[versions.seconds(values, N_CASES, **options) for values in studies] for _ in range(ROUNDS)]
    small, large = np.median(rounds, axis=0)
    print(f"sLED, 100 permutations: 2,000 genes {pair_text(small)}; 20,000 genes {pair_text(large)}")
    print(f"  ten times the genes take {large[0] / small[0]:.1f} and {large[1] / small[1]:.1f} times as long")


def adaptive_set_up(versions):
    options = {"method": "adaptive", "permutations": 1}
    versions.call(factor_data(600), N_CASES, **options)
    calls = versions.call(factor_data(20_000), N_CASES, **options)
    print(f"Adaptive set-up, 20,000 genes: {pair_text([call.seconds for call in calls])}")
    print(f"  peaks of {calls[0].megabytes:.0f} and {calls[1].megabytes:.0f} MB")


def compare_permutations(versions, values, count, n_rounds, **options):
    """What a permutation adds to a call, and the call's p-values."""
    n_cases = round(len(values) * N_CASES / N_SAMPLES)
    versions.call(values[:, :600], n_cases, permutations=10, **options)
    set_ups = []
    added = []
    for _ in range(n_rounds):
        set_ups.append(versions.seconds(values, n_cases, permutations=1, **options))
        calls = versions.call(values, n_cases, permutations=count, **options)
        added.append([call.seconds for call in calls] - set_ups[-1])
    milliseconds = 1000 * np.median(added, axis=0) / (count - 1)
    print(f"{options}, {values.shape[1]:,} genes in {len(values)} samples: {pair_text(milliseconds, 'ms')}")
    print(f"  set-up {pair_text(np.median(set_ups, axis=0))}; p-values {calls[0].p_value} and {calls[1].p_value}")


def adaptive_permutations(versions):
    for n_genes, n_samples, count, n_rounds in ADAPTIVE_JOBS:
        compare_permutations(versions, factor_data(n_genes, n_samples), count, n_rounds, method="adaptive")


def pearson(versions):
    compare_permutations(versions, factor_data(), 2000, 5, sparsity=0.1)


def example_seconds(checkout):
    """In a copy without kernels or caches: the first run, a later one, and one without the report."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("sled_cli", "configs", "example_data"):
            shutil.copytree(checkout / name, Path(folder, name), ignore=shutil.ignore_patterns("__pycache__"))
        environment = os.environ | {"HOME": folder, "XDG_CACHE_HOME": folder, "TMPDIR": folder, "NUMBA_CACHE_DIR": ""}
        command = [sys.executable, "-m", "sled_cli", "run", "--config", "configs/example.yaml"]
        times = []
        for options in (["--out", "first"], ["--out", "later"], ["--out", "bare", "--no-report"]):
            started = time.perf_counter()
            subprocess.run(command + options, cwd=folder, env=environment, check=True, capture_output=True)
            times.append(time.perf_counter() - started)
        return times


def first_minute(_):
    rounds = [[example_seconds(checkout) for checkout in (release(), HERE)] for _ in range(ROUNDS)]
    first, later, bare = np.transpose(rounds)
    for name, times in (("first run", first), ("later runs", later), ("report", later - bare)):
        print(f"The example's {name}: {pair_text(np.median(times, axis=1))}")


if __name__ == "__main__":
    for part in (sled_set_up, adaptive_set_up, adaptive_permutations, pearson, first_minute):
        if sys.argv[1:] and part.__name__ not in sys.argv[1:]:
            continue
        with tempfile.TemporaryDirectory() as scratch, contextlib.closing(Versions(Path(scratch))) as both:
            part(both)
            sys.stdout.flush()
