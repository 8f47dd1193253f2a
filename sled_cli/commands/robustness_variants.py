"""The variants of a module that `sled robustness` tests: other boundaries, and other sparsities."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sled_cli.commands.focus import grid_tests
from sled_cli.config.robustness import RobustnessSettings
from sled_cli.config.study import MIN_GENES
from sled_cli.notices import Notices
from sled_cli.pipeline.follow_up import FocusedStudy
from sled_cli.stats.contrast_data import two_groups
from sled_cli.stats.correlation import unit_scores
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.methods.method import Setting

# A grid should reach from half of the user's sparsity to half as much again, or it shows only one side of it.
REACH_BELOW = 0.5
REACH_ABOVE = 1.5
# The multiples of the user's sparsity that fill a side which the grid does not reach.
STEPS_BELOW = (0.5, 0.65, 0.8)
STEPS_ABOVE = (1.2, 1.5, 2)
# In floating point 1.5 * 0.2 is above 0.3, yet the default grid should do for the default sparsity.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Variant:
    analysis: str  # boundary or sparsity
    name: str
    test: Setting
    status: str = "ok"


@dataclass(frozen=True)
class Batch:
    """Variants of the same genes. They are tested together, since they share their matrices."""

    genes: np.ndarray  # columns of the study
    variants: list[Variant]

    @property
    def tests(self) -> tuple[Setting, ...]:
        return tuple(variant.test for variant in self.variants)


@dataclass(frozen=True)
class TestedVariant:
    """A variant's result. `ranking` holds positions in `genes`, not columns of the study."""

    variant: Variant
    genes: np.ndarray  # columns of the study
    statistic: float
    ranking: Ranking
    p_values: pd.Series  # by repeat

    @property
    def ranked_genes(self) -> np.ndarray:
        """By falling leverage."""
        return self.genes[self.ranking.order]


@dataclass(frozen=True)
class UntestedBoundary:
    """A boundary that got no test of its own. `status` says why."""

    name: str
    n_genes: int
    status: str


def plan_variants(
    focus: FocusedStudy, settings: RobustnessSettings, notices: Notices
) -> tuple[list[Batch], list[UntestedBoundary]]:
    """The first batch holds only the original: the module as it was given."""
    has_sparsity = settings.followed.has_sparsity
    if not has_sparsity:
        notices.note(
            f"Following the {settings.followed.name} test, which has no sparsity. For sLED, add --method sled."
        )
    elif len(settings.sparsity) > 1:
        notices.note(f"Taking the first sparsity, {settings.sparsity[0]:g}, as the one to compare with.")
    boundaries, untested = _worth_testing(_boundaries(focus, settings, notices))
    batches = []
    for name, genes in boundaries.items():
        (test,) = focus.tests(len(genes), settings.sparsity[:1], notices)
        batches.append(Batch(genes, [Variant("boundary", name, test)]))
    if has_sparsity:
        (original,) = batches[0].tests
        batches.append(_sparsity_batch(focus, original, settings, notices))
    return batches, untested


def _boundaries(focus: FocusedStudy, settings: RobustnessSettings, notices: Notices) -> dict[str, np.ndarray]:
    """Each one's genes, by its name."""
    study = focus.study
    members = focus.module.genes
    comparison = study.comparisons[0]
    _, controls = two_groups(study.values, comparison, comparison.contrasts[0])
    closeness = _eigengene_correlations(controls, members)
    boundaries = {"original": members}
    for cut in settings.shrink:
        boundaries[f"shrunk to |r| >= {cut:g}"] = members[closeness[members] >= cut]
    if len(members) == len(study.genes):
        notices.note("The module holds every gene of the data, so it cannot be grown.")
        return boundaries
    for cut in settings.grow:
        boundaries[f"grown by |r| > {cut:g}"] = np.union1d(members, np.flatnonzero(closeness > cut))
    return boundaries


def _eigengene_correlations(controls: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each gene's |r| with the first principal component of the module's standardised genes."""
    scores = unit_scores(controls, "pearson")
    components, _, _ = np.linalg.svd(scores[:, members], full_matrices=False)
    return np.abs(components[:, 0] @ scores)


def _worth_testing(boundaries: dict[str, np.ndarray]) -> tuple[dict[str, np.ndarray], list[UntestedBoundary]]:
    """Those with enough genes, each set of genes once; and the others."""
    distinct = {}
    untested = []
    name_of_genes: dict[bytes, str] = {}
    for name, genes in boundaries.items():
        key = genes.tobytes()
        if len(genes) < MIN_GENES:
            untested.append(UntestedBoundary(name, len(genes), "skipped: too few genes"))
        elif key in name_of_genes:
            untested.append(UntestedBoundary(name, len(genes), f"same as {name_of_genes[key]}"))
        else:
            name_of_genes[key] = name
            distinct[name] = genes
    return distinct, untested


def _sparsity_batch(focus: FocusedStudy, original: Setting, settings: RobustnessSettings, notices: Notices) -> Batch:
    grid = set(settings.grid)
    if "grid" not in settings.given:
        assert original.sparsity is not None
        grid |= _extensions(grid, original.sparsity)
    variants = []
    for test in grid_tests(focus, grid, notices):
        status = "same as original" if test == original else "ok"
        variants.append(Variant("sparsity", f"c = {test.sparsity:.4g}", test, status))
    return Batch(focus.module.genes, variants)


def _extensions(grid: set[float], sparsity: float) -> set[float]:
    """More values, of two digits, on any side of `sparsity` that the grid barely reaches."""
    steps: list[float] = []
    starts_too_high = min(grid) > REACH_BELOW * sparsity
    ends_before_it = max(grid) + ROUNDING < sparsity
    if starts_too_high or ends_before_it:
        steps += STEPS_BELOW
    if max(grid) < REACH_ABOVE * sparsity - ROUNDING:
        steps += STEPS_ABOVE
    rounded = [float(f"{sparsity * step:.2g}") for step in steps]
    return {min(value, 1.0) for value in rounded}
