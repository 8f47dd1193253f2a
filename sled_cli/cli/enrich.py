from collections.abc import Callable
from pathlib import Path

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import declare
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.enrich import EnrichSettings
from sled_cli.notices import Notices


@declare("enrich", EnrichSettings, folder="required")
def command(settings: EnrichSettings, notices: Notices, folder: Path) -> Callable[[], None]:
    """Find gene sets that are over-represented among the top genes of DIR."""
    from sled_cli.commands.enrich import enrich

    table = enrich(folder, settings, notices)

    def summarise() -> None:
        found = (table["q_value"] <= SIGNIFICANCE).sum()
        say(f"{found:,} of {len(table):,} comparisons have q <= {SIGNIFICANCE}. The best:")
        rows = [
            [
                row.gene_set[:40],
                row.module[:30],
                row.tier,
                f"{row.overlap}/{row.set_size}",
                f"{row.p_value:.3g}",
                f"{row.q_value:.3g}",
            ]
            for row in table.sort_values(["q_value", "p_value"], kind="stable").head(5).itertuples()
        ]
        say_table([["gene set", "module", "tier", "overlap", "p", "q"], *rows])
        say(f"Results: {folder / 'enrichment.tsv'}")

    return summarise
