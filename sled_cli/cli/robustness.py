"""`sled robustness`."""

from pathlib import Path
from typing import TYPE_CHECKING

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.robustness import RobustnessSettings
from sled_cli.notices import Notices

if TYPE_CHECKING:
    from sled_cli.commands.robustness import Robustness

MOST_GENES = 6


@declare("robustness", RobustnessSettings, folder="optional")
def command(settings: RobustnessSettings, notices: Notices, folder: Path | None = None) -> Summary:
    """See how one module's result holds up, and which of its genes to trust. With DIR, the inputs and settings are
    those of its run."""
    from sled_cli.commands.robustness import robustness
    from sled_cli.pipeline.recorded import as_recorded

    if folder:
        settings = as_recorded(folder, settings, notices)
    result = robustness(settings, notices, folder)
    return lambda: _print_summary(result, settings.out)


def _print_summary(result: "Robustness", folder: Path) -> None:
    _print_variants(result)
    _print_stable_genes(result)
    say(f"Results: {folder}")


def _print_variants(result: "Robustness") -> None:
    tested = result.variants[result.variants["status"] == "ok"]
    n_significant = (tested["p_mean"] <= SIGNIFICANCE).sum()
    say(
        f"{result.module}, by the {result.method} test: the mean p-value is at most {SIGNIFICANCE} in {n_significant} "
        f"of {len(tested)} variants."
    )
    rows = []
    for row in tested.itertuples():
        rows.append([row.variant, str(row.n_genes), f"{row.n_selected:.0f}", f"{row.p_mean:.3g}"])
    say_table(["variant", "genes", "selected", "mean p"], rows)


def _print_stable_genes(result: "Robustness") -> None:
    title = "Most often selected in subsamples"
    if not result.significant:
        title += " (not significant)"
    most_stable = result.stability.head(MOST_GENES)
    genes = ", ".join(f"{row.gene} {row.selection_frequency:.0%}" for row in most_stable.itertuples())
    say(f"{title}: {genes}")
