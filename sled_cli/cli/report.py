"""`sled report`."""

from pathlib import Path

from sled_cli.cli.console import say
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.base import FigureSettings
from sled_cli.notices import Notices


@declare("report", FigureSettings, folder="required")
def command(settings: FigureSettings, notices: Notices, folder: Path) -> Summary:
    """Draw the report and figures of DIR again."""
    from sled_cli.commands.report import redraw

    path = redraw(folder, settings, notices)
    return lambda: say(f"Report: {path}")
