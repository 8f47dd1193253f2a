"""The benchmarks' workloads."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLE = Path(__file__).parent.parent / "example_data"
# The paper-sized job. Its cases come first.
N_SAMPLES = 537
N_CASES = 258


def factor_data(n_genes=1411, n_samples=N_SAMPLES):
    """The paper-sized job's values: three normal factors and noise."""
    rng = np.random.default_rng(1)
    loadings = np.stack([rng.uniform(0.3, 0.9, n_genes), rng.normal(0, 0.2, n_genes), rng.normal(0, 0.15, n_genes)])
    return rng.standard_normal((n_samples, 3)) @ loadings + 0.75 * rng.standard_normal((n_samples, n_genes))


def example_data():
    """The example's 79 samples by 2,000 genes, cases first."""
    return np.vstack([pd.read_parquet(EXAMPLE / f"{name}.parquet").to_numpy().T for name in ("cases", "controls")])


def full_study():
    """The folder with the whole leukemia study; docs/development.md says what it holds."""
    folder = os.environ.get("LEUKEMIA")
    if not folder:
        raise SystemExit("Set LEUKEMIA to the folder with the whole leukemia study (see docs/development.md).")
    return Path(folder)


def b_lineage():
    """Every gene in the 95 B-lineage samples."""
    expression = pd.read_csv(full_study() / "expression.tsv.gz", sep="\t", index_col=0)
    sheet = pd.read_csv(full_study() / "samples.tsv", sep="\t", dtype=str)
    return expression[sheet["sample"][sheet.lineage == "B"]]


def folder_of(name):
    """STUDIES names the folder of all but the leukemia study."""
    if name == "leukemia":
        return full_study()
    if not os.environ.get("STUDIES"):
        raise SystemExit("Set STUDIES to the folder with the other studies (see docs/development.md).")
    return Path(os.environ["STUDIES"], name)


def study(name, matrix="expression.tsv.gz"):
    """Samples by genes, and the sheet."""
    folder = folder_of(name)
    sheet = pd.read_csv(folder / "samples.tsv", sep="\t", dtype=str, index_col="sample")
    return pd.read_csv(folder / matrix, sep="\t", index_col=0)[sheet.index].T, sheet


@cache
def samples_of(name, column, level, n_genes=None):
    values, sheet = study(name)
    return values[sheet[column] == level].to_numpy()[:, :n_genes]


def backgrounds():
    """Samples of one kind each, so that any split of them has no true difference."""
    return {
        "leukemia": samples_of("leukemia", "lineage", "B", 2000),
        "thyroid": samples_of("thyroid", "group", "normal"),
        "breast": samples_of("breast", "subtype", "LumA"),
    }


@cache
def count_backgrounds():
    """Raw counts, samples by genes: two laboratories' cell lines, and each blood donor's cells summed."""
    import anndata  # Slow to import, and few benchmarks need it.

    counts, sheet = study("hapmap_counts", "counts.tsv.gz")
    cells = anndata.read_h5ad(folder_of("covid_cells") / "cells.h5ad")
    of_donor = pd.get_dummies(cells.obs["donor"]).to_numpy(float)
    return {
        "Pickrell": counts[sheet.study == "Pickrell"].to_numpy(int),
        "Montgomery": counts[sheet.study == "Montgomery"].to_numpy(int),
        "blood": np.asarray(of_donor.T @ cells.X).astype(int),
    }


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


@cache
def _scores(name):
    return standardised(backgrounds()[name])


def gene_set(rng, name, tight, size=40):
    """Its standardised values."""
    scores = _scores(name)
    return scores[:, chosen_genes(rng, scores, tight, size)]


def chosen_genes(rng, scores, tight, size):
    """Tight: the best connected of eight random genes, and then its nearest neighbours. Loose: any genes."""
    if not tight:
        return rng.choice(scores.shape[1], size, replace=False)
    closeness = np.abs(scores[:, rng.choice(scores.shape[1], 8)].T @ scores)
    nearest = np.argsort(-closeness, axis=1)[:, :size]
    return nearest[np.take_along_axis(closeness, nearest, 1).sum(axis=1).argmax()]


def module_values(expression):
    modules = pd.read_csv(EXAMPLE / "modules.tsv", sep="\t").groupby("module").gene
    return {name: expression.loc[genes].to_numpy().T for name, genes in modules}
