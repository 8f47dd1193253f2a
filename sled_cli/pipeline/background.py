"""Sets each module among the decoys of `--background`: p_specific, q_specific and background.tsv."""

import numpy as np
import pandas as pd

from sled_cli.execution.plan import Block, Plan
from sled_cli.execution.schedule import Finished
from sled_cli.outputs.tables import BACKGROUND_COLUMNS
from sled_cli.stats.inference.decoys import Likeness, likeness_of, specific_p_value
from sled_cli.stats.inference.pvalues import benjamini_hochberg, z_score
from sled_cli.study.study import Study


def background_table(study: Study, plan: Plan, finished: Finished) -> pd.DataFrame | None:
    """A row for each method and each decoy, or module that decoys can match. None without decoys."""
    if study.decoys is None:
        return None
    scores_of = plan.measurements.pooled_scores(study.group_rows)
    rows = []
    for job, blocks in zip(plan.jobs, finished):
        if job.comparison.design is study.design and len(job.genes) <= study.decoys.most_genes:
            kind = "decoy" if job.is_decoy else "module"
            rows.append((job.module, job.method, kind, *likeness_of(scores_of(job.genes)), _z_score(blocks[0])))
    return pd.DataFrame(rows, columns=BACKGROUND_COLUMNS)


def _z_score(block: Block) -> float:
    """The largest of a job's tests. A module too has it from its first block alone, so that it is like a decoy's."""
    z_scores = [z_score(null, observed) for null, observed in zip(block.null.statistics.T, block.observed)]
    return float(np.nan_to_num(z_scores).max())


def with_specific_p_values(modules: pd.DataFrame, study: Study, background: pd.DataFrame | None) -> pd.DataFrame:
    """modules.tsv with its two further columns. Each method's modules are a family of their own."""
    modules = modules.assign(p_specific=np.nan, q_specific=np.nan)
    if background is None:
        return modules
    for method, sets in background.groupby("method"):
        competitive = _competitive_p_values(sets, study)
        rows = (modules["method"] == method) & modules["module"].isin(list(competitive))
        # A module that did not change cannot have changed more than others.
        p_values = np.maximum(modules["module"][rows].map(competitive), modules["p_value"][rows]).to_numpy(float)
        modules.loc[rows, "p_specific"] = p_values
        modules.loc[rows, "q_specific"] = benjamini_hochberg(p_values)
    return modules


def _competitive_p_values(sets: pd.DataFrame, study: Study) -> dict[str, float]:
    """By module, for one method's rows."""
    assert study.decoys is not None
    genes_of = {module.name: module.genes for module in study.modules}
    z_scores = sets["z_score"].to_numpy()
    likenesses = sets[list(Likeness._fields)].to_numpy(float)
    decoy_rows = np.flatnonzero(sets["kind"] == "decoy")
    p_values = {}
    for row in np.flatnonzero(sets["kind"] == "module"):
        name = sets["module"].iloc[row]
        rows = [row, *decoy_rows[study.decoys.are_apart_from(genes_of[name])]]
        p_values[name] = specific_p_value(z_scores[rows], likenesses[rows])
    return p_values
