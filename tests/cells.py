"""Small atlases of single cells, and the test of them written out plainly."""

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from sled_cli import sled_test
from sled_cli.commands.api_arguments import read_arguments
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.simulation.atlas import CELL_CHANGES, Atlas
from sled_cli.study.loader import Loader
from tests.support import with_plain_strings

DESIGN = {"group_column": "condition", "case": "case", "control": "control", "subject": "donor", "cells": "within"}
FLAGS = "--group-column condition --case case --control control --subject donor"
MODULE = [f"g{number}" for number in range(20)]
SETS = {"first": MODULE, "second": [f"g{number}" for number in range(20, 40)]}


def atlas(change="none", n_donors=16, n_cells=60, n_types=1, n_genes=80, seed=0):
    """An AnnData. Half the donors are cases, and any change is in the first genes of the type t0."""
    model = Atlas(n_genes, n_donors // 2, n_donors // 2, n_cells * n_types, n_types, CELL_CHANGES[change])
    batches = list(model.batches(np.random.default_rng(seed)))
    rows = [
        (f"d{seed}_{batch.donor}", "case" if batch.donor < model.n_cases else "control", f"t{batch.cell_type}")
        for batch in batches
        for _ in batch.counts
    ]
    cells = pd.DataFrame(rows, columns=["donor", "condition", "cell_type"]).rename(index="c{}".format)
    return with_counts(np.vstack([batch.counts for batch in batches]), cells)


def with_counts(counts, cells):
    genes = pd.DataFrame(index=[f"g{number}" for number in range(counts.shape[1])])
    return anndata.AnnData(sparse.csr_matrix(counts), with_plain_strings(cells), with_plain_strings(genes))


def thinned(data, chance, seed=0):
    """The cases keep each read with this chance, which is one number or one for each gene."""
    counts = data.X.toarray()
    is_case = (data.obs.condition == "case").to_numpy()
    counts[is_case] = np.random.default_rng(seed).binomial(counts[is_case], chance)
    return with_counts(counts, data.obs)


def donor_numbers(data):
    return data.obs.donor.str.split("_").str[1].astype(int)


def _options(options):
    genes = {} if "modules" in options else {"module": MODULE}
    return DESIGN | genes | {"method": "adaptive", "permutations": 99} | options


def run_on(data, **options):
    return sled_test(data, **_options(options))


def study_of(data, **options):
    """The loaded study, and what was said of it."""
    settings, given = read_arguments(RunSettings, data, None, _options(options))
    notices = Notices()
    return Loader(settings, notices).study(settings, given=given), notices


def matrices_of(study, module=0):
    return study.donors.matrices(np.arange(len(study.samples)), study.modules[module].genes)


def said(messages, text):
    return any(text in message for message in messages)


def with_twins(data):
    """Each case has a control with the same depths and the same sums, so that nothing is evened."""
    cases = data[data.obs.condition == "case"]
    counts = cases.X.toarray()
    twins = counts.copy()
    for rows in cases.obs.groupby("donor").indices.values():
        # Two genes trade their counts between cells so that every cell keeps its depth, and every gene its sum.
        moved = np.minimum(twins[rows[::2][: len(rows) // 2], 0], twins[rows[1::2], 1])
        first, second = rows[::2][: len(rows) // 2], rows[1::2]
        twins[first, 0] -= moved
        twins[first, 1] += moved
        twins[second, 0] += moved
        twins[second, 1] -= moved
    controls = cases.obs.assign(condition="control", donor=cases.obs.donor + "twin").rename(index="{}twin".format)
    return with_counts(np.vstack([counts, twins]), pd.concat([cases.obs, controls]))


def plain_correlations(data, genes, covariates=lambda cells: np.empty((len(cells), 0))):
    """Each donor's matrix and freedom, by its name."""
    depths = data.X.toarray().sum(axis=1)
    logs = np.log1p(data[:, genes].X.toarray() / depths[:, None] * np.median(depths))
    donors = {}
    for donor, rows in data.obs.groupby("donor").indices.items():
        model = np.column_stack([np.ones(len(rows)), np.log(depths[rows]), covariates(data.obs.iloc[rows])])
        residuals = logs[rows] - model @ np.linalg.lstsq(model, logs[rows], rcond=None)[0]
        with np.errstate(invalid="ignore"):
            matrix = np.nan_to_num(np.corrcoef(residuals.T))
        np.fill_diagonal(matrix, 1)
        donors[donor] = (matrix, len(rows) - 1 - np.linalg.matrix_rank(model))
    return donors
