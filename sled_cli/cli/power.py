"""`sled power`."""

from typing import TYPE_CHECKING

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.power import PowerSettings
from sled_cli.notices import Notices

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 24
# The customary aim when a study is planned.
WANTED_POWER = 0.8


@declare("power", PowerSettings)
def command(settings: PowerSettings, notices: Notices) -> Summary:
    """Estimate power on the paper's designs, or on a signal planted in your own controls."""
    from sled_cli.commands.power import power

    table = power(settings, notices)
    return lambda: _print_summary(table, settings)


def _print_summary(table: "pd.DataFrame", settings: PowerSettings) -> None:
    labelled = table.assign(label=_labels(table))
    _print_powers(labelled)
    if len(settings.n_cases) > 1:
        _print_fewest_cases(labelled)
    say(f"Results: {settings.out}")


def _labels(table: "pd.DataFrame") -> list[str]:
    """Each row's method, with those parts of its design and settings that are not the same in all rows."""
    import pandas as pd

    from sled_cli.commands.power import DESIGN_COLUMNS

    varied = [name for name in (*DESIGN_COLUMNS, "sparsity", "beta", "whitened") if table[name].nunique() > 1]
    labels = []
    for row in table.to_dict("records"):
        words = [row["method"]]
        words += [f"{name} {row[name]}" for name in varied if pd.notna(row[name])]
        if row["combined"]:
            words.append("combined")
        labels.append(", ".join(words))
    return labels


def _print_powers(table: "pd.DataFrame") -> None:
    rows = []
    for test in table.head(MOST_ROWS).itertuples():
        interval = f"{test.power_low:.2f} to {test.power_high:.2f}"
        rows.append([test.label, str(test.n_cases), str(test.n_controls), f"{test.power:.2f}", interval])
    say_table(["test", "cases", "controls", "power", "95% interval"], rows)
    if len(table) > MOST_ROWS:
        say(f"  ... and {len(table) - MOST_ROWS:,} more rows in power.tsv")


def _print_fewest_cases(table: "pd.DataFrame") -> None:
    sizes_by_label = list(table.groupby("label", sort=False))
    for label, sizes in sizes_by_label[:MOST_ROWS]:
        enough_cases = sizes.loc[sizes["power"] >= WANTED_POWER, "n_cases"]
        if enough_cases.empty:
            say(f"{label}: no size tried gives {WANTED_POWER:.0%} power.")
        else:
            say(f"{label}: {enough_cases.min()} cases are the fewest tried that give {WANTED_POWER:.0%} power.")
