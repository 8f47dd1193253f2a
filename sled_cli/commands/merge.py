"""`sled merge`: the results of a run from its shards."""

from dataclasses import replace
from pathlib import Path

from sled_cli.config.merge import MergeSettings
from sled_cli.config.run import RunSettings
from sled_cli.errors import DataError, listing
from sled_cli.execution.journal import is_format_1
from sled_cli.execution.locks import alone_in
from sled_cli.execution.plan import Plan
from sled_cli.execution.runners import open_runner
from sled_cli.execution.schedule import Finished, Tally, every_block
from sled_cli.execution.shards import assign_blocks
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.destination import Destination
from sled_cli.outputs.folder import read_record
from sled_cli.outputs.products import possible_run_files
from sled_cli.pipeline import planning
from sled_cli.pipeline.checkpoints import Checkpoints
from sled_cli.pipeline.collect import collect
from sled_cli.pipeline.migration import block_judge
from sled_cli.pipeline.outcomes import Findings
from sled_cli.pipeline.publish import publish
from sled_cli.pipeline.stored_study import load_study
from sled_cli.version import FORMAT_VERSION

MANIFEST_ONLY = ("given", "dropped")
REPORT_OPTIONS = {"no_report", "figure_format"}


def merge(folder: Path, settings: MergeSettings, notices: Notices) -> Findings:
    checkpoints = Checkpoints(folder)
    if not checkpoints.manifest.is_file():
        raise DataError(f"{folder} holds no shards. Run `sled run --shard I/N --out {folder}` for each I first.")
    with alone_in(folder, notices):
        manifest = read_record(checkpoints.manifest)
        try:
            run, fingerprint = (
                build(RunSettings, manifest["settings"], frozenset(manifest["given"])),
                manifest["fingerprint"],
            )
            notices.notes += manifest["notes"]
            for warning in manifest["warnings"]:
                notices.warn(warning)
            notices.dropped += map(tuple, manifest["dropped"])
        except (KeyError, TypeError, ValueError, AttributeError):
            raise DataError(f"{checkpoints.manifest} is damaged. Run any one shard again with --force.") from None
        if run.shard is None:
            raise DataError(f"{folder} was not run in shards. To finish it, repeat its `sled run` command.")
        if foreign := checkpoints.foreign(fingerprint):
            names = listing([path.name for path in foreign])
            raise DataError(
                f"{checkpoints.folder}: {names} came from different inputs or settings. "
                "Remove them, and run those shards again."
            )
        study, own_labels = load_study(checkpoints.study, fingerprint, (run.case or "cases", run.control or "controls"))
        # What the shards were told about the report holds, unless this command says otherwise.
        told = replace(run, **{name: getattr(settings, name) for name in REPORT_OPTIONS & settings.given})
        destination = replace(Destination.of(folder, told, notices), force=run.force or None)  # It has no flag.
        tested = [module.name for module in study.tested_modules]
        destination.require_free(possible_run_files(told, tested))
        plan = planning.plan_run(study, run, own_labels, notices)
        if as_stored := manifest["format_version"] == 1 and all(map(is_format_1, checkpoints.journals())):
            plan.engine = replace(plan.engine, format_1=True)
            for warning in corrections_since(manifest):
                notices.warn(warning)
        workers = planning.workers_for(plan, settings, notices)
        still_holds = (lambda block: True) if as_stored else block_judge(study, plan, notices)
        finished = checkpoints.load_blocks(plan, every_block(plan), still_holds)
        _require_every_shard(checkpoints, plan, finished, run.shard[1])
        with open_runner(plan, workers, settings.scheduler) as runner:
            findings = collect(study, run, plan, finished, runner, notices)
            record = {key: value for key, value in manifest.items() if key not in MANIFEST_ONLY}
            record |= {"settings": run.plain() | {"shard": None}, "format_version": FORMAT_VERSION}
            record |= {"statistics_format": 1} if as_stored else {}
            publish(destination, study, findings, record | {"shards": run.shard[1]}, told)
        return findings


def _require_every_shard(checkpoints: Checkpoints, plan: Plan, finished: Finished, n_shards: int) -> None:
    def complete(wanted: list[range]) -> bool:
        return all(Tally(*parts).complete for parts in zip(plan.jobs, wanted, finished))

    covered = complete(every_block(plan))
    missing = [
        f"{shard}/{n_shards}"
        for shard in range(1, n_shards + 1)
        if not checkpoints.journal((shard, n_shards)).exists()
        or not (covered or complete(assign_blocks(plan, n_shards, shard)))
    ]
    if missing or not covered:
        raise DataError(
            f"{checkpoints.results}: missing or unfinished shards: {', '.join(missing) or 'all'}. "
            "Run each again with its --shard, then merge."
            + " Shards from before a correction to the test count as unfinished."
            * any(map(is_format_1, checkpoints.journals()))
        )
