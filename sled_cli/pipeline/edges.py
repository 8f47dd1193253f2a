"""The pairs that changed among a finding's top genes, for edges.tsv."""

from typing import NamedTuple

import numpy as np

from sled_cli.outputs.figure_data import EDGE_CORRELATION, EDGE_SHIFT
from sled_cli.pipeline.gene_tables import symbols_of
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.change import top_genes
from sled_cli.study.study import Study

# The pairs grow with the square of the genes, so only the top ones are looked at.
EDGE_GENES = 500


class Edge(NamedTuple):
    """A row of edges.tsv."""

    source: str
    target: str
    interaction: str
    r_cases: float
    r_controls: float
    difference: float
    module: str
    significant: bool
    source_symbol: str | None
    target_symbol: str | None
    method: str
    contrast: str | None


EDGE_COLUMNS = list(Edge._fields)


def edges_of(study: Study, outcome: Outcome, significant: bool) -> list[Edge]:
    """The largest change first. A method that names no genes has none."""
    if outcome.fit.loading is None:
        return []
    genes = outcome.job.genes[top_genes(outcome.fit.loading, EDGE_GENES)]
    left, right = np.triu_indices(len(genes), 1)
    estimator = outcome.setting.relation.estimator
    groups = outcome.groups(study.values, genes)
    r_cases, r_controls = (correlation_matrix(group, estimator)[left, right] for group in groups)
    differences = r_cases - r_controls
    interactions = _interactions(r_cases, r_controls)
    symbols = symbols_of(study)

    edges = []
    for pair in _changed_pairs(differences):
        source = genes[left[pair]]
        target = genes[right[pair]]
        edge = Edge(
            source=study.genes[source],
            target=study.genes[target],
            interaction=str(interactions[pair]),
            r_cases=r_cases[pair],
            r_controls=r_controls[pair],
            difference=differences[pair],
            module=outcome.job.module,
            significant=significant,
            source_symbol=symbols[source],
            target_symbol=symbols[target],
            method=outcome.job.method,
            contrast=outcome.contrast.name,
        )
        edges.append(edge)
    return edges


def _interactions(r_cases: np.ndarray, r_controls: np.ndarray) -> np.ndarray:
    in_cases = np.abs(r_cases) > EDGE_CORRELATION
    in_controls = np.abs(r_controls) > EDGE_CORRELATION
    conditions = {
        "gained": in_cases & ~in_controls,
        "lost": in_controls & ~in_cases,
        "reversed": in_cases & in_controls & (r_cases * r_controls < 0),
    }
    return np.select(list(conditions.values()), list(conditions), default="shifted")


def _changed_pairs(differences: np.ndarray) -> np.ndarray:
    shifts = np.abs(differences)
    largest_first = np.argsort(-shifts, kind="stable")
    return largest_first[shifts[largest_first] >= EDGE_SHIFT]
