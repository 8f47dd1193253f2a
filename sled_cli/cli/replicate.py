from collections.abc import Callable
from pathlib import Path

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import declare
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.errors import counted
from sled_cli.notices import Notices

MOST_ROWS = 20


@declare("replicate", ReplicateSettings, folder="required")
def command(settings: ReplicateSettings, notices: Notices, folder: Path) -> Callable[[], None]:
    """Test the findings of DIR in a second study, with the first study's genes, loadings and sign."""
    from sled_cli.commands.replicate import replicate

    table = replicate(folder, settings, notices)

    def summarise() -> None:
        found, tested = (table["q_value"] <= SIGNIFICANCE).sum(), table["p_value"].notna().sum()
        say(f"{found:,} of {counted(tested, 'module')} replicated at a 5% false discovery rate.")
        columns = ["p_value", "q_value", "effect_size_first", "effect_size_second"]
        rows = [
            [
                row["module"][:40],
                f"{row['leverage_measured']:.0%}",
                *(f"{row[name]:.3g}".replace("nan", "") for name in columns),
            ]
            for row in table.head(MOST_ROWS).to_dict("records")
        ]
        say_table([["module", "measured", "p", "q", "first effect", "second effect"], *rows])
        say(f"Results: {(settings.out or folder) / 'replication.tsv'}")

    return summarise
