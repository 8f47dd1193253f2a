"""`sled modules`."""

from pathlib import Path
from typing import TYPE_CHECKING

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.modules import ModuleSettings
from sled_cli.errors import counted
from sled_cli.notices import Notices

if TYPE_CHECKING:
    from sled_cli.commands.modules import Modules

MOST_ROWS = 20
MOST_HUBS = 4


@declare("modules", ModuleSettings)
def command(settings: ModuleSettings, notices: Notices) -> Summary:
    """Build co-expression modules from a study's pooled samples, for `sled run --modules`."""
    from sled_cli.commands.modules import modules

    result = modules(settings, notices)
    return lambda: _print_summary(result, settings.out)


def _print_summary(result: "Modules", folder: Path) -> None:
    from sled_cli.outputs.wording import gene_labels

    hubs_by_module = list(result.hubs.groupby("module", sort=False))
    modules = counted(len(hubs_by_module), "module")
    n_assigned = result.genes["membership"].notna().sum()
    say(f"{modules} with {n_assigned:,} of {len(result.genes):,} genes, at power {result.power:g}.")
    rows = []
    for module, hubs in hubs_by_module[:MOST_ROWS]:
        n_genes = hubs["n_genes"].iloc[0]
        labels = gene_labels(hubs.head(MOST_HUBS))
        rows.append([module, str(n_genes), ", ".join(labels)])
    say_table(["module", "genes", "hubs"], rows)
    say(f"Modules: {folder / 'gene_modules.tsv'}")
