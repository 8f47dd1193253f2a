"""Studies of single cells with a known answer: real donors of one cell type, dealt to two groups at random."""

from functools import cache
from typing import NamedTuple

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.data import folder_of
from sled_cli.stats.cells.reduction import DonorCells

CELL_TYPES = (
    ("covid_cells", "Mono_Classical"),
    ("covid_cells", "CD4_Mem"),
    ("covid_cells", "NK"),
    ("pbmc_cells", "cd4nc"),
    ("pbmc_cells", "bmem"),
    ("pbmc_cells", "monoc"),
)
MODULE_SIZE = 30
FEWEST_CELLS = 10
# Modules are drawn from the genes with reads in this share of the cells.
WELL_SEEN = 0.15
# Counts are shuffled among so many cells of like depth.
ALIKE_IN_DEPTH = 10


class Background(NamedTuple):
    donors: list[np.ndarray]  # cells by genes
    genes: np.ndarray  # those that are well seen
    closeness: np.ndarray  # among them, |r| within donors


class Deal(NamedTuple):
    counts: sparse.csr_matrix
    sheet: pd.DataFrame  # donor and group, by cell
    modules: list[np.ndarray]  # each with its hubs first


@cache
def atlas(study):
    return anndata.read_h5ad(folder_of(study) / "cells.h5ad")


@cache
def background(study, cell_type):
    """Of a donor with several samples, only the largest."""
    cells = atlas(study)[atlas(study).obs.cell_type == cell_type]
    counts = cells.X.toarray()
    samples = cells.obs.get("sample", cells.obs.donor).to_numpy()
    donors = []
    for donor in sorted(set(cells.obs.donor)):
        largest = pd.Series(samples[cells.obs.donor == donor]).mode()[0]
        if np.sum(samples == largest) >= FEWEST_CELLS:
            donors.append(counts[samples == largest])
    genes = np.flatnonzero((counts > 0).mean(axis=0) > WELL_SEEN)
    usual_depth = np.median(counts.sum(axis=1))
    matrices = []
    for donor in donors:
        reduced = DonorCells(sparse.csc_matrix(donor), donor.sum(axis=1), usual_depth, np.empty((len(donor), 0)))
        matrices.append(reduced.correlations(genes))
    return Background(donors, genes, np.abs(np.average(matrices, axis=0, weights=list(map(len, donors)))))


def neighbours(cells, rng):
    members = np.argsort(-cells.closeness[rng.integers(len(cells.genes))])[:MODULE_SIZE]
    hubs_first = np.argsort(-cells.closeness[np.ix_(members, members)].sum(axis=1))
    return cells.genes[members[hubs_first]]


def any_genes(cells, rng):
    return rng.choice(cells.genes, MODULE_SIZE, replace=False)


# Each of these alters one case's counts. `genes` are the first module's, and `half` a random half of all the genes.


def unchanged(counts, genes, half, rng):
    return counts


def shallower(counts, genes, half, rng):
    return rng.binomial(counts, 0.4)


def lower(counts, genes, half, rng):
    """Only the modules' genes are lowered, which is the hardest case for a test of the groups' balance."""
    counts[:, half] = rng.binomial(counts[:, half], 0.25)
    return counts


def fewer_cells(counts, genes, half, rng):
    return rng.permutation(counts)[: max(FEWEST_CELLS, len(counts) // 4)]


def donors_vary(counts, genes, half, rng):
    return rng.binomial(counts, 0.1 ** rng.random())


def cells_vary(counts, genes, half, rng):
    return rng.binomial(counts, 0.1 ** rng.random((len(counts), 1)))


def shuffled(counts, genes, share, rng):
    """That share of each gene's counts trade places among cells of like depth. A list of genes moves together."""
    by_depth = np.argsort(counts.sum(axis=1), kind="stable")
    runs = np.arange(len(counts)) * max(1, len(counts) // ALIKE_IN_DEPTH) // len(counts)
    for gene in genes:
        chosen = np.flatnonzero(rng.random(len(counts)) < share)
        partners = chosen[np.lexsort((rng.random(len(chosen)), runs[chosen]))]
        columns = np.atleast_1d(gene)
        counts[np.ix_(by_depth[chosen], columns)] = counts[np.ix_(by_depth[partners], columns)]
    return counts


ARTEFACTS = {
    "no difference": unchanged,
    "0.4 of the depth": shallower,
    "half the genes 4 times lower": lower,
    "a quarter of the cells": fewer_cells,
    "donors' depth varies tenfold": donors_vary,
    "cells' depth varies tenfold": cells_vary,
}
CHANGES = {
    "leave": lambda counts, genes, half, rng: shuffled(counts, genes[:2], 1, rng),
    "loss": lambda counts, genes, half, rng: shuffled(counts, genes[np.isin(genes, half)][:8], 1, rng),
    "weaken": lambda counts, genes, half, rng: shuffled(counts, genes, 0.25, rng),
    "split": lambda counts, genes, half, rng: shuffled(counts, [genes[np.isin(genes, half)][:8]], 1, rng),
}


def deal(cells, alteration, sizes, draws, rng):
    """`sizes` has the numbers of cases and controls, or is None for half of all each. `draws` makes each module."""
    modules = [draw(cells, rng) for draw in draws]
    half = rng.permutation(np.unique(modules))[::2]
    n_cases, n_controls = sizes or (len(cells.donors) // 2, len(cells.donors))
    chosen = rng.permutation(len(cells.donors))[: n_cases + n_controls]
    alter = (ARTEFACTS | CHANGES)[alteration]
    donors = [cells.donors[donor] for donor in chosen]
    donors[:n_cases] = [alter(counts.copy(), modules[0], half, rng) for counts in donors[:n_cases]]
    donor_of_cell = np.repeat(np.arange(len(donors)), list(map(len, donors)))
    sheet = pd.DataFrame({"donor": donor_of_cell, "group": np.where(donor_of_cell < n_cases, "case", "control")})
    return Deal(sparse.csr_matrix(np.vstack(donors)), sheet, modules)
