from collections.abc import Callable

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import declare
from sled_cli.config.modules import ModuleSettings
from sled_cli.errors import counted
from sled_cli.notices import Notices

MOST_ROWS = 20


@declare("modules", ModuleSettings)
def command(settings: ModuleSettings, notices: Notices) -> Callable[[], None]:
    """Build co-expression modules from a study's pooled samples, for `sled run --modules`."""
    from sled_cli.commands.modules import modules
    from sled_cli.outputs.wording import gene_labels

    found = modules(settings, notices)

    def summarise() -> None:
        hubs = [part for _, part in found.hubs.groupby("module", sort=False)]
        assigned = found.genes["membership"].notna().sum()
        say(
            f"{counted(len(hubs), 'module')} with {assigned:,} of {len(found.genes):,} genes, at power {found.power:g}."
        )
        rows = [
            [part["module"].iloc[0], str(part["n_genes"].iloc[0]), ", ".join(gene_labels(part.head(4)))]
            for part in hubs
        ]
        say_table([["module", "genes", "hubs"], *rows[:MOST_ROWS]])
        say(f"Modules: {settings.out / 'gene_modules.tsv'}")

    return summarise
