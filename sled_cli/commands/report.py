"""`sled report`: draws a finished run's report again."""

from pathlib import Path

from sled_cli.config import FigureSettings, ReportSettings
from sled_cli.errors import DataError
from sled_cli.execution.locks import alone_in
from sled_cli.notices import Notices
from sled_cli.outputs.folder import RUN_RECORD, open_results, publishing
from sled_cli.outputs.report import write_report
from sled_cli.outputs.side_sections import follow_ups
from sled_cli.outputs.stored import StoredRun, corrections_since


def redraw(folder: Path, settings: FigureSettings, notices: Notices, out: Path | None = None) -> Path:
    """Into `out`, with the follow-ups that are there too, if it is given."""
    run, target = StoredRun.read(folder, open_results(folder)), out or folder
    for warning in corrections_since(run.record):
        notices.warn(warning)
    with alone_in(target, notices):
        sections = follow_ups(folder, run, notices.warn) | (
            follow_ups(out, run, notices.warn, enrichment=False) if out else {}
        )
        with publishing(target, "report.html") as staging:
            write_report(run, staging, settings.figure_format, sections)
    return target / "report.html"


def show_in_report(folder: Path | None, out: Path, settings: ReportSettings, notices: Notices) -> None:
    """A follow-up joins the report of the run in its own folder. Elsewhere, it gets a copy of the report of
    `folder`."""
    try:
        if not settings.no_report and (out / RUN_RECORD).exists():
            redraw(out, settings, notices)
        elif not settings.no_report and folder:
            redraw(folder, settings, notices, out)
    except DataError as error:
        notices.warn(f"The report was not drawn again: {error}")
