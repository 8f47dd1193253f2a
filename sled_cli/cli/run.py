"""`sled run`."""

from sled_cli.cli.console import say
from sled_cli.cli.declare import Summary, declare
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices


@declare("run", RunSettings)
def command(settings: RunSettings, notices: Notices) -> Summary:
    """Test one module, or screen many.

    \b
    sled run --cases a.parquet --controls b.parquet
    sled run --expression x.tsv.gz --samples sheet.csv --group-column group --case SCZ --control CTL
    """
    from sled_cli.cli.dry_run import keeping_notes, print_plan
    from sled_cli.cli.summary import print_summary
    from sled_cli.commands.run import prepare, run_in_folder

    if settings.dry_run:
        understood = keeping_notes(notices)
        prepared = prepare(settings, understood)
        return lambda: print_plan(prepared, understood)

    prepared = prepare(settings, notices)
    findings = run_in_folder(prepared, notices)
    if findings is None:
        assert settings.shard is not None  # Only a shard has no findings.
        shard, n_shards = settings.shard
        return lambda: say(f"Shard {shard}/{n_shards} is done. When all are, run `sled merge` on {settings.out}")
    return lambda: print_summary(findings, settings.out)
