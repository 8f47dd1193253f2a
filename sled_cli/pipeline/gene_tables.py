"""The tables with a row for each gene."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from sled_cli.outputs.tables import KEY_COLUMNS, TEST_COLUMNS
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.description.leverage import SUMMARY_PERCENTS, Ranking
from sled_cli.stats.inference.pvalues import benjamini_hochberg
from sled_cli.study.study import Study

GENE_COLUMNS = [
    "rank", "gene", "loading", "leverage", "cumulative_leverage", "tier", "connectivity_cases", "connectivity_controls",
    "de_p_value", "symbol",
]  # fmt: skip
GENE_TEST_COLUMNS = ["gene", "p_value", "q_value", "effect_size", "z_score", "symbol"]
SUMMARY_COLUMNS = [f"genes_to_{percent:g}" for percent in SUMMARY_PERCENTS]


def _names(study: Study) -> tuple[np.ndarray, np.ndarray]:
    symbols = [symbol or None for symbol in study.symbols or [""] * len(study.genes)]
    return np.array(study.genes, object), np.array(symbols, object)


def _stacked(outcomes: Sequence[Outcome], parts: Sequence[tuple], columns: list[str]) -> pd.DataFrame:
    """Each outcome's part of the columns, under its key."""
    keys = pd.DataFrame([outcome.key for outcome in outcomes], columns=TEST_COLUMNS)
    repeated = keys.loc[keys.index.repeat([len(part[0]) for part in parts])].reset_index(drop=True)
    return repeated.join(pd.DataFrame(dict(zip(columns, map(np.concatenate, zip(*parts)))), columns=columns))


def leverage_tables(
    study: Study, outcomes: Sequence[Outcome], significant: set[tuple[str, str]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """genes.tsv and leverage_summary.tsv. `significant` holds modules with their methods."""
    (ids, symbols), parts, summaries = _names(study), [], []
    outcomes = [outcome for outcome in outcomes if outcome.fit.loading is not None]
    for outcome in outcomes:
        assert outcome.fit.loading is not None and outcome.description.connectivity
        ranking, (in_cases, in_controls) = Ranking(outcome.fit.loading), outcome.description.connectivity
        order, genes = ranking.order, outcome.job.genes[ranking.order]
        parts.append((
            np.arange(1, len(order) + 1), ids[genes], ranking.loading, ranking.leverage, ranking.cumulative,
            np.array(ranking.tiers, object), in_cases[order], in_controls[order],
            outcome.description.de_p_values[order], symbols[genes],
            np.full(len(order), (outcome.job.module, outcome.job.method) in significant),
        ))  # fmt: skip
        counts = [ranking.genes_to_reach(percent / 100) for percent in SUMMARY_PERCENTS]
        summaries.append(outcome.key | dict(zip(SUMMARY_COLUMNS, counts)))
    columns = [*GENE_COLUMNS, "significant"]
    return (
        _stacked(outcomes, parts, columns)[[*KEY_COLUMNS, *columns, "contrast"]],
        pd.DataFrame(summaries, columns=[*KEY_COLUMNS, *SUMMARY_COLUMNS, "contrast"]),
    )


class GeneTests(NamedTuple):
    table: pd.DataFrame | None
    q_values: dict[int, np.ndarray]  # by row of results.tsv, in the order of the module's genes


def gene_test_table(study: Study, outcomes: dict[int, Outcome]) -> GeneTests:
    """q covers every row of the table: all genes, in all modules and contrasts."""
    tested = {row: outcome.gene_p_values for row, outcome in outcomes.items() if outcome.gene_p_values is not None}
    if not tested:
        return GeneTests(None, {})
    adjusted = benjamini_hochberg(np.concatenate(list(tested.values())))
    q_values = dict(zip(tested, np.split(adjusted, np.cumsum([len(part) for part in tested.values()]))))
    (ids, symbols), parts = _names(study), []
    for row, p_values in tested.items():
        scores, genes = outcomes[row].fit.genes, outcomes[row].job.genes
        assert scores is not None
        order = np.argsort(-np.abs(scores.z_scores).astype(np.float32), kind="stable")
        columns = (ids[genes], p_values, q_values[row], scores.effects, scores.z_scores, symbols[genes])
        parts.append(tuple(column[order] for column in columns))
    table = _stacked([outcomes[row] for row in tested], parts, GENE_TEST_COLUMNS)
    return GeneTests(table[["module", *GENE_TEST_COLUMNS, "contrast"]], q_values)
