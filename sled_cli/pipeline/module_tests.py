"""All that was tested of one module under one method."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from sled_cli.pipeline.finished_jobs import FinishedJob
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.inference.pvalues import BOUND

# The names of a module and a method.
ModuleKey = tuple[str, str]


@dataclass(frozen=True)
class ModuleTest:
    overall: FinishedJob  # of the study's first comparison
    pairs: list[FinishedJob]  # of groups, which say where the difference lies
    p_value: float  # of the overall job, combined over its contrasts and settings

    @property
    def outcomes(self) -> list[Outcome]:
        return [outcome for job in (self.overall, *self.pairs) for outcome in job.outcomes]

    def kind_of(self, outcome: Outcome) -> str:
        """Its row is a bound if its p_adjusted rests on one, even if its own test came to its end."""
        is_pair = outcome not in self.overall.outcomes
        if self.overall.is_cut or (is_pair and any(pair.is_cut for pair in self.pairs)):
            return BOUND
        return outcome.p_value.kind

    @property
    def strongest(self) -> Outcome:
        """Permutations leave many p-values at their floor, so the z-score decides among those."""
        return min(self.overall.outcomes, key=lambda outcome: (outcome.p_value.value, -np.nan_to_num(outcome.z_score)))


def module_tests(jobs: list[FinishedJob]) -> dict[ModuleKey, ModuleTest]:
    """`jobs` are in the plan's order, which starts with those of the first comparison."""
    by_module: dict[ModuleKey, list[FinishedJob]] = defaultdict(list)
    for finished in jobs:
        by_module[finished.job.module, finished.job.method].append(finished)
    tests = {}
    for key, (overall, *pairs) in by_module.items():
        tests[key] = ModuleTest(overall, pairs, p_value=overall.combined_p_value())
    return tests
