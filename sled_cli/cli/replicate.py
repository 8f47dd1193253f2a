"""`sled replicate`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.errors import counted
from sled_cli.notices import Notices

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 20
LONGEST_MODULE_NAME = 40


@declare("replicate", ReplicateSettings, folder="required")
def command(settings: ReplicateSettings, notices: Notices, folder: Path) -> Summary:
    """Test the findings of DIR in a second study, with the first study's genes, loadings and sign."""
    from sled_cli.commands.replicate import replicate

    table = replicate(folder, settings, notices)
    return lambda: _print_summary(table, settings.out or folder)


def _print_summary(table: "pd.DataFrame", folder: Path) -> None:
    n_replicated = (table["q_value"] <= SIGNIFICANCE).sum()
    n_tested = table["p_value"].notna().sum()
    say(f"{n_replicated:,} of {counted(n_tested, 'module')} replicated at a {SIGNIFICANCE:.0%} false discovery rate.")
    rows = []
    for finding in table.head(MOST_ROWS).itertuples():
        module = finding.module[:LONGEST_MODULE_NAME]
        measured = f"{finding.leverage_measured:.0%}"
        numbers = (finding.p_value, finding.q_value, finding.effect_size_first, finding.effect_size_second)
        rows.append([module, measured, *map(_number_or_blank, numbers)])
    say_table(["module", "measured", "p", "q", "first effect", "second effect"], rows)
    say("The first effect is overstated, because its genes were chosen for it.")
    say(f"Results: {folder / 'replication.tsv'}")


def _number_or_blank(number: float) -> str:
    return "" if math.isnan(number) else f"{number:.3g}"
