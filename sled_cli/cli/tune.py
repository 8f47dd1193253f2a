"""`sled tune`."""

from pathlib import Path
from typing import TYPE_CHECKING

from sled_cli.cli.console import say
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.tune import TuneSettings
from sled_cli.notices import Notices

if TYPE_CHECKING:
    import pandas as pd


@declare("tune", TuneSettings, folder="optional")
def command(settings: TuneSettings, notices: Notices, folder: Path | None = None) -> Summary:
    """Choose the sparsity, by cross-validation or by a wanted number of genes. With DIR, the inputs and settings are
    those of its run."""
    from sled_cli.commands.tune import tune
    from sled_cli.pipeline.recorded import as_recorded

    if folder:
        settings = as_recorded(folder, settings, notices)
    table = tune(settings, notices, folder)
    chosen = table[table["chosen"]].iloc[0]
    return lambda: _print_summary(chosen, settings)


def _print_summary(chosen: "pd.Series", settings: TuneSettings) -> None:
    criterion = "gene count" if settings.genes else "cross-validation"
    genes = f"{chosen['n_selected']} genes, {chosen['n_primary']} of them primary"
    say(f"By {criterion}: --sparsity {chosen['sparsity']:.4g} ({genes}).")
    say("A p-value at a sparsity tuned on the same data is optimistic. For one to publish, give `sled run` a list,")
    say("such as --sparsity 0.1,0.2,0.3,0.5, and report the combined p-value in modules.tsv.")
    say(f"Results: {settings.out}")
