"""The tables of `sled robustness`."""

import math
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from sled_cli.commands.robustness_subsamples import Selection
from sled_cli.commands.robustness_variants import TestedVariant, UntestedBoundary
from sled_cli.pipeline.gene_tables import symbols_of
from sled_cli.study.study import Study


@dataclass(frozen=True, kw_only=True)
class _VariantRow:
    """Of robustness.tsv. The defaults stand for a variant that was not tested."""

    analysis: str
    variant: str
    sparsity: float | None = None
    n_genes: int
    n_selected: int | None = None
    statistic: float | None = None
    p_mean: float | None = None
    p_sd: float | None = None
    p_min: float | None = None
    p_max: float | None = None
    status: str


@dataclass(frozen=True)
class _PValueRow:
    analysis: str
    variant: str
    repeat: int
    p_value: float


@dataclass(frozen=True)
class _RankRow:
    analysis: str
    variant: str
    gene: str
    original_rank: int
    rank: float
    leverage: float


def variant_table(variants: list[TestedVariant], untested: list[UntestedBoundary]) -> pd.DataFrame:
    """robustness.tsv: a row for each tested variant, and then one for each boundary that was not tested."""
    rows = [_variant_row(tested) for tested in variants]
    for boundary in untested:
        rows.append(
            _VariantRow(analysis="boundary", variant=boundary.name, n_genes=boundary.n_genes, status=boundary.status)
        )
    return _frame(_VariantRow, rows)


def _variant_row(tested: TestedVariant) -> _VariantRow:
    return _VariantRow(
        analysis=tested.variant.analysis,
        variant=tested.variant.name,
        sparsity=tested.variant.test.sparsity,
        n_genes=len(tested.genes),
        n_selected=tested.ranking.n_selected,
        statistic=tested.statistic,
        p_mean=tested.p_values.mean(),
        p_sd=tested.p_values.std(),
        p_min=tested.p_values.min(),
        p_max=tested.p_values.max(),
        status=tested.variant.status,
    )


def p_value_table(variants: list[TestedVariant]) -> pd.DataFrame:
    """robustness_p_values.tsv: a row for each variant and repeat. Repeats count from 1."""
    rows = []
    for tested in variants:
        for repeat, p_value in enumerate(tested.p_values, 1):
            rows.append(_PValueRow(tested.variant.analysis, tested.variant.name, repeat, p_value))
    return _frame(_PValueRow, rows)


def rank_table(study: Study, original: TestedVariant, variants: list[TestedVariant]) -> pd.DataFrame:
    """Where each of the original's primary genes stands in each variant, or NaN if it is not in that one."""
    primary = original.ranked_genes[: original.ranking.n_primary]
    rows = []
    for tested in variants:
        ranks = dict(zip(tested.ranked_genes, tested.ranking.ranks))
        leverages = dict(zip(tested.ranked_genes, tested.ranking.leverage))
        for original_rank, gene in enumerate(primary, 1):
            row = _RankRow(
                analysis=tested.variant.analysis,
                variant=tested.variant.name,
                gene=study.genes[gene],
                original_rank=original_rank,
                rank=ranks.get(gene, math.nan),
                leverage=leverages.get(gene, math.nan),
            )
            rows.append(row)
    return _frame(_RankRow, rows)


def stability_table(study: Study, original: TestedVariant, selections: list[Selection]) -> pd.DataFrame:
    """A row for each gene of the module, the most often selected first. Ties keep the original's order."""
    n_genes = len(original.genes)
    times_selected = np.zeros(n_genes)
    times_primary = np.zeros(n_genes)
    for selection in selections:
        times_selected[selection.selected] += 1
        times_primary[selection.primary] += 1
    ranking = original.ranking
    symbols = symbols_of(study)
    table = pd.DataFrame(
        {
            "gene": [study.genes[gene] for gene in original.ranked_genes],
            "selection_frequency": times_selected[ranking.order] / len(selections),
            "primary_frequency": times_primary[ranking.order] / len(selections),
            "rank": np.arange(1, n_genes + 1),
            "leverage": ranking.leverage,
            "tier": ranking.tiers,
            "symbol": [symbols[gene] for gene in original.ranked_genes],
        }
    )
    return table.sort_values("selection_frequency", ascending=False, kind="stable")


def _frame(row_type: type, rows: list) -> pd.DataFrame:
    """With its columns even if there is no row, as for identical groups, which have no primary gene."""
    return pd.DataFrame(map(vars, rows), columns=[field.name for field in fields(row_type)])
