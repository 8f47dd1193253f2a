"""`sled replicate`: tests a run's findings in a second study, with the first study's genes, loadings and sign."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sled_cli.commands.replicate_findings import NO_SUCH_CONTRAST, Finding, FirstGenes, chosen_modules, locate_finding
from sled_cli.commands.replicate_trials import Verdict, run_trials, trial_of
from sled_cli.commands.report import require_room_in_report, show_in_report
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.errors import DataError, listing
from sled_cli.execution.locks import alone_in
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures
from sled_cli.outputs.belonging import link_to
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.folder import open_results
from sled_cli.outputs.products import REPLICATION
from sled_cli.outputs.stored import StoredRun
from sled_cli.pipeline.second_study import warn_of_design
from sled_cli.pipeline.side_results import SideResults
from sled_cli.resources import granted_cpus
from sled_cli.stats.inference.pvalues import benjamini_hochberg
from sled_cli.study.loader import Given, Loader

# With less of a finding's leverage measured, most of what the first study saw goes untested.
LEAST_LEVERAGE = 0.5


@dataclass(frozen=True)
class _Row:
    """Of replication.tsv. What a skipped module lacks is NaN."""

    module: str
    method: str
    p_value: float
    q_value: float
    effect_size_first: float
    effect_size_second: float
    change_first: str | None
    change_second: str | float | None
    p_value_first: float
    q_value_first: float
    n_genes: int
    n_genes_measured: int
    leverage_measured: float
    statistic: float
    z_score: float
    permutations: float
    n_cases: float
    n_controls: float
    contrast: str | None
    status: str


def replicate(folder: Path, settings: ReplicateSettings, notices: Notices) -> pd.DataFrame:
    """Writes replication.tsv for the run in `folder`, and returns it: a row for each module chosen."""
    first = StoredRun.read(folder, open_results(folder))
    out = settings.out or folder
    results = SideResults(REPLICATION, out, settings, notices)
    results.require_room(may_replace=settings.force)
    require_room_in_report(folder, out, settings, notices)

    loader = Loader(settings, notices)
    table = replication_table(first, loader, settings, Given(), workers=settings.workers or granted_cpus())

    figures = {"replication": lambda: study_figures.replication(table)}
    details = link_to(first.record) | {"inputs": loader.inputs}
    with alone_in(out, notices):
        results.write({"replication": table}, figures, details)
    show_in_report(folder, out, settings, notices)
    return table


def replication_table(
    first: StoredRun, loader: Loader, settings: ReplicateSettings, given: Given, workers: int
) -> pd.DataFrame:
    """Raises DataError if the first run names no genes, or if the second study can test none of its findings."""
    notices = loader.notices
    for warning in corrections_since(first.record):
        notices.warn(warning)
    modules = chosen_modules(first, settings, notices)
    first_genes = FirstGenes(first, modules)
    study = loader.study(settings, given=replace(given, genes=first_genes))
    warn_of_design(first, study, settings, notices)

    column_of_gene = first_genes.columns_in(study)
    findings = [locate_finding(first, module, study, column_of_gene, notices) for _, module in modules.iterrows()]
    _require_one_to_test(findings)
    estimator = first.record["settings"]["correlation"]
    trials = {finding.name: trial_of(finding, estimator) for finding in findings if finding.is_testable}
    verdicts = run_trials(study.measurements, trials, settings, workers, notices)
    _warn_if_little_was_measured(findings, notices)
    return _table(findings, verdicts)


def _require_one_to_test(findings: list[Finding]) -> None:
    if any(finding.is_testable for finding in findings):
        return
    if lacking := [finding.contrast_name for finding in findings if finding.status == NO_SUCH_CONTRAST]:
        raise DataError(
            f"The second study lacks {listing(list(dict.fromkeys(lacking)))}, where the first found its changes, or "
            "has too few samples there. Check the names in its sheet."
        )
    raise DataError(
        "The second study measures too few of the findings' top genes to test any. Check the gene ids, "
        "and that it expresses them."
    )


def _warn_if_little_was_measured(findings: list[Finding], notices: Notices) -> None:
    if names := [finding.name for finding in findings if finding.leverage_measured < LEAST_LEVERAGE]:
        notices.warn(f"Under half of the finding could be measured for {listing(names)}, so a failure says little.")


def _table(findings: list[Finding], verdicts: dict[str, Verdict]) -> pd.DataFrame:
    """The false discovery rate is over the modules that were tested."""
    p_values = np.array([verdict.p_value for verdict in verdicts.values()])
    q_values = dict(zip(verdicts, benjamini_hochberg(p_values)))
    rows = []
    for finding in findings:
        if finding.is_testable:
            rows.append(_row(finding, verdicts[finding.name], q_values[finding.name]))
        else:
            rows.append(_row(finding, Verdict(), math.nan))
    return pd.DataFrame(rows)


def _row(finding: Finding, verdict: Verdict, q_value: float) -> _Row:
    n_cases, n_controls = finding.group_sizes
    return _Row(
        module=finding.name,
        method=finding.module["method"],
        p_value=verdict.p_value,
        q_value=q_value,
        effect_size_first=finding.effect_size,
        effect_size_second=verdict.effect_size,
        change_first=finding.test["change"],
        change_second=verdict.change,
        p_value_first=finding.module["p_value"],
        q_value_first=finding.module["q_value"],
        n_genes=finding.n_genes,
        n_genes_measured=finding.n_genes_measured,
        leverage_measured=finding.leverage_measured,
        statistic=verdict.statistic,
        z_score=verdict.z_score,
        permutations=verdict.permutations,
        n_cases=n_cases,
        n_controls=n_controls,
        contrast=finding.contrast_name,
        status=finding.status,
    )
