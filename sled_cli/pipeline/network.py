"""edges.tsv and nodes.tsv: the detailed tests as a network, for Cytoscape."""

from typing import NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from sled_cli.outputs.significance import is_finding
from sled_cli.outputs.stored import StoredRun
from sled_cli.pipeline.edges import EDGE_COLUMNS, edges_of
from sled_cli.pipeline.outcomes import Findings
from sled_cli.study.study import Study

# Cytoscape takes the first column for the key, and its values must be distinct.
OF_GENES = [
    "gene", "symbol", "module", "method", "contrast", "significant", "leverage", "connectivity_cases",
    "connectivity_controls", "de_p_value",
]  # fmt: skip
OF_GENE_TESTS = ["q_value", "change", "tie_cases", "tie_controls"]
NODE_COLUMNS = [*OF_GENES, *OF_GENE_TESTS]


class Network(NamedTuple):
    edges: pd.DataFrame
    nodes: pd.DataFrame  # a gene of several tests has the row of the first


def network_of(study: Study, findings: Findings) -> Network:
    """Of the tests that have figures and name genes."""
    run = findings.tables
    edge_tables = []
    node_tables = []
    for data in findings.figures:
        outcome = findings.outcomes[data.test]
        if outcome.fit.loading is None:
            continue
        significant = bool(is_finding(run.module_of(data.test)))
        with threadpool_limits(1):  # More threads would change the rounding.
            edges = edges_of(study, outcome, significant, findings.engine)
        if len(edges):
            edge_tables.append(edges)
            node_tables.append(_nodes_of(run, data.test, edges))
    nodes = _stacked(node_tables, NODE_COLUMNS).drop_duplicates("gene", ignore_index=True)
    return Network(_stacked(edge_tables, EDGE_COLUMNS), nodes)


def _nodes_of(run: StoredRun, row: int, edges: pd.DataFrame) -> pd.DataFrame:
    genes = run.genes_of(row)
    nodes = genes[genes["gene"].isin({*edges["source"], *edges["target"]})][OF_GENES]
    gene_tests = run.gene_tests_of(row)
    if gene_tests is None:
        return nodes
    return nodes.merge(gene_tests[["gene", *OF_GENE_TESTS]])


def _stacked(tables: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    if not tables:
        return pd.DataFrame(columns=columns)
    return pd.concat(tables, ignore_index=True).reindex(columns=columns)
