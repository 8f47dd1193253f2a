from collections.abc import Callable
from typing import TYPE_CHECKING

from sled_cli.cli.console import duration_text, say
from sled_cli.cli.declare import declare
from sled_cli.config.run import RunSettings
from sled_cli.errors import counted
from sled_cli.notices import Notices
from sled_cli.resources import size_text

if TYPE_CHECKING:
    from sled_cli.commands.run import Prepared


@declare("run", RunSettings)
def command(settings: RunSettings, notices: Notices) -> Callable[[], None]:
    """Test one module, or screen many.

    \b
    sled run --cases a.parquet --controls b.parquet
    sled run --expression x.tsv.gz --samples sheet.csv --group-column group --case SCZ --control CTL
    """
    from sled_cli.cli.summary import print_summary
    from sled_cli.commands.run import prepare, run_in_folder

    if settings.dry_run:
        understood = Notices(lambda level, message: notices.warn(message) if level == "warning" else None)
        prepared = prepare(settings, understood)
        return lambda: _print_plan(prepared, understood)
    findings = run_in_folder(prepare(settings, notices), notices)
    if findings is None:
        shard = "/".join(map(str, settings.shard or ()))
        return lambda: say(f"Shard {shard} is done. When all are, run `sled merge` on {settings.out}")
    return lambda: print_summary(findings, settings.out)


def _print_plan(prepared: "Prepared", notices: Notices) -> None:
    study, jobs = prepared.study, prepared.plan.jobs
    for note in notices.notes:
        say(note)
    for kind in dict.fromkeys(kind for kind, _, _ in notices.dropped):
        reasons = [reason.split(" (")[0] for found, _, reason in notices.dropped if found == kind]
        say(
            f"Left out ({kind}): "
            + "; ".join(f"{reasons.count(reason):,} {reason}" for reason in dict.fromkeys(reasons))
            + "."
        )
    n_tests, genes = sum(len(job.tests) for job in jobs), counted(len(study.genes), "gene")
    for comparison in study.comparisons:
        for contrast in comparison.contrasts:
            is_case = comparison.design_of(contrast).is_case
            title = f"Contrast {contrast.name!r}" if contrast.name else "Study"
            say(f"{title}: {genes}, {is_case.sum():,} cases, {(~is_case).sum():,} controls.")
    modules = counted(len({job.module for job in jobs}), "module")
    say(f"Plan: {counted(n_tests, 'test')} of {modules}, with {counted(jobs[0].relabellings.count, 'permutation')}.")
    time, memory = duration_text(prepared.estimated_seconds), size_text(prepared.estimated_bytes)
    say(f"Rough estimate: {time} of permutation time on {counted(prepared.workers, 'worker')}, and {memory} of memory.")
    say("Dry run: nothing was written.")
