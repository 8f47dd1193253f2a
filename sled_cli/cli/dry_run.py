"""What `sled run --dry-run` prints: what was understood, and what the run would cost."""

from collections import Counter, defaultdict

import numpy as np

from sled_cli.cli.console import duration_text, say
from sled_cli.commands.run import Prepared
from sled_cli.errors import counted
from sled_cli.notices import Notices
from sled_cli.resources import size_text


def keeping_notes(console: Notices) -> Notices:
    """Notices that pass warnings on to the console, and keep the notes for `print_plan`."""

    def on_message(level: str, message: str) -> None:
        if level == "warning":
            console.warn(message)

    return Notices(on_message)


def print_plan(prepared: Prepared, notices: Notices) -> None:
    for note in notices.notes:
        say(note)
    _print_checks(prepared)
    _print_left_out(notices)
    _print_sizes(prepared)
    _print_tests(prepared)
    _print_cost(prepared)
    say("Dry run: nothing was written.")


def _print_left_out(notices: Notices) -> None:
    counts_by_kind: dict[str, Counter[str]] = defaultdict(Counter)
    for kind, _, reason in notices.left_out:
        without_details = reason.split(" (")[0]
        counts_by_kind[kind][without_details] += 1
    for kind, counts in counts_by_kind.items():
        reasons = "; ".join(f"{count:,} {reason}" for reason, count in counts.items())
        say(f"Left out ({kind}): {reasons}.")


def _print_sizes(prepared: Prepared) -> None:
    study = prepared.study
    all_genes = np.arange(len(study.genes))
    for comparison in study.comparisons:
        for contrast in comparison.contrasts:
            n_genes = int(study.measurements.are_testable(all_genes, comparison, contrast).sum())
            is_case = comparison.design_of(contrast).is_case
            sizes = f"{counted(n_genes, 'gene')}, {is_case.sum():,} cases, {(~is_case).sum():,} controls"
            if study.n_cells is not None:
                sizes += f", with {counted(int(study.n_cells[comparison.samples_of(contrast)].sum()), 'cell')}"
            title = f"Contrast {contrast.name!r}" if contrast.name else "Study"
            say(f"{title}: {sizes}.")


def _print_checks(prepared: Prepared) -> None:
    names_by_status = defaultdict(list)
    for result in prepared.study.checks:
        names_by_status[result.status].append(result.check)
    say("Checks: " + "; ".join(f"{status}: {', '.join(names)}" for status, names in names_by_status.items()) + ".")


def _print_tests(prepared: Prepared) -> None:
    jobs = prepared.plan.module_jobs
    tests = counted(sum(len(job.tests) for job in jobs), "test")
    modules = counted(len({job.module for job in jobs}), "module")
    permutations = counted(jobs[0].relabellings.count, "permutation")
    if prepared.settings.chooses_permutations and jobs[0].stop_after:
        permutations = f"up to {permutations}"
    say(f"Plan: {tests} of {modules}, with {permutations}.")
    if decoys := prepared.study.decoys:
        permutations = counted(prepared.plan.jobs[-1].relabellings.count, "permutation")
        say(f"Background: {counted(len(decoys.sizes), 'decoy')}, with {permutations} each.")


def _print_cost(prepared: Prepared) -> None:
    time = duration_text(prepared.estimated_seconds)
    workers = counted(prepared.workers, "worker")
    memory = size_text(prepared.estimated_bytes)
    say(f"Rough estimate: {time} of permutation time on {workers}, and {memory} of memory.")
    if prepared.plan.jobs[0].stop_after:
        say("That is the time if no module differs. Each finding takes more permutations.")
