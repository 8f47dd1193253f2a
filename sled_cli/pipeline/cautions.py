"""What the user should know of how the tests went."""

from sled_cli.errors import listing
from sled_cli.execution.plan import Plan
from sled_cli.notices import Notices
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.preparation.alignment import ROUGH_BELOW, may_have_heavy_tails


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


def report_heavy_tails(outcomes: list[Outcome], plan: Plan, notices: Notices) -> None:
    """Under `--align auto`, notes the modules that were aligned robustly, and warns of heavy tails in a small group."""
    if plan.engine.align != "auto":
        return
    heavy = _robustly_aligned(outcomes)
    if heavy:
        notices.note(f"Heavy tails, so outlying samples have less weight in alignment: {listing(heavy)}.")
    comparison = plan.jobs[0].comparison
    if comparison.design.fewest_units >= ROUGH_BELOW:
        return
    if comparison.design.subjects is not None:  # The noise between a subject's samples hides an outlying subject.
        heavy = list(dict.fromkeys(heavy + _perhaps_heavy_tailed(plan, comparison)))
    if heavy:
        notices.warn(
            f"Heavy tails in a group of under {ROUGH_BELOW} make p-values rough: {listing(heavy)}. "
            "Confirm a finding with --align none."
        )


def _robustly_aligned(outcomes: list[Outcome]) -> list[str]:
    modules = [outcome.job.module for outcome in outcomes if outcome.description.alignment == "robust"]
    return list(dict.fromkeys(modules))


def _perhaps_heavy_tailed(plan: Plan, comparison: Comparison) -> list[str]:
    all_samples = Contrast()
    values = comparison.values_of(all_samples, plan.values)
    modules = {job.module: job.genes for job in plan.jobs}
    return [name for name, genes in modules.items() if may_have_heavy_tails(values[:, genes], comparison.design)]
