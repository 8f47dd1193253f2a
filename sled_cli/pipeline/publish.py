"""Writes a finished run's folder: tables, what the figures need, the report, and run.json last."""

from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config import SIGNIFICANCE, ReportSettings
from sled_cli.notices import Notices
from sled_cli.outputs import folder as result_folder
from sled_cli.outputs.figure_data import EDGE_CORRELATION, FigureData, save_figure_data
from sled_cli.outputs.tables import write_null, write_tsv
from sled_cli.outputs.wording import best_test, ranked_modules
from sled_cli.pipeline.outcomes import Findings, Outcome
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.leverage import Ranking
from sled_cli.study.study import Study

HEATMAP_GENES, HEATMAP_TOP_GENES = 200, 130
EDGE_GENES, EDGE_SHIFT = 500, 0.3
EDGE_COLUMNS = [
    "source", "target", "interaction", "r_cases", "r_controls", "difference", "module", "significant", "source_symbol",
    "target_symbol",
]  # fmt: skip


def publish(
    folder: Path, study: Study, findings: Findings, record: dict[str, Any], settings: ReportSettings, notices: Notices
) -> None:
    top = ranked_modules(findings.modules).head(record["settings"]["report_modules"])
    rows = [best_test(findings.results, module) for _, module in top.iterrows()]
    edges = [
        edge
        for row, q_value in zip(rows, top["q_value"])
        for edge in _edges(study, findings.outcomes[row], q_value <= SIGNIFICANCE)
    ]
    tables = {
        "results": findings.results,
        "modules": findings.modules,
        "genes": findings.genes,
        "leverage_summary": findings.leverage_summary,
        "dropped": pd.DataFrame(notices.left_out, columns=["kind", "name", "reason"]),
        "edges": pd.DataFrame(edges, columns=EDGE_COLUMNS),
    }
    if findings.gene_tests is not None:
        tables["gene_tests"] = findings.gene_tests
    outdated = [result_folder.GENE_TESTS, *result_folder.ENRICHMENT_FILES, *result_folder.report_files(folder)]
    with result_folder.publishing(folder, result_folder.RUN_RECORD, outdated) as staging:
        for name, table in tables.items():
            write_tsv(staging / f"{name}.tsv", table)
        write_null(staging / "null.parquet", ((outcome.key, outcome.null) for outcome in findings.outcomes.values()))
        save_figure_data(
            staging / "figure_data.npz", [_figure_data(study, row, findings.outcomes[row]) for row in rows]
        )
        record = record | {
            "warnings": notices.warnings,
            "notes": notices.notes,
            "files": {path.name: result_folder.checksum(path) for path in sorted(staging.iterdir())},
            "finished": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        }
        result_folder.write_record(staging / result_folder.RUN_RECORD, record)
        if not settings.no_report:
            from sled_cli.outputs.report import write_report  # Matplotlib is slow to import.

            write_report(staging, staging, result_folder.open_results(staging), settings.figure_format)


def _figure_data(study: Study, row: int, outcome: Outcome) -> FigureData:
    null = outcome.null
    span = (
        (null.min(), null.max())
        if np.ptp(null) > 1e-9 * np.abs(null).max()
        else (null[0] * 0.99 - 0.01, null[0] * 1.01 + 0.01)
    )
    histogram = np.histogram(null, min(50, max(5, len(null) // 8)), (min(span), max(span)))
    if outcome.fit.loading is None:
        return FigureData(row, *histogram, np.empty(0, int), *np.empty((3, 0, 0)))
    # As in the paper: the top genes, and a random draw of the others to compare them with.
    ranking, relation = Ranking(outcome.fit.loading), outcome.setting.relation
    n_top = min(ranking.n_selected, HEATMAP_TOP_GENES)
    others = np.random.default_rng(0).permutation(np.arange(n_top, len(ranking.order)))[: HEATMAP_GENES - n_top]
    ranks = np.concatenate([np.arange(n_top), np.sort(others)])
    groups = outcome.groups(study.values, outcome.job.genes[ranking.order[ranks]])
    correlations = [correlation_matrix(group, relation.estimator) for group in groups]
    if relation.kind == "covariance":
        cases, controls = (np.cov(group, rowvar=False) for group in groups)
    else:
        cases, controls = (
            matrix if relation.beta is None else np.abs(matrix) ** relation.beta for matrix in correlations
        )
    return FigureData(row, *histogram, ranks, cases - controls, *(matrix.astype(np.float32) for matrix in correlations))


def _edges(study: Study, outcome: Outcome, significant: bool) -> list[tuple]:
    if outcome.fit.loading is None:
        return []
    ranking = Ranking(outcome.fit.loading)
    genes = outcome.job.genes[ranking.order[: min(ranking.n_selected, EDGE_GENES)]]
    left, right = np.triu_indices(len(genes), 1)
    cases, controls = (
        correlation_matrix(group, outcome.setting.relation.estimator)[left, right]
        for group in outcome.groups(study.values, genes)
    )
    in_cases, in_controls = np.abs(cases) > EDGE_CORRELATION, np.abs(controls) > EDGE_CORRELATION
    kinds = np.select(
        [
            np.abs(cases - controls) < EDGE_SHIFT,
            in_cases & ~in_controls,
            in_controls & ~in_cases,
            in_cases & (cases * controls < 0),
        ],
        ["", "gained", "lost", "reversed"],
        "shifted",
    )
    symbols = study.symbols or [""] * len(study.genes)
    edges = []
    for pair in np.argsort(-np.abs(cases - controls), kind="stable"):
        if kinds[pair]:
            source, target = genes[left[pair]], genes[right[pair]]
            edges.append((
                study.genes[source], study.genes[target], str(kinds[pair]), cases[pair], controls[pair],
                cases[pair] - controls[pair], outcome.job.module, significant,
                symbols[source] or None, symbols[target] or None,
            ))  # fmt: skip
    return edges
