"""The benchmarks' workloads."""

import gzip
import os
from pathlib import Path

import numpy as np
import pandas as pd

EXAMPLE = Path(__file__).parent.parent / "example_data"


def factor_data(n_genes=1411, n_samples=537):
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


def pathways(expression, most_genes):
    lines = gzip.decompress((full_study() / "go_bp.gmt.gz").read_bytes()).decode().splitlines()
    sets = (line.split("\t")[2:] for line in lines)
    return [expression.index.get_indexer(genes) for genes in sets if len(genes) <= most_genes]


def module_values(expression):
    modules = pd.read_csv(EXAMPLE / "modules.tsv", sep="\t").groupby("module").gene
    return {name: expression.loc[genes].to_numpy().T for name, genes in modules}
