"""The false discovery rate of --permutations auto, and the findings that it keeps. Usage: auto_screens [SCREENS]

The B-lineage leukemias are split at random, and each screen has some of the small Gene Ontology sets, which overlap.
In a partly null screen, the genes of a few sets get a new factor in the cases.
"""

import gzip
import sys
import warnings
from functools import cache

import numpy as np
import pandas as pd

from benchmarks.data import b_lineage, full_study
from benchmarks.trials import repeated
from sled_cli import SledWarning
from sled_cli.commands.api_arguments import read_arguments
from sled_cli.config.run import RunSettings
from sled_cli.execution.runners import InProcess
from sled_cli.execution.schedule import every_block, run_blocks
from sled_cli.notices import Notices
from sled_cli.pipeline.finished_jobs import joined_null
from sled_cli.pipeline.planning import plan_run
from sled_cli.pipeline.rounds import run_rounds
from sled_cli.stats.inference.pvalues import benjamini_hochberg, combined_p_value
from sled_cli.study.loader import Loader

N_SETS = 100
MOST_GENES = 30
N_CASES = 42
N_PLANTED = 25
MOST_DIFFERING = 40
# A set with fewer changed genes is left out: it differs, but would only pad the count of true ones.
FEWEST_CHANGED = 5
# Of the new factor, in units of a gene's spread: from none that can be found to a clear one.
STRENGTHS = (0.4, 1.4)
TESTS = {"adaptive": {"method": "adaptive"}, "sled, three sparsities": {"sparsity": "0.4,0.6,0.9"}}
FDR = 0.05
# What `auto` is compared with.
FIXED = {"permutations": 20 * N_SETS, "stop_after": 20}


@cache
def background():
    values = b_lineage().T
    lines = gzip.decompress((full_study() / "go_bp.gmt.gz").read_bytes()).decode().splitlines()
    sets = [[gene for gene in line.split("\t")[2:] if gene in values] for line in lines]
    return values, [genes for genes in sets if len(genes) <= MOST_GENES]


def dealt(n_planted, rng):
    """The samples with the cases first, the sets, and which of those changed."""
    values, all_sets = background()
    candidates = [all_sets[number] for number in rng.permutation(len(all_sets))]
    values = values.iloc[rng.permutation(len(values))].copy()
    changed = set()
    for genes in candidates[:n_planted]:
        factor = rng.uniform(*STRENGTHS) * rng.normal(size=N_CASES)
        values.loc[values.index[:N_CASES], genes] += np.outer(factor, values[genes].std())
        changed.update(genes)
    n_changed = [len(changed.intersection(genes)) for genes in candidates]
    differing = [number for number, count in enumerate(n_changed) if count >= FEWEST_CHANGED][:MOST_DIFFERING]
    usable = (differing + [number for number, count in enumerate(n_changed) if not count])[:N_SETS]
    sets = {f"set {number}": candidates[number] for number in usable}
    listed = sorted(set().union(*sets.values()))
    return values[listed], sets, np.array([n_changed[number] > 0 for number in usable])


def findings(values, options, finished=None):
    """Which sets pass, whether each has only a bound, and the blocks, which another run may go on from."""
    settings, given = read_arguments(RunSettings, values[:N_CASES], values[N_CASES:], options)
    plan = plan_run(Loader(settings, Notices()).study(settings, given=given), settings, None, Notices())
    finished = finished or [{} for _ in plan.jobs]

    def run(wanted):
        run_blocks(plan, InProcess(plan), wanted, finished, lambda block: None, lambda done, total: None)

    if settings.chooses_permutations:
        run_rounds(plan, FDR, finished, run)
    else:
        run(every_block(plan))
    nulls = [joined_null(job, blocks) for job, blocks in zip(plan.jobs, finished)]
    p_values = [
        combined_p_value(null.statistics, blocks[0].observed, job.stop_after, is_cut)
        for job, blocks, (null, is_cut) in zip(plan.jobs, finished, nulls)
    ]
    return benjamini_hochberg(np.array(p_values)) <= FDR, [is_cut for _, is_cut in nulls], finished


def screen(task):
    test, n_planted, seed = task
    values, sets, is_changed = dealt(n_planted, np.random.default_rng([seed, n_planted]))
    options = TESTS[test] | {"modules": sets, "seed": seed}
    found, are_bounds, blocks = findings(values, options | {"permutations": "auto"})
    by_fixed = findings(values, options | FIXED, blocks)[0] if n_planted else np.zeros_like(found)
    return {
        "test": test,
        "planted": n_planted,
        "changed": is_changed.sum(),
        "found": found.sum(),
        "bounds": sum(are_bounds),
        "false share": (found & ~is_changed).sum() / max(found.sum(), 1),
        "by fixed": by_fixed.sum(),
        "by both": (found & by_fixed).sum(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    n_screens = int(sys.argv[1]) if sys.argv[1:] else 200
    background()
    # Partly null screens take longer, and their false shares vary less.
    counts = {0: n_screens, N_PLANTED: n_screens // 4}
    tasks = [(test, n_planted, seed) for test in TESTS for n_planted in counts for seed in range(counts[n_planted])]
    screens = pd.DataFrame(repeated(screen, tasks)).groupby(["test", "planted"])
    table = screens.mean().assign(error=screens["false share"].sem(), screens=screens.size())
    print(table.assign(kept=table["by both"] / table["by fixed"]).round(3).to_string())
