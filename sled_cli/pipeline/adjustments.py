"""Adjusts p-values for the number of contrasts, modules and genes that were tested."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sled_cli.pipeline.module_tests import ModuleKey, ModuleTest
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.inference.pvalues import benjamini_hochberg, holm, westfall_young


class AdjustedModule(NamedTuple):
    """A module's p-value, adjusted over one method's modules.

    `q_value` is Benjamini and Hochberg's. `p_fwer` holds the family-wise error rate, in the way `fwer_method` names.
    """

    q_value: float
    p_fwer: float
    fwer_method: str


def adjust_over_contrasts(test: ModuleTest) -> list[float]:
    """For each of the outcomes, its contrast's p-value over the settings, with Holm's correction among the contrasts
    of its kind."""
    job = test.overall.job
    if len(job.comparison.contrasts) == 1:
        adjusted = [test.p_value]
    else:
        adjusted = holm(np.array(test.overall.contrast_p_values())).tolist()
    if test.pairs:
        of_pairs = holm(np.concatenate([pair.contrast_p_values() for pair in test.pairs]))
        # A pair follows up the overall test, so it passes only if that does.
        adjusted += np.maximum(of_pairs, test.p_value).tolist()
    return [p_value for p_value in adjusted for _ in job.settings]


def adjust_over_modules(tests: dict[ModuleKey, ModuleTest]) -> dict[ModuleKey, AdjustedModule]:
    """Each method's modules are a family of their own."""
    families: dict[str, list[ModuleKey]] = defaultdict(list)
    for module, method in tests:
        families[method].append((module, method))
    adjusted: dict[ModuleKey, AdjustedModule] = {}
    for keys in families.values():
        family = [tests[key] for key in keys]
        adjusted.update(zip(keys, _adjust_family(family)))
    return adjusted


def _adjust_family(family: list[ModuleTest]) -> list[AdjustedModule]:
    p_values = np.array([test.p_value for test in family])
    jobs = [test.overall for test in family]
    # Westfall and Young's method needs modules that share all their permutations.
    if jobs[0].job.stop_after:
        fwer_method = "holm"
        family_wise = holm(p_values)
    else:
        fwer_method = "westfall-young"
        family_wise = westfall_young([job.null for job in jobs], [job.observed for job in jobs])
    q_values = benjamini_hochberg(p_values)
    return [AdjustedModule(q_value, p_fwer, fwer_method) for q_value, p_fwer in zip(q_values, family_wise)]


def adjust_over_genes(outcomes: list[Outcome]) -> dict[Outcome, np.ndarray]:
    """The q-values of each outcome that tests genes, in the order of its genes.

    They cover every row of gene_tests.tsv: all genes, in all modules and contrasts.
    """
    p_values = {outcome: outcome.gene_p_values for outcome in outcomes if outcome.gene_p_values is not None}
    if not p_values:
        return {}
    q_values = benjamini_hochberg(np.concatenate(list(p_values.values())))
    ends = np.cumsum([len(outcome.genes) for outcome in p_values])
    return dict(zip(p_values, np.split(q_values, ends[:-1])))
