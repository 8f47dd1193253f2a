"""`sled enrich`."""

from pathlib import Path
from typing import TYPE_CHECKING

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.enrich import EnrichSettings
from sled_cli.notices import Notices

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 5
LONGEST_SET_NAME = 40
LONGEST_MODULE_NAME = 30


@declare("enrich", EnrichSettings, folder="required")
def command(settings: EnrichSettings, notices: Notices, folder: Path) -> Summary:
    """Find gene sets that are over-represented among the top genes of DIR."""
    from sled_cli.commands.enrich import enrich

    table = enrich(folder, settings, notices)
    return lambda: _print_summary(table, folder)


def _print_summary(table: "pd.DataFrame", folder: Path) -> None:
    from sled_cli.outputs.wording import is_given

    n_significant = (table["q_value"] <= SIGNIFICANCE).sum()
    say(f"{n_significant:,} of {len(table):,} comparisons have q <= {SIGNIFICANCE}. The best:")
    best = table.sort_values(["q_value", "p_value"], kind="stable").head(MOST_ROWS)
    rows = []
    for comparison in best.itertuples():
        gene_set = comparison.gene_set[:LONGEST_SET_NAME]
        module = comparison.module[:LONGEST_MODULE_NAME]
        if is_given(comparison.contrast):
            module += f" ({comparison.contrast[:LONGEST_MODULE_NAME]})"
        overlap = f"{comparison.overlap}/{comparison.set_size}"
        p_value = f"{comparison.p_value:.3g}"
        q_value = f"{comparison.q_value:.3g}"
        rows.append([gene_set, module, comparison.tier, overlap, p_value, q_value])
    say_table(["gene set", "module", "tier", "overlap", "p", "q"], rows)
    say(f"Results: {folder / 'enrichment.tsv'}")
