"""`sled merge`: the results of a run from its shards."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from sled_cli.config.merge import MergeSettings
from sled_cli.config.run import RunSettings
from sled_cli.errors import DataError, listing
from sled_cli.execution.journal import journal_format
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
from sled_cli.study.checks.table import checks_of_older_study
from sled_cli.study.study import Study
from sled_cli.version import FORMAT_VERSION

# The shards store these for `merge` alone, and run.json does not have them.
MANIFEST_ONLY = ("given", "dropped")
REPORT_OPTIONS = {"no_report", "figure_format"}


@dataclass(frozen=True)
class _Shards:
    checkpoints: Checkpoints
    manifest: dict[str, Any]
    settings: RunSettings
    fingerprint: str
    count: int
    # That of the latest shard, by whose rules the set is merged. An older shard counts if no correction touches it.
    format_version: int


def merge(folder: Path, settings: MergeSettings, notices: Notices) -> Findings:
    """Writes the result folder that one `sled run` would have, without reading its inputs.

    Raises DataError if a shard is missing, unfinished, damaged, or of another run.
    """
    checkpoints = Checkpoints(folder)
    if not checkpoints.manifest.is_file():
        raise DataError(f"{folder} holds no shards. Run `sled run --shard I/N --out {folder}` for each I first.")
    with alone_in(folder, notices):
        shards = _open_shards(checkpoints, notices)
        run = shards.settings
        group_names = (run.case or "cases", run.control or "controls")
        study, own_labels = load_study(checkpoints.study, shards.fingerprint, group_names, shards.format_version)
        if not study.checks:
            study = replace(study, checks=checks_of_older_study(study, run.align, notices))
        output_settings = _with_report_options(run, settings)
        destination = _free_destination(folder, study, output_settings, notices)

        plan = planning.plan_run(study, run, own_labels, notices)
        plan.engine = replace(plan.engine, format_version=shards.format_version)
        for warning in corrections_since(shards.manifest):
            notices.warn(warning)
        workers = planning.workers_for(plan, settings, notices)
        still_holds = block_judge(study, plan, notices, shards.format_version)
        finished = checkpoints.load_blocks(plan, every_block(plan), still_holds)
        _require_every_shard(shards, plan, finished)

        with open_runner(plan, workers, settings.scheduler) as runner:
            findings = collect(study, run, plan, finished, runner, notices)
            publish(destination, study, findings, _merged_record(shards), output_settings, workers)
        return findings


def _open_shards(checkpoints: Checkpoints, notices: Notices) -> _Shards:
    manifest = read_record(checkpoints.manifest)
    try:
        run = build(RunSettings, manifest["settings"], frozenset(manifest["given"]))
        fingerprint = manifest["fingerprint"]
        _restore_notices(manifest, notices)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise DataError(f"{checkpoints.manifest} is damaged. Run any one shard again with --force.") from None
    if run.shard is None:
        raise DataError(f"{checkpoints.results} was not run in shards. To finish it, repeat its `sled run` command.")
    if foreign := checkpoints.foreign(fingerprint):
        names = listing([path.name for path in foreign])
        raise DataError(
            f"{checkpoints.folder}: {names} came from different inputs or settings. "
            "Remove them, and run those shards again."
        )
    _, n_shards = run.shard
    return _Shards(
        checkpoints=checkpoints,
        manifest=manifest,
        settings=run,
        fingerprint=fingerprint,
        count=n_shards,
        format_version=manifest["format_version"],
    )


def _restore_notices(manifest: dict[str, Any], notices: Notices) -> None:
    """What the shards said of the inputs belongs in the results. Only the warnings are shown again."""
    notices.notes += manifest["notes"]
    for warning in manifest["warnings"]:
        notices.warn(warning)
    notices.dropped += map(tuple, manifest["dropped"])


def _with_report_options(run: RunSettings, settings: MergeSettings) -> RunSettings:
    """What the shards were told about the report holds, unless this command says otherwise."""
    given = {name: getattr(settings, name) for name in REPORT_OPTIONS & settings.given}
    return replace(run, **given)


def _free_destination(folder: Path, study: Study, run: RunSettings, notices: Notices) -> Destination:
    # This command has no --force. It takes that of the shards, and otherwise must not advise one.
    destination = replace(Destination.of(folder, run, notices), force=run.force or None)
    tested = [module.name for module in study.tested_modules]
    destination.require_free(possible_run_files(run, tested))
    return destination


def _require_every_shard(shards: _Shards, plan: Plan, finished: Finished) -> None:
    checkpoints = shards.checkpoints
    run_is_complete = _is_complete(plan, every_block(plan), finished)
    missing = []
    for shard in range(1, shards.count + 1):
        has_started = checkpoints.journal((shard, shards.count)).exists()
        if has_started and run_is_complete:  # Tests that stop early may not need the later blocks of a shard.
            continue
        if not has_started or not _is_complete(plan, assign_blocks(plan, shards.count, shard), finished):
            missing.append(f"{shard}/{shards.count}")
    if run_is_complete and not missing:
        return
    message = (
        f"{checkpoints.results}: missing or unfinished shards: {', '.join(missing) or 'all'}. "
        "Run each again with its --shard, then merge."
    )
    if any(journal_format(path) < shards.format_version for path in checkpoints.journals()):
        message += " Shards from before a correction to the test count as unfinished."
    raise DataError(message)


def _is_complete(plan: Plan, wanted: list[range], finished: Finished) -> bool:
    return all(Tally(job, blocks, done).complete for job, blocks, done in zip(plan.jobs, wanted, finished))


def _merged_record(shards: _Shards) -> dict[str, Any]:
    record = {key: value for key, value in shards.manifest.items() if key not in MANIFEST_ONLY}
    record["settings"] = shards.settings.plain() | {"shard": None}
    record["format_version"] = FORMAT_VERSION
    if shards.format_version < FORMAT_VERSION:
        record["statistics_format"] = shards.format_version
    record["shards"] = shards.count
    return record
