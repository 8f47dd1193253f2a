"""Writes a report, with its figures shared out among the workers."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sled_cli.execution.runners import as_completed, open_runner
from sled_cli.outputs.catalogue import Drawing
from sled_cli.outputs.report import FollowUpSection, report_drawings, write_figure, write_page
from sled_cli.outputs.stored import StoredRun

# Each holds a figure's pixels, and with more the largest figure sets the time anyway.
MOST_WORKERS = 4


class _Figures(NamedTuple):
    drawings: dict[str, Drawing]  # by their files' stems
    target: Path
    formats: Sequence[str]


def write_report(
    run: StoredRun, target: Path, formats: Sequence[str], follow_ups: dict[str, FollowUpSection], workers: int
) -> None:
    """Into the folder `target`. The figures of `follow_ups` go only into the page."""
    drawings = report_drawings(run)
    # The modules' figures are listed last, and their wide ones take longest. If those start, the workers end together.
    modules_first = list(reversed(drawings))
    stems = sorted(modules_first, key=lambda stem: drawings[stem].size != "wide")
    with open_runner(_Figures(drawings, target, formats), min(workers, MOST_WORKERS)) as runner:
        images = dict(as_completed(runner, _write_figure, stems))
    write_page(run, target, images, follow_ups)


def _write_figure(figures: _Figures, stem: str) -> str:
    return write_figure(figures.drawings[stem], figures.target, stem, figures.formats)
