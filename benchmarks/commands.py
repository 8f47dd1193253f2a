"""Wall time and memory of whole commands, start-up included. Usage: commands [NAME...]"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from benchmarks.data import N_CASES, N_SAMPLES, example_data, factor_data
from benchmarks.processes import measure

LOAD = """
import sys
from sled_cli.config.study import StudySettings
from sled_cli.study.loader import Loader
from sled_cli.notices import Notices
from sled_cli.options import build
options = dict(expression=sys.argv[1], samples=sys.argv[2], group_column="group", case="a", control="b")
settings = build(StudySettings, options)
assert Loader(settings, Notices()).study(settings).values.shape == (1000, 60000)
"""
# With the garbage collector set as the command sets it.
NUMPY_ONLY = """
import gc, runpy
gc.set_threshold(100_000)
runpy.run_module("benchmarks.numpy_only", run_name="__main__")
gc.freeze()
"""
ARROW = """
import os, sys, pyarrow
from pyarrow import csv
pyarrow.set_cpu_count(os.cpu_count())
csv.read_csv(sys.argv[1], parse_options=csv.ParseOptions(delimiter="\\t"))
"""


def fresh_run(folder, *arguments, repeats=1):
    runs = [
        measure("-m", "sled_cli", "run", *arguments, "--workers", 1, "--out", tempfile.mkdtemp(dir=folder))
        for _ in range(repeats)
    ]
    return min(runs)


def two_files(folder, values, n_cases):
    frame = pd.DataFrame(values.T).add_prefix("sample").add_prefix("gene", axis=0)
    frame.iloc[:, :n_cases].to_parquet(folder / "a")
    frame.iloc[:, n_cases:].to_parquet(folder / "b")
    return "--cases", folder / "a", "--controls", folder / "b", "--no-report"


def modules(folder):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(500, 40))[:, rng.integers(40, size=20_000)] * rng.random(20_000)
    job = two_files(folder, values + 0.6 * rng.normal(size=values.shape), 250)[:-1]
    seconds, megabytes = measure("-m", "sled_cli", "modules", *job, "--out", folder / "modules")
    print(f"Modules of 20,000 genes by 500 samples: {seconds:.0f} s, {megabytes:.0f} MB")


def worth_of_the_kernels(folder):
    real = example_data()
    jobs = [
        ("paper-sized", factor_data(), N_CASES, 0.1, 1000),
        ("2,000 real genes", real, 37, 0.2, 1000),
        ("100 real genes", real[:, :100], 37, 0.2, 10_000),
    ]
    for name, values, n_cases, sparsity, count in jobs:
        ours = fresh_run(
            folder, *two_files(folder, values, n_cases), "--sparsity", sparsity, "--permutations", count, repeats=3
        )[0]
        plain = measure("-c", NUMPY_ONLY, folder / "a", folder / "b", sparsity, count, repeats=3)[0]
        print(
            f"{name}, {count:,} permutations: {ours:.1f} s; in NumPy alone {plain:.1f} s ({plain / ours:.1f} times)",
            flush=True,
        )


def sizing(folder):
    jobs = [
        (50, 79, 1000, ""),
        (50, 79, 1_000_000, ""),
        (1411, 537, 1000, ""),
        (1411, 537, 10_000, ""),
        (1411, 537, 1000, "adjacency"),
    ]
    jobs += [(5000, 537, 1000, ""), (5000, 537, 100, "adjacency"), (20_000, 537, 1000, ""), (200, 20_000, 1000, "")]
    for n_genes, n_samples, permutations, relation in jobs:
        job = two_files(folder, factor_data(n_genes, n_samples), int(n_samples * N_CASES / N_SAMPLES))
        seconds, megabytes = fresh_run(
            folder, *job, "--sparsity", 0.1, "--permutations", permutations, "--relation", relation or "correlation"
        )
        print(
            f"{n_genes:>6,} genes {n_samples:>6,} samples {permutations:>9,} permutations "
            f"{relation:<10}{seconds:>6.1f} s{megabytes:>6.0f} MB",
            flush=True,
        )


def loading(folder):
    values, samples = np.random.default_rng(0).normal(8, 2, (1000, 60_000)).round(3), [f"S{n}" for n in range(1000)]
    table = pa.table([[f"gene{n}" for n in range(60_000)], *values], ["gene", *samples])
    with pa.CompressedOutputStream(str(folder / "x.tsv.gz"), "gzip") as file:
        csv.write_csv(table, file, csv.WriteOptions(delimiter="\t"))
    pd.DataFrame({"sample": samples, "group": ["a", "b"] * 500}).to_csv(folder / "sheet.csv", index=False)
    seconds, megabytes = measure("-c", LOAD, folder / "x.tsv.gz", folder / "sheet.csv", repeats=3)
    arrow = measure("-c", ARROW, folder / "x.tsv.gz", repeats=3)[0]
    print(
        f"60,000 by 1,000 gzipped TSV to a validated study: {seconds:.1f} s, {seconds / arrow:.2f} times "
        f"pyarrow's {arrow:.1f} s; "
        f"peak {megabytes:.0f} MB, {megabytes * 1e6 / values.nbytes:.1f} times the matrix"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for benchmark in (modules, worth_of_the_kernels, sizing, loading):
            if benchmark.__name__ in sys.argv[1:] or not sys.argv[1:]:
                benchmark(Path(scratch))
