from collections.abc import Callable

from sled_cli.cli.console import say, say_table
from sled_cli.cli.declare import declare
from sled_cli.config.power import PowerSettings
from sled_cli.notices import Notices

MOST_ROWS = 24
WANTED_POWER = 0.8


@declare("power", PowerSettings)
def command(settings: PowerSettings, notices: Notices) -> Callable[[], None]:
    """Estimate power on the paper's designs, or on a signal planted in your own controls."""
    from sled_cli.commands.power import DESIGN_COLUMNS, power

    table = power(settings, notices)
    varied = [name for name in (*DESIGN_COLUMNS, "sparsity", "beta", "whitened") if table[name].nunique() > 1]

    def describe(row: dict) -> str:
        parts = [f"{name} {row[name]}" for name in varied if row[name] is not None and row[name] == row[name]]
        return ", ".join([row["method"], *parts, *["combined"] * row["combined"]])

    def summarise() -> None:
        records = table.to_dict("records")
        rows = [
            [
                describe(row),
                str(row["n_cases"]),
                str(row["n_controls"]),
                f"{row['power']:.2f}",
                f"{row['power_low']:.2f} to {row['power_high']:.2f}",
            ]
            for row in records[:MOST_ROWS]
        ]
        say_table([["test", "cases", "controls", "power", "95% interval"], *rows])
        if len(records) > MOST_ROWS:
            say(f"  ... and {len(records) - MOST_ROWS:,} more rows in power.tsv")
        if len(settings.n_cases) > 1:
            for test in list(dict.fromkeys(map(describe, records)))[:MOST_ROWS]:
                enough = [row["n_cases"] for row in records if describe(row) == test and row["power"] >= WANTED_POWER]
                answer = f"{min(enough)} cases are the fewest tried that give" if enough else "no size tried gives"
                say(f"{test}: {answer} {WANTED_POWER:.0%} power.")
        say(f"Results: {settings.out}")

    return summarise
