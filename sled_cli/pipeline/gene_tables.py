"""The tables about genes: genes.tsv, leverage_summary.tsv and gene_tests.tsv."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.tables import KEY_COLUMNS, TEST_COLUMNS, TIE_COLUMNS
from sled_cli.pipeline.module_tests import ModuleKey
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.description.leverage import SUMMARY_PERCENTS, Ranking
from sled_cli.stats.description.ties import changes_of
from sled_cli.study.study import Study

SUMMARY_SHARES = {f"genes_to_{percent:g}": percent / 100 for percent in SUMMARY_PERCENTS}


class GeneNames(NamedTuple):
    """Of all the study's genes."""

    ids: np.ndarray
    symbols: np.ndarray  # None for a gene without one


class _RankedGenes(NamedTuple):
    """One test's stretch of each column of genes.tsv, in the file's order."""

    rank: np.ndarray
    gene: np.ndarray
    loading: np.ndarray
    leverage: np.ndarray
    cumulative_leverage: np.ndarray
    tier: np.ndarray
    connectivity_cases: np.ndarray
    connectivity_controls: np.ndarray
    de_p_value: np.ndarray
    symbol: np.ndarray
    significant: np.ndarray


class _TestedGenes(NamedTuple):
    """One test's stretch of each column of gene_tests.tsv, by falling evidence."""

    gene: np.ndarray
    p_value: np.ndarray
    q_value: np.ndarray
    effect_size: np.ndarray
    z_score: np.ndarray
    symbol: np.ndarray
    change: np.ndarray
    tie_cases: np.ndarray
    tie_controls: np.ndarray


def gene_table(study: Study, outcomes: Sequence[Outcome], significant: Collection[ModuleKey]) -> pd.DataFrame:
    """A row for each gene of each test that has loadings."""
    names = gene_names(study)
    with_loadings = [outcome for outcome in outcomes if outcome.fit.loading is not None]
    stretches = [_ranked_genes(outcome, names, significant) for outcome in with_loadings]
    table = _under_keys(with_loadings, stretches, _RankedGenes._fields)
    return table[[*KEY_COLUMNS, *_RankedGenes._fields, "contrast"]]


def _ranked_genes(outcome: Outcome, names: GeneNames, significant: Collection[ModuleKey]) -> _RankedGenes:
    job = outcome.job
    description = outcome.description
    assert outcome.fit.loading is not None and description.connectivity is not None
    ranking = Ranking(outcome.fit.loading)
    order = ranking.order
    genes = outcome.genes[order]
    return _RankedGenes(
        rank=np.arange(1, len(genes) + 1),
        gene=names.ids[genes],
        loading=ranking.loading,
        leverage=ranking.leverage,
        cumulative_leverage=ranking.cumulative,
        tier=np.array(ranking.tiers, object),
        connectivity_cases=description.connectivity.cases[order],
        connectivity_controls=description.connectivity.controls[order],
        de_p_value=description.de_p_values[order],
        symbol=names.symbols[genes],
        significant=np.full(len(genes), (job.module, job.method) in significant),
    )


def leverage_summary(outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """For each test that has loadings, how many genes make up each share of the leverage."""
    rows = []
    for outcome in outcomes:
        if outcome.fit.loading is not None:
            ranking = Ranking(outcome.fit.loading)
            counts = {column: ranking.genes_to_reach(share) for column, share in SUMMARY_SHARES.items()}
            rows.append(outcome.key | counts)
    return pd.DataFrame(rows, columns=[*KEY_COLUMNS, *SUMMARY_SHARES, "contrast"])


def gene_test_table(study: Study, q_values: dict[Outcome, np.ndarray]) -> pd.DataFrame | None:
    """None if no method tests genes."""
    if not q_values:
        return None
    names = gene_names(study)
    stretches = [_tested_genes(outcome, q_values[outcome], names) for outcome in q_values]
    table = _under_keys(list(q_values), stretches, _TestedGenes._fields)
    return table[["module", "gene", "p_value", "q_value", "effect_size", "z_score", "symbol", "contrast", *TIE_COLUMNS]]


def _tested_genes(outcome: Outcome, q_values: np.ndarray, names: GeneNames) -> _TestedGenes:
    scores = outcome.fit.genes
    assert scores is not None and outcome.gene_p_values is not None
    # Rounded for the sort alone, so that the last bits cannot reorder genes of equal strength.
    order = np.lexsort((-np.abs(scores.z_scores).astype(np.float32), outcome.gene_p_values))
    changes = changes_of(scores.ties, is_looser=scores.effects > 0).astype(object)
    changes[q_values > SIGNIFICANCE] = None
    genes = outcome.genes[order]
    return _TestedGenes(
        gene=names.ids[genes],
        p_value=outcome.gene_p_values[order],
        q_value=q_values[order],
        effect_size=scores.effects[order],
        z_score=scores.z_scores[order],
        symbol=names.symbols[genes],
        change=changes[order],
        tie_cases=scores.ties.cases[order],
        tie_controls=scores.ties.controls[order],
    )


def gene_names(study: Study) -> GeneNames:
    return GeneNames(ids=np.array(study.genes, object), symbols=np.array(symbols_of(study), object))


def symbols_of(study: Study) -> list[str | None]:
    """As the tables give them, with None for a gene that has none."""
    if not study.symbols:
        return [None] * len(study.genes)
    return [symbol or None for symbol in study.symbols]


def _under_keys(outcomes: Sequence[Outcome], stretches: Sequence[tuple], columns: Sequence[str]) -> pd.DataFrame:
    """The outcomes' stretches, one below the other, with each outcome's key beside each of its genes."""
    keys = pd.DataFrame([outcome.key for outcome in outcomes], columns=TEST_COLUMNS)
    sizes = [len(outcome.genes) for outcome in outcomes]
    repeated_keys = keys.loc[keys.index.repeat(sizes)].reset_index(drop=True)
    return repeated_keys.join(_stacked(stretches, columns))


def _stacked(stretches: Sequence[tuple], columns: Sequence[str]) -> pd.DataFrame:
    pieces_by_column = zip(*stretches)
    whole_columns = {name: np.concatenate(pieces) for name, pieces in zip(columns, pieces_by_column)}
    return pd.DataFrame(whole_columns, columns=list(columns))
