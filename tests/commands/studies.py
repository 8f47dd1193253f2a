"""Small studies with a known difference, and plain versions of what the commands compute from them."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd

from sled_cli import SledWarning

TWO_FILES = "--cases cases.tsv --controls controls.tsv"


def noise(prefix, n_samples, n_genes, seed):
    """Samples by genes, which are named g0, g1 and so on."""
    values = np.random.default_rng(seed).normal(size=(n_samples, n_genes))
    return pd.DataFrame(values).add_prefix("g").add_prefix(prefix, axis=0)


def tie(frame, genes, strength=2.0, seed=0):
    """Adds one factor to the genes with these numbers."""
    genes = list(genes)
    factor = np.random.default_rng([seed, len(frame), *genes]).normal(size=(len(frame), 1))
    frame.iloc[:, genes] += strength * factor


def two_groups(tied=range(4), n_samples=20, n_genes=10, seed=0):
    """Cases and controls. The `tied` genes move together in the cases alone."""
    cases = noise(f"case{seed}_", n_samples, n_genes, [seed, 1])
    controls = noise(f"control{seed}_", n_samples, n_genes, [seed, 2])
    tie(cases, tied, seed=seed)
    return cases, controls


def write_groups(cases, controls):
    """As the files that TWO_FILES names."""
    cases.T.to_csv("cases.tsv", sep="\t", index_label="gene")
    controls.T.to_csv("controls.tsv", sep="\t", index_label="gene")


def gene_names(numbers):
    return [f"g{number}" for number in numbers]


def loadings_of(result):
    return result.genes.set_index("gene").loading


def sign_of(result):
    return {"higher_in_cases": 1, "higher_in_controls": -1}[result.direction]


def quadratic_form(loadings, cases, controls):
    """v'Dv, for the difference D of the groups' correlations."""
    difference = cases[loadings.index].corr() - controls[loadings.index].corr()
    return loadings @ difference @ loadings


@contextmanager
def sled_warnings():
    """Gives a list, which holds the messages once the block has ended."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SledWarning)
        yield messages
    messages += [str(warning.message) for warning in caught if warning.category is SledWarning]
