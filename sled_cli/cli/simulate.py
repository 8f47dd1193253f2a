"""`sled simulate`."""

from sled_cli.cli.console import say
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.simulate import SimulateSettings
from sled_cli.notices import Notices


@declare("simulate", SimulateSettings)
def command(settings: SimulateSettings, notices: Notices) -> Summary:
    """Write cases, controls and the true genes for one of the paper's designs, or a change planted in your data."""
    from sled_cli.commands.simulate import simulate

    truth, n_genes = simulate(settings, notices)
    return lambda: say(
        f"Wrote cases.tsv, controls.tsv and truth.tsv to {settings.out}: {len(truth)} of {n_genes} genes differ."
    )
