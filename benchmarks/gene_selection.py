"""How well selection frequency finds planted genes, and whether cross-validation follows the planted size."""

import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from benchmarks.data import example_data
from sled_cli import SledWarning, sled_test
from sled_cli.commands.robustness import robustness
from sled_cli.commands.tune import tune
from sled_cli.config.robustness import RobustnessSettings
from sled_cli.config.tune import TuneSettings
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign

STUDIES = 20


def as_files(draw, folder):
    for name, values in (("cases", draw.cases), ("controls", draw.controls)):
        pd.DataFrame(values).add_prefix("gene").add_prefix(name, axis=0).to_parquet(folder / name)
    return {"cases": folder / "cases", "controls": folder / "controls", "out": folder, "force": True, "workers": 1}


def separation(folder, name, design, size, **options):
    found, areas = [], []
    for seed in range(STUDIES):
        draw = design.draw(np.random.default_rng(seed), size, size)
        found.append(sled_test(draw.cases, draw.controls, permutations=199, **options).p_value <= 0.05)
        brief = {"repeats": 1, "permutations": 1, "grid": 0.3, "shrink": 0.01}
        genes = robustness(build(RobustnessSettings, as_files(draw, folder) | options | brief), Notices()).stability
        planted = draw.weights[genes.gene.str.removeprefix("gene").astype(int)] > 0
        wins = mannwhitneyu(genes.selection_frequency[planted], genes.selection_frequency[~planted]).statistic
        areas.append(wins / planted.sum() / (~planted).sum())
    print(f"{name}: power {np.mean(found):.2f}, AUC mean {np.mean(areas):.3f}, least {min(areas):.3f}", flush=True)


def main(folder):
    rng = np.random.default_rng(0)
    noise, real = rng.normal(size=(2000, 100)), example_data()[:, rng.choice(2000, 100, replace=False)]
    separation(
        folder,
        "block difference, covariance",
        PaperDesign("block-diagonal", "block", "normal", 100),
        100,
        relation="covariance",
        sparsity=0.3,
    )
    separation(folder, "factor in 15 of 100 independent genes", PlantedDesign(noise, 15, 0.5), 50, sparsity=0.2)
    separation(
        folder, "factor in 15 of 100 real genes, whitened", PlantedDesign(real, 15, 0.6), 39, sparsity=0.25, whiten="on"
    )
    for planted in (5, 15, 40):
        draws = (
            PlantedDesign(noise, planted, 0.5).draw(np.random.default_rng(seed), 80, 80) for seed in range(STUDIES)
        )
        tables = (tune(build(TuneSettings, as_files(draw, folder)), Notices()) for draw in draws)
        chosen = [table.sparsity[table.chosen].item() for table in tables]
        print(
            f"{planted} planted genes: chosen c has median {np.median(chosen):.2f}, from {min(chosen):.2f} "
            f"to {max(chosen):.2f}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
