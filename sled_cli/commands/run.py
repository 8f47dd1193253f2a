"""`sled run`: plan, run and collect, with checkpoints."""

from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sled_cli.config.run import RunSettings
from sled_cli.execution.costs import INTERPRETER_BYTES, worker_bytes
from sled_cli.execution.journal import Journal, decode_block, encode_block, upgrade_journal
from sled_cli.execution.locks import FolderLock
from sled_cli.execution.plan import Plan
from sled_cli.execution.runners import open_runner
from sled_cli.execution.schedule import Finished, block_seconds, every_block, run_blocks
from sled_cli.execution.shards import assign_blocks
from sled_cli.notices import Notices
from sled_cli.outputs.destination import Destination
from sled_cli.outputs.folder import record_header
from sled_cli.outputs.products import possible_run_files
from sled_cli.pipeline import planning
from sled_cli.pipeline.checkpoints import Checkpoints, fingerprint_of, identity
from sled_cli.pipeline.collect import collect
from sled_cli.pipeline.migration import block_judge
from sled_cli.pipeline.outcomes import Findings, describe_job
from sled_cli.pipeline.publish import publish
from sled_cli.pipeline.stored_study import save_study
from sled_cli.stats.comparison import Contrast
from sled_cli.stats.inference.relabelling import BLOCK
from sled_cli.study.design import read_relabellings
from sled_cli.study.loader import Loader
from sled_cli.study.study import Study


@dataclass(frozen=True)
class Prepared:
    """A run whose inputs have all been checked. Nothing has been written."""

    settings: RunSettings
    study: Study
    plan: Plan
    workers: int
    own_labels: np.ndarray | None
    inputs: dict[str, dict[str, str]]
    reading_bytes: float

    @property
    def wanted(self) -> list[range]:
        shard = self.settings.shard
        return assign_blocks(self.plan, shard[1], shard[0]) if shard else every_block(self.plan)

    @property
    def estimated_seconds(self) -> float:
        blocks = (
            block_seconds(self.plan, job)
            * planning.expected_permutations(job)
            / BLOCK
            * len(mine)
            / job.relabellings.n_blocks
            for job, mine in zip(self.plan.jobs, self.wanted)
        )
        return sum(blocks) / self.workers

    @property
    def estimated_bytes(self) -> float:
        each = max(worker_bytes(job.settings, planning.held_samples(job), len(job.genes)) for job in self.plan.jobs)
        return max(planning.shared_bytes(self.plan) + self.workers * each, INTERPRETER_BYTES + self.reading_bytes)


def prepare(settings: RunSettings, notices: Notices) -> Prepared:
    """Refuses a folder that the run could not finish in, before any work."""
    destination = Destination.of(settings.out, settings, notices)
    destination.require_free(possible_run_files(settings))
    Checkpoints(settings.out).require_free(settings.shard)
    loader = Loader(settings, notices)
    study = loader.study(settings)
    # The figures are named after the modules, which are known only now.
    tested = [module.name for module in study.tested_modules]
    destination.require_free(possible_run_files(settings, tested))
    return prepare_study(loader, study, settings, settings.workers)


def prepare_study(loader: Loader, study: Study, settings: RunSettings, workers: int | None) -> Prepared:
    own_labels = None
    if settings.permutation_file:
        own_labels = read_relabellings(loader.open("permutation_file", settings.permutation_file), study.samples)
    plan = planning.plan_run(study, settings, own_labels, loader.notices)
    planning.warn_of_limits(study, settings, plan, loader.notices)
    return Prepared(
        settings,
        study,
        plan,
        planning.workers_for(plan, replace(settings, workers=workers), loader.notices),
        own_labels,
        loader.inputs,
        loader.reading_bytes,
    )


def run_in_memory(prepared: Prepared, notices: Notices) -> Findings:
    plan = prepared.plan
    finished: Finished = [{} for _ in plan.jobs]
    with open_runner(plan, prepared.workers, prepared.settings.scheduler) as runner:
        run_blocks(plan, runner, prepared.wanted, finished, lambda block: None, notices.on_progress, describe_job)
        return collect(prepared.study, prepared.settings, plan, finished, runner, notices)


def run_in_folder(prepared: Prepared, notices: Notices) -> Findings | None:
    """A shard gives None: its blocks wait in the folder for `merge`."""
    settings, plan, wanted = prepared.settings, prepared.plan, prepared.wanted
    checkpoints, record = Checkpoints(settings.out), run_record(prepared)
    manifest = record | {"given": sorted(settings.given), "notes": notices.notes, "warnings": notices.warnings}
    manifest["dropped"] = notices.dropped if settings.shard else []
    with (
        open_runner(plan, prepared.workers, settings.scheduler) as runner,
        closing(FolderLock(settings.out, notices)) as lock,
    ):
        with lock.setting_up():
            lock.hold(shared=bool(settings.shard))
            checkpoints.claim(manifest, lock, settings.force)
            if settings.shard:
                lock.hold_shard(settings.shard[0])
                save_study(checkpoints.study, prepared.study, prepared.own_labels, record["fingerprint"])
        still_holds = block_judge(prepared.study, plan, notices)
        upgrade_journal(
            checkpoints.journal(settings.shard),
            record["fingerprint"],
            lambda stored: (block := decode_block(plan, stored)) is not None and still_holds(block),
        )
        finished = checkpoints.load_blocks(plan, wanted, still_holds)
        if reused := sum(len(block.null.statistics) for blocks in finished for block in blocks.values()):
            notices.note(f"Reusing {reused:,} permutations from the checkpoints.")
        with closing(Journal(checkpoints.journal(settings.shard), record["fingerprint"])) as journal:
            run_blocks(
                plan,
                runner,
                wanted,
                finished,
                lambda block: journal.append(encode_block(plan, block)),
                notices.on_progress,
                None if settings.shard else describe_job,
            )
        if settings.shard:
            return None
        findings = collect(prepared.study, settings, plan, finished, runner, notices)
        publish(Destination.of(settings.out, settings, notices), prepared.study, findings, record, settings)
        return findings


def run_record(prepared: Prepared) -> dict[str, Any]:
    study, relabellings = prepared.study, prepared.plan.jobs[0].relabellings
    parts = identity(prepared.settings, prepared.inputs, free={"permutations"})
    comparison = study.comparisons[0]
    is_case, samples = comparison.design.is_case, [study.samples[row] for row in comparison.samples_of(Contrast())]
    return record_header("run") | {
        "fingerprint": fingerprint_of(parts),
        "identity": parts,
        "settings": prepared.settings.plain() | {"workers": prepared.workers},
        "inputs": prepared.inputs,
        "design": {
            "cases": [sample for sample, case in zip(samples, is_case) if case],
            "controls": [sample for sample, case in zip(samples, is_case) if not case],
            "permuted_within": list(study.permuted_within),
            "permutations": relabellings.count,
            "exact": relabellings.exact,
        },
    }
