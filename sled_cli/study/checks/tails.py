"""Looks for heavy tails where a group is too small for alignment to tell an outlier from a wider group."""

from collections.abc import Iterator

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import listing
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.preparation.alignment import ROUGH_BELOW, choose_alignment, may_have_heavy_tails
from sled_cli.study.checks.verdict import Verdict, failed, not_applicable, passed
from sled_cli.study.draft import Draft
from sled_cli.study.run_options import alignment_of, tests_groups
from sled_cli.study.study import Module


def check_tails(draft: Draft, settings: StudySettings) -> Verdict:
    """Its value is the number of modules with heavy tails."""
    if not tests_groups(settings):
        return not_applicable("No groups are compared.")
    return tails_of(draft.matrix.values.T, draft.modules, draft.arrangement.comparisons, alignment_of(settings))


def tails_of(values: np.ndarray, modules: list[Module], comparisons: list[Comparison], align: str) -> Verdict:
    """`values` is samples by genes."""
    if align != "auto":
        return not_applicable("It concerns only --align auto.")
    if comparisons[0].design.fewest_units >= ROUGH_BELOW:
        return not_applicable(f"Each group has {ROUGH_BELOW} or more, so heavy tails do not make p-values rough.")
    tested = [module for module in modules if not module.skipped]
    heavy = [module.name for module in tested if any(_signs_of_tails(values[:, module.genes], comparisons))]
    if not heavy:
        return passed(0, "No module has heavy tails.")
    return failed(
        len(heavy),
        f"Heavy tails in a group of under {ROUGH_BELOW} make p-values rough: {listing(heavy)}. "
        "Confirm a finding with --align none.",
        may_follow=("codes", "zeros", "scale"),
    )


def _signs_of_tails(values: np.ndarray, comparisons: list[Comparison]) -> Iterator[bool]:
    for comparison in comparisons:
        for contrast in comparison.contrasts:
            of_contrast = comparison.values_of(contrast, values)
            yield choose_alignment("auto", of_contrast, comparison.design_of(contrast)) == "robust"
    overall = comparisons[0]
    if overall.design.subjects is not None:  # The noise between a subject's samples hides an outlying subject.
        yield may_have_heavy_tails(overall.values_of(Contrast(), values), overall.design)
