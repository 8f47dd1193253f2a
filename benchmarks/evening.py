"""Size and power when the groups were measured differently. Usage: evening [REPETITIONS] [NAME...]"""

import sys
from functools import partial

import pandas as pd

from benchmarks.trials import Unevened, p_value, plan_for, repeated
from benchmarks.uneven_studies import N_KINDS, CountStudy, VisitStudy

METHODS = ("sled", "adaptive")
ONE_TO_FIVE = range(1, 6)
# So many genes of a tight set lose their ties, which leaves both tests far from a power of 0 or 1.
LEAVING = 3
# Size without evening is far from 0.05, so these first repetitions are enough to show it.
UNEVENED_REPETITIONS = 204

SIZE = {
    "paired, 4 visits against 1": lambda n: VisitStudy(n).paired(4, 1),
    "6 visits against 2": lambda n: VisitStudy(n).nested(6, 2),
    "6 against 2, with 12 and 36 subjects": lambda n: VisitStudy(n).nested(6, 2, (12, 36)),
    "paired and nested": lambda n: VisitStudy(n).paired(4, 1, 15).nested(2, 5, (12, 12)),
    "2 to 5 visits against 1 to 4": lambda n: VisitStudy(n).nested(range(2, 6), range(1, 5)),
    "1 or 5 visits against 3": lambda n: VisitStudy(n).nested((1, 5), 3),
    "1 to 5 visits in both": lambda n: VisitStudy(n).nested(ONE_TO_FIVE, ONE_TO_FIVE),
    "6 against 2, in three batches": lambda n: VisitStudy(n).nested(6, 2).in_batches(3),
    "visits along a trait": lambda n: VisitStudy(n).along_a_trait(1, 6),
    "visits in three groups": lambda n: VisitStudy(n).three_groups(6, 2, 1),
    "visits in two tissues": lambda n: VisitStudy(n).in_two_tissues(4, 1),
    "counts alike": lambda n: CountStudy(n),
    "a quarter of the reads": lambda n: CountStudy(n).shallower(0.25),
    "a quarter, in a smaller group": lambda n: CountStudy(n, case_share=0.3).shallower(0.25),
    "three quarters of the reads": lambda n: CountStudy(n).shallower(0.75),
    "totals vary twenty-fold": lambda n: CountStudy(n).varying_depth(20),
    "genes 4 to 8 times lower": lambda n: CountStudy(n).lower_expression(4, 8),
    "genes 1 to 2 times lower": lambda n: CountStudy(n).lower_expression(1, 2),
    "reads in three groups": lambda n: CountStudy(n, case_share=1 / 3).shallower(0.25).three_groups(),
    "reads along a trait": lambda n: CountStudy(n).along_a_trait(8),
}


def _visits(number):
    return VisitStudy(2 * number, LEAVING)  # Even numbers have tight sets, and loose ones have no ties to lose.


def _counts(number, **options):
    return CountStudy(2 * number, LEAVING, **options)


# Each uneven study is followed by the balanced one of its evened size.
POWER = {
    "power, 1 to 5 visits in both": lambda n: _visits(n).nested(ONE_TO_FIVE, ONE_TO_FIVE),
    # A set that is chosen as tight under one normalisation favours that one.
    "power, counts alike, tight by totals": _counts,
    "power, counts alike, tight by size factors": lambda n: _counts(n, tight_by_totals=False),
    "power, paired, 4 against 1": lambda n: _visits(n).paired(4, 1),
    "power, paired, 1 against 1": lambda n: _visits(n).paired(1, 1),
    "power, 6 visits against 2": lambda n: _visits(n).nested(6, 2),
    "power, 2 visits against 2": lambda n: _visits(n).nested(2, 2),
    "power, a quarter of the reads": lambda n: _counts(n).shallower(0.25),
    "power, a quarter in both": lambda n: _counts(n).shallower(0.25, everyone=True),
    "power, totals vary": lambda n: _counts(n).varying_depth(20),
    "power, totals vary in both": lambda n: _counts(n).varying_depth(20, everyone=True),
    "power, genes lower": lambda n: _counts(n).lower_expression(4, 8),
    "power, genes lower in both": lambda n: _counts(n).lower_expression(4, 8, everyone=True),
}
ROWS = SIZE | POWER
WAYS = {"evened": {}, "unevened": {"kind": Unevened}, "log-cpm": {"transform": "log-cpm"}}


def ways_for(name, study, number):
    """Size is set beside what a user would otherwise get. Power is comparable only where the groups are alike."""
    has_counts = isinstance(study, CountStudy)
    if name in SIZE and number < UNEVENED_REPETITIONS:
        return ["evened", "log-cpm" if has_counts else "unevened"]
    if name.startswith("power, counts alike"):
        return list(WAYS)
    if name == "power, 1 to 5 visits in both":
        return ["evened", "unevened"]
    return ["evened"]


def rejections(name, number):
    """By way and method."""
    study = ROWS[name](number)
    values = study.draw()
    rejected = {}
    for way in ways_for(name, study, number):
        options = study.options | WAYS[way]
        plan = plan_for(values, study.sheet, number, study.genes, method=METHODS, **options)
        for index, method in enumerate(METHODS):
            rejected[f"{way} {method}"] = p_value(plan, index) <= 0.05
    return rejected


def main(arguments):
    count = int(arguments.pop(0)) if arguments and arguments[0].isdecimal() else 1002
    print(f"{count} repetitions a row: rejected at 0.05 (in tight sets, in loose sets, in the worst of six kinds)")
    for name in arguments or ROWS:
        table = pd.DataFrame(repeated(partial(rejections, name), range(count)), dtype=float)
        tight, loose = table.groupby(table.index % 2).mean().to_numpy()
        worst = table.groupby(table.index % N_KINDS).mean().max().to_numpy()
        print(name)
        for column, test in enumerate(table):
            details = f" ({tight[column]:.3f}, {loose[column]:.3f}, {worst[column]:.3f})" if name in SIZE else ""
            print(f"    {test:<20}{table[test].mean():.3f}{details}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
