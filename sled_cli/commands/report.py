"""`sled report`: draws a finished run's report again."""

from contextlib import suppress
from pathlib import Path

from sled_cli.config.base import FigureSettings, ReportSettings, WorkerSettings
from sled_cli.errors import DataError
from sled_cli.execution.locks import alone_in
from sled_cli.notices import Notices
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.destination import Destination
from sled_cli.outputs.folder import holds_a_run, open_results, read_run_record
from sled_cli.outputs.products import REPORT
from sled_cli.outputs.report import report_files
from sled_cli.outputs.side_sections import follow_up_sections
from sled_cli.outputs.stored import StoredRun
from sled_cli.pipeline.reporting import write_report
from sled_cli.resources import granted_cpus


def redraw(folder: Path, settings: FigureSettings, notices: Notices, out: Path | None = None) -> Path:
    """Draws the report of the run in `folder`, and returns its path. With `out`, it goes there, and shows the
    follow-ups that are there too. Raises DataError if the folder holds no finished run, or a damaged one."""
    target = out or folder
    read_run_record(folder)  # Before the lock, which would make the folder.
    with alone_in(target, notices):
        run = StoredRun.read(folder, open_results(folder))
        destination = Destination.of(target, settings, notices)
        destination.require_free(report_files(run, settings.figure_format))
        for warning in corrections_since(run.record):
            notices.warn(warning)
        sections = follow_up_sections(folder, run, notices.warn)
        if out:
            sections |= follow_up_sections(out, run, notices.warn)
        # In the run's own folder, figures in formats that were asked for earlier still hold. Elsewhere, they may be
        # another run's.
        outdated = [REPORT] if out else []
        with destination.publishing(REPORT, outdates=outdated) as staging:
            write_report(run, staging.folder_for(REPORT), settings.figure_format, sections, _workers(settings))
    return target / REPORT.marker


def _workers(settings: FigureSettings) -> int:
    """One, for a command that has no --workers to limit them with."""
    if not isinstance(settings, WorkerSettings):
        return 1
    return settings.workers or granted_cpus()


def require_room_in_report(folder: Path | None, out: Path, settings: ReportSettings, notices: Notices) -> None:
    """Call it before the work whose results `show_in_report` is to show."""
    source = _reported_run(folder, out, settings)
    if source is None:
        return
    with suppress(DataError):  # A damaged run costs only the report, with a warning then.
        run = StoredRun.read(source, open_results(source))
        Destination.of(out, settings, notices).require_free(report_files(run, settings.figure_format))


def show_in_report(folder: Path | None, out: Path, settings: ReportSettings, notices: Notices) -> None:
    """Call it once a follow-up has written its files into `out`. `folder` is the run that it started from, if any."""
    source = _reported_run(folder, out, settings)
    if source is None:
        return
    try:
        redraw(source, settings, notices, out=None if source == out else out)
    except DataError as error:
        notices.warn(f"The report was not drawn again: {error}")


def _reported_run(folder: Path | None, out: Path, settings: ReportSettings) -> Path | None:
    """A follow-up joins the report of the run in its own folder, `out`. If there is none, it gets a copy of the report
    of `folder`."""
    if settings.no_report:
        return None
    return out if holds_a_run(out) else folder
