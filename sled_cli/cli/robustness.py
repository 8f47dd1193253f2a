from collections.abc import Callable
from pathlib import Path

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import declare
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.robustness import RobustnessSettings
from sled_cli.notices import Notices


@declare("robustness", RobustnessSettings, folder="optional")
def command(settings: RobustnessSettings, notices: Notices, folder: Path | None = None) -> Callable[[], None]:
    """See how one module's result holds up, and which of its genes to trust. With DIR, the inputs and settings are
    those of its run."""
    from sled_cli.commands.robustness import robustness
    from sled_cli.pipeline.recorded import as_recorded

    settings = as_recorded(folder, settings, notices) if folder else settings
    result = robustness(settings, notices, folder)

    def summarise() -> None:
        tested = result.variants[result.variants["status"] == "ok"]
        found = (tested["p_mean"] <= SIGNIFICANCE).sum()
        say(f"{result.module}: the mean p-value is at most {SIGNIFICANCE} in {found} of {len(tested)} variants.")
        rows = [
            [row.variant, f"{row.n_genes}", f"{row.n_selected:.0f}", f"{row.p_mean:.3g}"] for row in tested.itertuples()
        ]
        say_table([["variant", "genes", "selected", "mean p"], *rows])
        genes = ", ".join(f"{row.gene} {row.selection_frequency:.0%}" for row in result.stability.head(6).itertuples())
        say(f"Most often selected in subsamples{'' if result.significant else ' (not significant)'}: {genes}")
        say(f"Results: {settings.out}")

    return summarise
