"""Writes a finished run's folder: tables, what the figures need, the report, and run.json last."""

from datetime import datetime, timezone
from pathlib import Path
from typing import Any

import pandas as pd

from sled_cli.config.base import ReportSettings
from sled_cli.notices import Notices
from sled_cli.outputs.belonging import follow_ups_of
from sled_cli.outputs.destination import Destination, Staging
from sled_cli.outputs.figure_data import save_figure_data
from sled_cli.outputs.folder import MULTIQC, checksum, open_results, write_record
from sled_cli.outputs.multiqc import write_multiqc
from sled_cli.outputs.products import ENRICHMENT, REPLICATION, REPORT, ROBUSTNESS, RUN, TUNE
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import write_null, write_tsv
from sled_cli.pipeline.network import network_of
from sled_cli.pipeline.outcomes import Findings
from sled_cli.study.study import Study

# A run that is repeated keeps these. It removes an enrichment, which takes only moments to make again.
LASTING_FOLLOW_UPS = (REPLICATION, ROBUSTNESS, TUNE)


def publish(
    destination: Destination,
    study: Study,
    findings: Findings,
    record: dict[str, Any],
    settings: ReportSettings,
    workers: int,
) -> None:
    """No file appears until all are written. `record` is run.json, but for what is known only at the end.

    The caller holds the folder's lock.
    """
    notices = destination.notices
    with destination.publishing(RUN, outdates=[RUN, REPORT, ENRICHMENT]) as staging:
        folder = staging.folder_for(RUN)
        _write_data(folder, study, findings, notices)
        record = _finished_record(record, folder, notices)
        write_record(folder / RUN.marker, record)
        name = destination.folder.resolve().name
        write_multiqc(folder / MULTIQC, name, record, findings.results, findings.modules, findings.checks)
        if settings.no_report:
            # Only for its warnings of those that are another run's.
            follow_ups_of(record, findings.modules, destination.folder, notices.warn, LASTING_FOLLOW_UPS)
        else:
            _write_report(destination, staging, settings, workers)


def _write_data(folder: Path, study: Study, findings: Findings, notices: Notices) -> None:
    tables = {
        "results": findings.results,
        "modules": findings.modules,
        "genes": findings.genes,
        "leverage_summary": findings.leverage_summary,
        "dropped": dropped_table(notices),
        "checks": findings.checks,
        **network_of(study, findings)._asdict(),
    }
    if findings.gene_tests is not None:
        tables["gene_tests"] = findings.gene_tests
    if findings.background is not None:
        tables["background"] = findings.background
    for name, table in tables.items():
        write_tsv(folder / f"{name}.tsv", table)
    write_null(folder / "null.parquet", ((outcome.key, outcome.null) for outcome in findings.outcomes.values()))
    save_figure_data(folder / "figure_data.npz", list(findings.figures), study.portrait)


def dropped_table(notices: Notices) -> pd.DataFrame:
    """dropped.tsv: whatever was left out, once each."""
    return pd.DataFrame(notices.left_out, columns=["kind", "name", "reason"])


def _finished_record(record: dict[str, Any], folder: Path, notices: Notices) -> dict[str, Any]:
    return record | {
        "warnings": list(notices.warnings),
        "notes": notices.notes,
        "files": {path.name: checksum(path) for path in sorted(folder.iterdir())},
        "finished": datetime.now(timezone.utc).isoformat(timespec="seconds"),
    }


def _write_report(destination: Destination, staging: Staging, settings: ReportSettings, workers: int) -> None:
    """From the files just written, so that it is the one that `sled report` would draw."""
    from sled_cli.outputs.side_sections import follow_up_sections  # Matplotlib is slow to import.
    from sled_cli.pipeline.reporting import write_report

    folder = staging.folder_for(RUN)
    run = StoredRun.read(folder, open_results(folder))
    sections = follow_up_sections(destination.folder, run, destination.notices.warn, LASTING_FOLLOW_UPS)
    write_report(run, staging.folder_for(REPORT), settings.figure_format, sections, workers)
