"""Recomputes the paper's power tables and its sensitivity to c, and prints the comparison. It resumes if stopped."""

import subprocess
import sys
import warnings
from functools import partial
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.trials import without_checks
from sled_cli import SledWarning, sled_test
from sled_cli.simulation.designs import PaperDesign

OUT = Path("sled_reproduction")
PAPER = Path(__file__).parent.parent / "tests" / "data" / "reference" / "paper_power.tsv"
COMMON = (
    "--relation covariance --align none --n-cases 100 --permutations 100 --repetitions 100 --genes 100,200,500 "
    "--base noisy-diagonal,block-diagonal,exp-decay,wgcna --blocks ten-blocks --support leading --quiet"
)
STUDIES = {
    "normal": "--difference block,spiked --sparsity 0.3 --method sled,max,mboot,ustat,sfrob,rproj",
    "others": "--difference block,spiked --sparsity 0.3 --distribution gamma,t,negative-binomial",
    "sensitivity": "--difference block --sparsity " + ",".join(f"{c / 100}" for c in range(10, 31, 2)),
}
CELL = ["distribution", "difference", "base", "genes", "method"]


def study(name):
    command = [sys.executable, "-m", "sled_cli", "power", *COMMON.split(), *STUDIES[name].split(), "--out", OUT / name]
    subprocess.run(command, check=True)
    return pd.read_csv(OUT / name / "power.tsv", sep="\t")


def power_of_one_draw(cell, draw):
    """As the paper did it: one pair of covariance matrices, kept for all 100 repetitions."""
    rng = np.random.default_rng(draw)
    design = PaperDesign(cell["base"], cell["difference"], cell["distribution"], cell["genes"])
    covariances = design.covariances(rng)
    options = {
        "method": cell["method"],
        "relation": "covariance",
        "align": "none",
        "sparsity": 0.3,
        "permutations": 100,
    }
    studies = (design.sample(rng, *covariances, 100, 100) for _ in range(100))
    with without_checks():
        tests = (sled_test(one.cases, one.controls, seed=seed, **options) for seed, one in enumerate(studies))
        return np.mean([test.p_value <= 0.05 for test in tests])


def main():
    ours = pd.concat([study("normal"), study("others")])
    both = ours[[*CELL, "power"]].merge(pd.read_csv(PAPER, sep="\t"), on=CELL, suffixes=("", "_paper"))
    both["gap"] = (both.power - both.power_paper).round(2)
    both.to_csv(OUT / "comparison.tsv", sep="\t", index=False)
    both["cell"] = both.power.map("{:.2f}".format) + " / " + both.power_paper.map("{:.2f}".format)
    print("Power, ours / the paper's")
    print(both.pivot(index=["distribution", "difference", "method"], columns=["base", "genes"], values="cell").to_csv())
    print("Mean absolute difference")
    summary = both.assign(gap=both.gap.abs(), wgcna=both.base == "wgcna").groupby(["wgcna", "method"]).gap
    print(summary.agg(["mean", "size"]).round(3).to_string())
    print("Gaps above 0.25")
    print(both[both.gap.abs() > 0.25].drop(columns="cell").to_string(index=False))
    with Pool() as pool:
        for cell in both[both.gap.abs() > 0.25][CELL].to_dict("records"):
            powers = pool.map(partial(power_of_one_draw, cell), range(20))
            print(
                *cell.values(),
                f"in 20 single draws: {min(powers):.2f} to {max(powers):.2f}, sd {np.std(powers, ddof=1):.2f}",
            )
    print("Sensitivity to c")
    print(
        study("sensitivity")
        .dropna(subset="sparsity")
        .pivot(index=["base", "genes"], columns="sparsity", values="power")
        .to_string()
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    main()
