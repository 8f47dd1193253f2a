"""Time and memory on simulated atlases, on one core: python -m benchmarks.cell_speed. It writes 5 GB to $TMPDIR."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import anndata
import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.processes import measure
from sled_cli.commands.api_arguments import read_arguments
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.pipeline.planning import plan_run
from sled_cli.study.loader import Loader

DESIGN = {"group_column": "condition", "case": "case", "control": "control", "subject": "donor", "cells": "within"}
N_GENES = 2000
N_MODULES = 50


def simulate(folder, n_donors, cells_per_donor, n_genes):
    sizes = f"--n-cases {n_donors // 2} --n-controls {n_donors // 2} --cells-per-donor {cells_per_donor}"
    arguments = f"simulate {sizes} --genes {n_genes} --cell-types 1 --force --quiet --out".split()
    subprocess.run([sys.executable, "-m", "sled_cli", *arguments, folder], check=True)
    return Path(folder) / "cells.h5ad"


def permutations(folder):
    """1,000 of 100 genes in 40 donors, with the test's set-up and its fit of the true labels."""
    for cells_per_donor in (100, 10_000):
        cells = anndata.read_h5ad(simulate(folder, 40, cells_per_donor, 200))
        options = DESIGN | {"method": "adaptive,sled", "module": list(cells.var_names[:100])}
        settings, given = read_arguments(RunSettings, cells, None, options)
        study = Loader(settings, Notices()).study(settings, given=given)
        for index, method in enumerate(settings.method):
            seconds = min(_seconds_to_test(plan_run(study, settings, None, Notices()), index) for _ in range(3))
            print(f"{method}, {len(study.genes)} genes, {cells.n_obs:,} cells: {seconds:.2f} s", flush=True)


def _seconds_to_test(plan, index):
    relabellings = plan.jobs[index].relabellings
    started = time.perf_counter()
    statistic = plan.statistic(index)
    assert statistic.parts[0].fits
    for block in range(relabellings.n_blocks):
        statistic.null(relabellings, block)
    return time.perf_counter() - started


def atlases(folder):
    """Whole runs with their reports. The modules cover all the genes, so that every count must be kept."""
    sets = Path(folder) / "all_genes.gmt"
    genes = np.array([f"gene{number:04d}" for number in range(1, N_GENES + 1)]).reshape(N_MODULES, -1)
    sets.write_text("".join(f"set{number}\t\t" + "\t".join(names) + "\n" for number, names in enumerate(genes)))
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in DESIGN.items()]
    for cells_per_donor in (500, 5000):
        path = simulate(folder, 200, cells_per_donor, N_GENES)
        command = ["-m", "sled_cli", "run", "--expression", path, "--modules", sets, *flags]
        out = Path(folder) / f"results{cells_per_donor}"
        seconds, megabytes = measure(*command, "--method", "adaptive", "--workers", 1, "--out", out)
        size = path.stat().st_size / 1e9
        print(
            f"{200 * cells_per_donor:,} cells, {size:.1f} GB on disk: {seconds:.0f} s, {megabytes:.0f} MB", flush=True
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, threadpool_limits(1):
        permutations(scratch)
        atlases(scratch)
