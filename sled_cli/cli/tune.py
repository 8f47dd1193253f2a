from collections.abc import Callable
from pathlib import Path

from sled_cli.cli.console import say
from sled_cli.cli.declare import declare
from sled_cli.config.tune import TuneSettings
from sled_cli.notices import Notices


@declare("tune", TuneSettings, folder="optional")
def command(settings: TuneSettings, notices: Notices, folder: Path | None = None) -> Callable[[], None]:
    """Choose the sparsity, by cross-validation or by a wanted number of genes. With DIR, the inputs and settings are
    those of its run."""
    from sled_cli.commands.tune import tune
    from sled_cli.pipeline.recorded import as_recorded

    settings = as_recorded(folder, settings, notices) if folder else settings
    table = tune(settings, notices, folder)
    chosen = table[table["chosen"]].iloc[0]

    def summarise() -> None:
        how = "By gene count" if settings.genes else "By cross-validation"
        say(
            f"{how}: --sparsity {chosen['sparsity']:.4g} ({chosen['n_selected']} genes, "
            f"{chosen['n_primary']} of them primary)."
        )
        say("A p-value at a sparsity tuned on the same data is optimistic. For one to publish, give `sled run` a list,")
        say("such as --sparsity 0.1,0.2,0.3,0.5, and report the combined p-value in modules.tsv.")
        say(f"Results: {settings.out}")

    return summarise
