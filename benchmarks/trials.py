"""One test of one study, as `sled run` would do it, without the tables."""

from multiprocessing import Pool
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.pipeline.planning import plan_run, warn_of_limits
from sled_cli.stats.inference.pvalues import combined_p_value
from sled_cli.study.gene_sets.sources import GeneList
from sled_cli.study.loader import Given, Loader
from sled_cli.study.sheet import Sheet
from sled_cli.study.stages.all_genes import copy_all_genes
from sled_cli.study.stages.order import STAGES


class Unevened(RunSettings):
    """A run that never evens, which no user can ask for. It shows what evening repairs, and what it costs."""

    TESTS_GROUPS = False


def serves_the_checks(stage):
    return ".checks." in stage.__module__ or stage is copy_all_genes


def without_checks():
    """A context in which studies load unchecked. The checks change no number, and would take most of the time."""
    kept = {cells: [stage for stage in stages if not serves_the_checks(stage)] for cells, stages in STAGES.items()}
    return mock.patch.dict(STAGES, kept)


def plan_for(values, sheet, seed, genes=None, kind=RunSettings, **options):
    """The sheet's `group` is case or control, unless the options say otherwise. `genes` names the columns to test."""
    if not {"groups", "trait"} & set(options):
        options |= {"case": "case", "control": "control"}
    if "trait" not in options:
        options["group_column"] = "group"
    settings = build(kind, {"permutations": 99, "seed": seed} | options)
    notices = Notices()
    gene_list = GeneList.of("module", genes) if genes else None
    given = Given({"expression": values}, Sheet.from_frame(sheet), gene_list)
    study = Loader(settings, notices).study(settings, given=given)
    plan = plan_run(study, settings, None, notices)
    warn_of_limits(study, settings, plan, notices)
    return plan


def p_value(plan, index):
    job, statistic = plan.jobs[index], plan.statistic(index)
    null = np.vstack([statistic.null(job.relabellings, block).statistics for block in range(job.relabellings.n_blocks)])
    return combined_p_value(null, statistic.observed)


def repeated(function, tasks):
    """The first task runs here, so that kernels are compiled and data are read before workers start."""
    with threadpool_limits(1):
        first = function(tasks[0])
        with Pool() as pool:
            return [first, *pool.map(function, tasks[1:], max(1, min(20, len(tasks) // 16)))]
