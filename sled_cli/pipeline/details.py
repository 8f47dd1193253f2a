"""A closer look at the top findings: their intervals, whether a few samples carry them, and their figures' data."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.errors import counted, listing
from sled_cli.notices import Notices
from sled_cli.outputs import wording
from sled_cli.outputs.tables import INTERVAL_COLUMNS
from sled_cli.pipeline.evidence import figure_data
from sled_cli.pipeline.outcomes import Findings, Outcome, is_unsigned
from sled_cli.stats.description.change import top_genes
from sled_cli.stats.methods.registry import method_named
from sled_cli.study.study import Study


def with_details(study: Study, findings: Findings, n_modules: int, notices: Notices) -> Findings:
    """Adds the figures' data for the best test of each top module, and fills in its `influential_samples` and
    its intervals."""
    findings.results[INTERVAL_COLUMNS] = np.nan
    findings.modules[INTERVAL_COLUMNS] = np.nan
    figures = []
    for module_row, module in _top_modules(findings.modules, n_modules).iterrows():
        row = wording.best_test(findings.results, module)
        _add_intervals(study, findings, wording.rows_of(findings.results, module).index)
        findings.modules.loc[module_row, INTERVAL_COLUMNS] = findings.results.loc[row, INTERVAL_COLUMNS].astype(float)
        outcome = findings.outcomes[row]
        influential = []
        if module["p_value"] <= max(SIGNIFICANCE, module["fdr"]):
            influential = _influential_samples(study, outcome, notices)
        findings.results.loc[row, "influential_samples"] = ", ".join(influential) or None
        figures.append(figure_data(study, row, outcome, influential))
    return replace(findings, figures=figures)


def _top_modules(modules: pd.DataFrame, count: int) -> pd.DataFrame:
    """The best under the lead method, one for each group of similar sets. Then come the same modules under any other
    method that names genes."""
    top = wording.distinct(wording.ranked_modules(modules)).head(count)
    lead_method = wording.lead_method(modules)
    other_methods = {name for name in modules["method"].unique() if method_named(name).names_genes} - {lead_method}
    under_others = modules[modules["module"].isin(top["module"]) & modules["method"].isin(other_methods)]
    return pd.concat([top, under_others])


def _add_intervals(study: Study, findings: Findings, rows: pd.Index) -> None:
    """To one module's rows of the results. The settings of a contrast share theirs."""
    by_contrast: dict[tuple, list[int]] = defaultdict(list)
    for row in rows:
        if row not in findings.outcomes:
            continue
        contrast = findings.outcomes[row].contrast
        by_contrast[contrast.kind, contrast.name].append(row)
    for of_contrast in by_contrast.values():
        outcome = findings.outcomes[of_contrast[0]]
        estimator = outcome.setting.relation.estimator
        intervals = outcome.data_in(study).intervals(outcome.description.sizes, estimator, findings.engine.seed)
        ends = intervals.by_column()
        findings.results.loc[of_contrast, list(ends)] = list(ends.values())


def _influential_samples(study: Study, outcome: Outcome, notices: Notices) -> list[str]:
    """Warns of them, if there are any."""
    loading = outcome.fit.loading
    if loading is None or np.count_nonzero(loading) < 2:  # The effect is measured on pairs of genes.
        return []
    top = top_genes(loading)
    estimator = outcome.setting.relation.estimator
    influence = outcome.data_in(study).carriers(top, loading[top], estimator, is_unsigned(outcome.setting))
    if influence is None:
        return []

    samples = outcome.sample_names(study.samples)
    names = [samples[group][row] for group, row in influence.samples]
    advice = "Look at the figure of its top pairs"
    if estimator == "pearson" and not outcome.setting.of_donors:
        advice += ", and see whether it holds with --correlation spearman"
    noun = "sample" if study.n_cells is None else "donor"
    notices.warn(
        f"A few {noun}s carry the {outcome.job.method} result for {outcome.job.module!r}: without "
        f"{counted(len(names), noun)}, {listing(names)}, {max(influence.left, 0):.0%} of its effect is left. "
        f"{advice}."
    )
    return names
