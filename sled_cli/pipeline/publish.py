"""Writes a finished run's folder: tables, what the figures need, the report, and run.json last."""

from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import pandas as pd

from sled_cli.config import SIGNIFICANCE, ReportSettings
from sled_cli.notices import Notices
from sled_cli.outputs import folder as result_folder
from sled_cli.outputs.figure_data import save_figure_data
from sled_cli.outputs.multiqc import write_multiqc
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import write_null, write_tsv
from sled_cli.pipeline.edges import EDGE_COLUMNS, edges_of
from sled_cli.pipeline.outcomes import Findings
from sled_cli.study.study import Study


def publish(
    folder: Path, study: Study, findings: Findings, record: dict[str, Any], settings: ReportSettings, notices: Notices
) -> None:
    q_values = findings.modules.set_index(["module", "method"])["q_value"]
    detailed = [findings.outcomes[data.test] for data in findings.figures]
    edges = [
        edge
        for one in detailed
        for edge in edges_of(study, one, q_values[one.job.module, one.job.method] <= SIGNIFICANCE)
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
        save_figure_data(staging / "figure_data.npz", list(findings.figures))
        record = record | {
            "warnings": notices.warnings,
            "notes": notices.notes,
            "files": {path.name: result_folder.checksum(path) for path in sorted(staging.iterdir())},
            "finished": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        }
        result_folder.write_record(staging / result_folder.RUN_RECORD, record)
        write_multiqc(staging / "sled_mqc.json", folder.resolve().name, record, findings.results, findings.modules)
        if not settings.no_report:
            from sled_cli.outputs.report import write_report  # Matplotlib is slow to import.
            from sled_cli.outputs.side_sections import follow_ups

            run = StoredRun.read(staging, result_folder.open_results(staging))
            write_report(run, staging, settings.figure_format, follow_ups(folder, run, notices.warn, enrichment=False))
