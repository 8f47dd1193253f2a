"""Writes a finished run's folder: tables, what the figures need, the report, and run.json last."""

from datetime import datetime, timezone
from typing import Any

import pandas as pd

from sled_cli.config.base import SIGNIFICANCE, ReportSettings
from sled_cli.notices import Notices
from sled_cli.outputs.belonging import follow_ups_of
from sled_cli.outputs.destination import Destination
from sled_cli.outputs.figure_data import save_figure_data
from sled_cli.outputs.folder import MULTIQC, checksum, open_results, write_record
from sled_cli.outputs.multiqc import write_multiqc
from sled_cli.outputs.products import ENRICHMENT, REPLICATION, REPORT, ROBUSTNESS, RUN, TUNE
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import write_null, write_tsv
from sled_cli.pipeline.edges import EDGE_COLUMNS, edges_of
from sled_cli.pipeline.outcomes import Findings
from sled_cli.study.study import Study

# A run that is repeated keeps these. It removes an enrichment, which takes only moments to make again.
LASTING_FOLLOW_UPS = (REPLICATION, ROBUSTNESS, TUNE)


def publish(
    destination: Destination, study: Study, findings: Findings, record: dict[str, Any], settings: ReportSettings
) -> None:
    """The caller holds the folder's lock."""
    notices = destination.notices
    with destination.publishing(RUN, outdates=[RUN, REPORT, ENRICHMENT]) as staging:
        folder = staging.folder_for(RUN)
        for name, table in _tables(study, findings, notices).items():
            write_tsv(folder / f"{name}.tsv", table)
        write_null(folder / "null.parquet", ((outcome.key, outcome.null) for outcome in findings.outcomes.values()))
        save_figure_data(folder / "figure_data.npz", list(findings.figures))
        record = record | {
            "warnings": list(notices.warnings),
            "notes": notices.notes,
            "files": {path.name: checksum(path) for path in sorted(folder.iterdir())},
            "finished": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        }
        write_record(folder / RUN.marker, record)
        write_multiqc(folder / MULTIQC, destination.folder.resolve().name, record, findings.results, findings.modules)
        if settings.no_report:
            # Only for its warnings of those that are another run's.
            follow_ups_of(record, findings.modules, destination.folder, notices.warn, LASTING_FOLLOW_UPS)
            return
        from sled_cli.outputs.report import write_report  # Matplotlib is slow to import.
        from sled_cli.outputs.side_sections import follow_up_sections

        run = StoredRun.read(folder, open_results(folder))
        sections = follow_up_sections(destination.folder, run, notices.warn, LASTING_FOLLOW_UPS)
        write_report(run, staging.folder_for(REPORT), settings.figure_format, sections)


def _tables(study: Study, findings: Findings, notices: Notices) -> dict[str, pd.DataFrame]:
    q_values = findings.modules.set_index(["module", "method"])["q_value"]
    edges = []
    for data in findings.figures:
        outcome = findings.outcomes[data.test]
        significant = q_values[outcome.job.module, outcome.job.method] <= SIGNIFICANCE
        edges += edges_of(study, outcome, significant)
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
    return tables
