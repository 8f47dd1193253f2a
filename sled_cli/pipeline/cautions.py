"""What the user should know of how the tests went."""

from sled_cli.errors import listing
from sled_cli.execution.plan import Plan
from sled_cli.notices import Notices
from sled_cli.pipeline.outcomes import Outcome


def report_solvers(outcomes: list[Outcome], notices: Notices) -> None:
    """Notes which algorithm a solver with two used, and warns if a solver did not always converge."""
    for outcome in outcomes:
        solver = outcome.setting.solver
        if outcome.fit.algorithm:
            used = "exact enumeration" if outcome.fit.algorithm == "exact" else "truncated power iteration"
            notices.note(f"--solver {solver}: {used} was used.")
        if outcome.n_unconverged:
            notices.warn(
                f"--solver {solver} did not always converge, so some statistics may be low. See the status column."
            )


def report_alignment(outcomes: list[Outcome], plan: Plan, notices: Notices) -> None:
    """Under `--align auto`, notes the modules that were aligned robustly."""
    heavy = dict.fromkeys(outcome.job.module for outcome in outcomes if outcome.description.alignment == "robust")
    if heavy and plan.engine.align == "auto":
        notices.note(f"Heavy tails, so outlying samples have less weight in alignment: {listing(list(heavy))}.")
