"""How many permutations a run's tests get: the user's number, or the limits within which rounds.py works."""

import math
from typing import NamedTuple

from sled_cli.config.run import RunSettings
from sled_cli.resources import MAX_PERMUTATIONS
from sled_cli.stats.design import Design
from sled_cli.stats.inference.relabelling import BLOCK, Relabellings

# A p-value that stopped at h exceedances has a relative standard error of about 1 / sqrt(h). The modules share so many,
# which gives a lone one 10%, and each of a large screen's 32%.
SHARED_EXCEEDANCES = 1000
FEWEST_EXCEEDANCES = 10
MOST_EXCEEDANCES = 100
# However few the modules, the smallest p-value is then worth printing.
LEAST_CAP = 10_000
# An enumeration cannot stop early, so all the modules' together may take only so many labellings.
SHARED_ENUMERATION = 100_000
ALWAYS_ENUMERATED = 1000


class Budget(NamedTuple):
    most: int  # permutations of one test
    stop_after: int | None
    most_enumerated: int  # A design with no more labellings than this has them all used.

    @classmethod
    def of(cls, settings: RunSettings, n_modules: int) -> "Budget":
        if not settings.chooses_permutations:
            return cls(settings.permutations, settings.stop_after, settings.permutations)
        for_a_lone_finding = min(n_modules / settings.fdr, MAX_PERMUTATIONS)
        most = max(BLOCK * math.ceil(for_a_lone_finding / BLOCK), LEAST_CAP)
        exceedances = min(max(SHARED_EXCEEDANCES // n_modules, FEWEST_EXCEEDANCES), MOST_EXCEEDANCES)
        most_enumerated = min(max(SHARED_ENUMERATION // n_modules, ALWAYS_ENUMERATED), most)
        return cls(most, settings.stop_after or exceedances, most_enumerated)

    def permutations(self, design: Design, seed: int) -> Relabellings:
        if design.n_relabellings > self.most_enumerated:
            return Relabellings(design, seed, self.most)
        return Relabellings.plan(design, seed, self.most)
