"""`sled merge`."""

from pathlib import Path

from sled_cli.cli.declare import Summary, declare
from sled_cli.config.merge import MergeSettings
from sled_cli.notices import Notices


@declare("merge", MergeSettings, folder="required")
def command(settings: MergeSettings, notices: Notices, folder: Path) -> Summary:
    """Join the shards in DIR into a run's results."""
    from sled_cli.cli.summary import print_summary
    from sled_cli.commands.merge import merge

    findings = merge(folder, settings, notices)
    return lambda: print_summary(findings, folder)
