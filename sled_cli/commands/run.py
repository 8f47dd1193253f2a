"""`sled run`: plan, run and collect, with checkpoints."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from sled_cli.commands.compile_ahead import compile_for
from sled_cli.config.run import RunSettings
from sled_cli.execution.costs import INTERPRETER_BYTES, worker_bytes
from sled_cli.execution.journal import Journal, decode_block, encode_block, upgrade_journal
from sled_cli.execution.locks import FolderLock
from sled_cli.execution.plan import Block, Plan
from sled_cli.execution.runners import Runner, open_runner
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
from sled_cli.pipeline.rounds import run_rounds
from sled_cli.pipeline.stored_study import save_study
from sled_cli.stats.comparison import Contrast
from sled_cli.stats.inference.relabelling import BLOCK
from sled_cli.study.loader import Loader
from sled_cli.study.reading.relabellings_file import read_relabellings
from sled_cli.study.study import Study


@dataclass(frozen=True)
class Prepared:
    """A run whose inputs have all been checked. Nothing has been written."""

    settings: RunSettings
    study: Study
    plan: Plan
    workers: int
    own_labels: np.ndarray | None  # from --permutation-file: relabellings by samples, True for a case
    inputs: dict[str, dict[str, str]]  # each file's entry in run.json, by its role
    reading_bytes: float

    @cached_property
    def wanted(self) -> list[range]:
        """Each job's blocks: all of them, or this shard's."""
        if self.settings.shard is None:
            return every_block(self.plan)
        shard, n_shards = self.settings.shard
        return assign_blocks(self.plan, n_shards, shard)

    @property
    def estimated_seconds(self) -> float:
        """For the permutations alone."""
        by_job = []
        for job, blocks in zip(self.plan.jobs, self.wanted):
            whole_job = block_seconds(job) * planning.expected_permutations(job) / BLOCK
            by_job.append(whole_job * len(blocks) / job.relabellings.n_blocks)
        return sum(by_job) / self.workers

    @property
    def estimated_bytes(self) -> float:
        """At the peak, which comes either while the files are read or while the tests run."""
        per_worker = max(
            worker_bytes(job.settings, planning.held_samples(job), len(job.genes)) for job in self.plan.jobs
        )
        while_testing = planning.shared_bytes(self.plan) + self.workers * per_worker
        while_reading = INTERPRETER_BYTES + self.reading_bytes
        return max(while_testing, while_reading)


def prepare(settings: RunSettings, notices: Notices) -> Prepared:
    """Reads the inputs and plans the tests. Raises DataError for an input that cannot be used, and SledError, before
    any work, for a folder or a memory that the run could not finish in."""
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
    """`workers` is the most to use, or None for the CPUs granted."""
    own_labels = None
    if settings.permutation_file:
        own_labels = read_relabellings(loader.open("permutation_file", settings.permutation_file), study.samples)
    plan = planning.plan_run(study, settings, own_labels, loader.notices)
    planning.warn_of_limits(study, settings, plan, loader.notices)
    return Prepared(
        settings=settings,
        study=study,
        plan=plan,
        workers=planning.workers_for(plan, replace(settings, workers=workers), loader.notices),
        own_labels=own_labels,
        inputs=loader.inputs,
        reading_bytes=loader.reading_bytes,
    )


def run_in_memory(prepared: Prepared, notices: Notices) -> Findings:
    """Runs the plan and collects its findings, with no checkpoints and no result folder."""
    plan = prepared.plan
    finished: Finished = [{} for _ in plan.jobs]
    with open_runner(plan, prepared.workers, prepared.settings.scheduler) as runner:
        _permute(prepared, runner, finished, lambda block: None, notices)
        return collect(prepared.study, prepared.settings, plan, finished, runner, notices)


def run_in_folder(prepared: Prepared, notices: Notices) -> Findings | None:
    """Resumes from the folder's checkpoints, and publishes there. A shard gives None: its blocks wait for `merge`.

    Raises SledError if the folder is in use, or holds another run and there is no --force.
    """
    settings = prepared.settings
    record = run_record(prepared)
    with (
        open_runner(prepared.plan, prepared.workers, settings.scheduler) as runner,
        closing(FolderLock(settings.out, notices)) as lock,
    ):
        _claim_folder(prepared, record, lock, notices)
        finished = _stored_blocks(prepared, record["fingerprint"], notices)
        _run_missing_blocks(prepared, runner, finished, record["fingerprint"], notices)
        if settings.shard:
            return None
        findings = collect(prepared.study, settings, prepared.plan, finished, runner, notices)
        destination = Destination.of(settings.out, settings, notices)
        publish(destination, prepared.study, findings, record, settings, prepared.workers)
        return findings


def _claim_folder(prepared: Prepared, record: dict[str, Any], lock: FolderLock, notices: Notices) -> None:
    """A shard also stores all that `merge` needs, so that it can do without the input files."""
    settings = prepared.settings
    checkpoints = Checkpoints(settings.out)
    with lock.setting_up():
        lock.hold(shared=bool(settings.shard))
        manifest = record | {
            "given": sorted(settings.given),
            "notes": notices.notes,
            "warnings": notices.warnings,
            "dropped": notices.dropped if settings.shard else [],
        }
        checkpoints.claim(manifest, lock, settings.force)
        if settings.shard:
            shard, _ = settings.shard
            lock.hold_shard(shard)
            save_study(checkpoints.study, prepared.study, prepared.own_labels, record["fingerprint"])


def _stored_blocks(prepared: Prepared, fingerprint: str, notices: Notices) -> Finished:
    plan = prepared.plan
    checkpoints = Checkpoints(prepared.settings.out)
    still_holds = block_judge(prepared.study, plan, notices)

    def is_worth_keeping(stored: bytes, stored_format: int) -> bool:
        block = decode_block(plan, stored)
        return block is not None and still_holds(block, stored_format)

    upgrade_journal(checkpoints.journal(prepared.settings.shard), fingerprint, is_worth_keeping)
    finished = checkpoints.load_blocks(plan, prepared.wanted, still_holds)
    n_reused = sum(len(block.null.statistics) for blocks in finished for block in blocks.values())
    if n_reused:
        notices.note(f"Reusing {n_reused:,} permutations from the checkpoints.")
    return finished


def _run_missing_blocks(
    prepared: Prepared, runner: Runner, finished: Finished, fingerprint: str, notices: Notices
) -> None:
    """Each goes into `finished`, and into the journal."""
    plan = prepared.plan
    settings = prepared.settings
    with closing(Journal(Checkpoints(settings.out).journal(settings.shard), fingerprint)) as journal:

        def store(block: Block) -> None:
            journal.append(encode_block(plan, block))

        _permute(prepared, runner, finished, store, notices)


def _permute(
    prepared: Prepared, runner: Runner, finished: Finished, on_block: Callable[[Block], None], notices: Notices
) -> None:
    settings = prepared.settings
    if not settings.scheduler:
        compile_for(prepared.plan, prepared.workers, notices)
    describe = None if settings.shard else describe_job  # Only the tables need it, and a shard writes none.

    def run(wanted: list[range]) -> None:
        run_blocks(prepared.plan, runner, wanted, finished, on_block, notices.on_progress, describe)

    if settings.chooses_permutations:
        run_rounds(prepared.plan, settings.fdr, finished, run)
    else:
        run(prepared.wanted)


def run_record(prepared: Prepared) -> dict[str, Any]:
    """What run.json can say before any test is made."""
    # More permutations extend a run, and another rate reads it anew. Neither makes it another.
    run_identity = identity(prepared.settings, prepared.inputs, free={"permutations", "fdr"})
    return record_header("run") | {
        "fingerprint": fingerprint_of(run_identity),
        "identity": run_identity,
        "settings": prepared.settings.plain() | {"workers": prepared.workers},
        "inputs": prepared.inputs,
        "design": _design_record(prepared.study, prepared.plan),
        "evening": [evening.record for evening in prepared.study.evenings],
        "size_factors": list(prepared.study.sized_by),
        "cells": prepared.study.cell_record,
    }


def _design_record(study: Study, plan: Plan) -> dict[str, Any]:
    """Of the first comparison, which gives each module its p-value."""
    comparison = study.comparisons[0]
    relabellings = plan.jobs[0].relabellings
    rows = comparison.samples_of(Contrast())
    is_case = comparison.design.is_case
    return {
        "cases": [study.samples[row] for row in rows[is_case]],
        "controls": [study.samples[row] for row in rows[~is_case]],
        "surplus_visits": list(study.surplus_visits),
        "permuted_within": list(study.permuted_within),
        "permutations": relabellings.count,
        "stop_after": plan.jobs[0].stop_after,
        "exact": relabellings.exact,
    }
