"""`sled report`: draws a finished run's report again."""

from pathlib import Path

from sled_cli.config import FigureSettings
from sled_cli.execution.locks import alone_in
from sled_cli.notices import Notices
from sled_cli.outputs.folder import open_results, publishing, read_record, verify
from sled_cli.outputs.report import write_report
from sled_cli.outputs.stored import corrections_since


def redraw(folder: Path, settings: FigureSettings, notices: Notices) -> Path:
    record = open_results(folder)
    for warning in corrections_since(record):
        notices.warn(warning)
    with alone_in(folder, notices):
        enrichment = None
        if (folder / "enrichment.json").exists():
            verify(folder, read_record(folder / "enrichment.json").get("files", {}), ["enrichment.tsv"])
            enrichment = folder / "enrichment.tsv"
        with publishing(folder, "report.html") as staging:
            write_report(folder, staging, record, settings.figure_format, enrichment)
    return folder / "report.html"
