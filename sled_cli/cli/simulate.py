"""`sled simulate`."""

from sled_cli.cli.console import say
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.simulate import SimulateSettings
from sled_cli.notices import Notices


@declare("simulate", SimulateSettings)
def command(settings: SimulateSettings, notices: Notices) -> Summary:
    """Write a study and its true genes: one of the paper's designs, a change planted in your data, or single cells."""
    from sled_cli.commands.simulate import simulate
    from sled_cli.commands.simulate_cells import simulate_cells

    if settings.cells_per_donor:
        truth, n_genes = simulate_cells(settings, notices)
        files = "cells.h5ad, sets.gmt and truth.tsv"
    else:
        truth, n_genes = simulate(settings, notices)
        files = "cases.tsv, controls.tsv and truth.tsv"
    return lambda: say(f"Wrote {files} to {settings.out}: {len(truth)} of {n_genes} genes differ.")
