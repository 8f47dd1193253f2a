"""Makes the result tables from a plan's finished blocks."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config import SIGNIFICANCE, RunSettings
from sled_cli.errors import listing
from sled_cli.execution.plan import Job, Plan
from sled_cli.execution.runners import Runner, as_completed
from sled_cli.execution.schedule import Finished, Tally
from sled_cli.notices import Notices
from sled_cli.outputs.tables import KEY_COLUMNS
from sled_cli.pipeline.planning import settings_for
from sled_cli.stats import pvalues
from sled_cli.stats.correlation import connectivity
from sled_cli.stats.leverage import SUMMARY_PERCENTS, Ranking
from sled_cli.stats.method import Fit, Setting
from sled_cli.stats.methods import method_named
from sled_cli.study.study import Study

RESULT_COLUMNS = [
    *KEY_COLUMNS, "n_genes", "n_cases", "n_controls", "statistic", "direction", "permutations", "exceedances",
    "p_value", "p_low", "p_high", "n_primary", "n_secondary", "status", "p_value_kind", "algorithm", "alignment",
]  # fmt: skip
MODULE_COLUMNS = [
    "module", "method", "p_value", "q_value", "p_fwer", "fwer_method", "n_genes", "n_listed", "n_settings", "status",
    "description",
]  # fmt: skip
GENE_COLUMNS = [
    "rank", "gene", "loading", "leverage", "cumulative_leverage", "tier", "connectivity_cases", "connectivity_controls",
    "de_p_value", "symbol",
]  # fmt: skip
SUMMARY_COLUMNS = [f"genes_to_{percent:g}" for percent in SUMMARY_PERCENTS]
DIRECTIONS = {1: "higher_in_cases", -1: "higher_in_controls", 0: None}
JOBS_AT_ONCE = 32


@dataclass(frozen=True)
class Outcome:
    """One tested row of results.tsv."""

    job: Job
    setting: Setting
    fit: Fit
    null: np.ndarray

    @property
    def key(self) -> dict[str, Any]:
        return key_of(self.job.module, self.setting)


@dataclass(frozen=True)
class Findings:
    results: pd.DataFrame
    modules: pd.DataFrame
    genes: pd.DataFrame
    leverage_summary: pd.DataFrame
    outcomes: dict[int, Outcome]  # by row of `results`


@dataclass(frozen=True)
class _Description:
    fits: list[Fit]
    alignment: str
    de_p_values: np.ndarray
    connectivity: dict[float | None, list[np.ndarray]]  # by beta: cases, controls


def key_of(module: str, setting: Setting) -> dict[str, Any]:
    relation = setting.relation
    values = (module, setting.method, relation.kind, relation.beta, setting.sparsity, setting.whitened, setting.solver)
    return dict(zip(KEY_COLUMNS, values))


def _describe(plan: Plan, jobs: range) -> list[_Description]:
    descriptions = []
    for index in jobs:
        job, values = plan.jobs[index], plan.module_values(index)
        groups = [values[job.relabellings.design.is_case], values[~job.relabellings.design.is_case]]
        relations = {setting.relation for setting in job.settings if method_named(job.method).names_genes}
        sums = {
            relation.beta: [connectivity(group, relation.estimator, relation.beta or 1) for group in groups]
            for relation in relations
        }
        statistic = plan.statistic(index)
        descriptions.append(
            _Description(statistic.fits, statistic.pooled.alignment, pvalues.welch_p_values(*groups), sums)
        )
    return descriptions


def collect(
    study: Study, settings: RunSettings, plan: Plan, finished: Finished, runner: Runner, notices: Notices
) -> Findings:
    step = min(JOBS_AT_ONCE, -(-len(plan.jobs) // (4 * runner.capacity)))
    batches = [range(first, min(first + step, len(plan.jobs))) for first in range(0, len(plan.jobs), step)]
    described = {
        index: one for jobs, many in as_completed(runner, _describe, batches) for index, one in zip(jobs, many)
    }
    job_index = {(job.module, job.method): index for index, job in enumerate(plan.jobs)}
    sizes = {"n_cases": int(study.design.is_case.sum()), "n_controls": int((~study.design.is_case).sum())}
    results: list[dict[str, Any]] = []
    modules: list[dict[str, Any]] = []
    outcomes = {}
    families: dict[str, list[tuple[dict[str, Any], np.ndarray, np.ndarray]]] = defaultdict(list)
    for module in study.modules:
        for method in settings.method:
            summary = {"module": module.name, "method": method, "n_genes": len(module.genes), "n_listed": module.listed}
            summary["description"] = module.description
            modules.append(summary)
            if module.skipped:
                summary["status"] = f"skipped: {module.skipped}"
                for setting in settings_for(settings, method, 10**12, Notices()):  # So many that none is raised.
                    results.append(summary | sizes | key_of(module.name, setting))
                continue
            index = job_index[module.name, method]
            job, fits = plan.jobs[index], described[index].fits
            null, converged = _assemble(job, finished[index])
            observed = np.array([fit.statistic for fit in fits])
            for column, (setting, fit) in enumerate(zip(job.settings, fits)):
                row = _result_row(job, setting, fit, null[:, column], converged[:, column], notices)
                outcomes[len(results)] = Outcome(job, setting, fit, null[: row["permutations"], column])
                results.append(key_of(module.name, setting) | sizes | row | {"alignment": described[index].alignment})
            p_value = pvalues.combined_p_value(null, observed, job.stop_after)
            summary.update(p_value=p_value, n_settings=len(fits), status="ok")
            families[method].append((summary, null, observed))
    robust = list(dict.fromkeys(row["module"] for row in results if row.get("alignment") == "robust"))
    if robust and plan.align == "auto":
        notices.note(f"Heavy tails, so outlying samples have less weight in alignment: {listing(robust)}.")
    for method, family in families.items():
        _adjust(family, stopped=any(job.stop_after for job in plan.jobs if job.method == method))
    named = [outcome for outcome in outcomes.values() if outcome.fit.loading is not None]
    genes, summary_table = _gene_tables(
        study, named, [described[job_index[one.job.module, one.job.method]] for one in named]
    )
    found = {(row["module"], row["method"]) for row in modules if row.get("q_value", 1) <= SIGNIFICANCE}
    genes["significant"] = [key in found for key in zip(genes["module"], genes["method"])]
    tables = pd.DataFrame(results, columns=RESULT_COLUMNS), pd.DataFrame(modules, columns=MODULE_COLUMNS)
    return Findings(*tables, genes, summary_table, outcomes)


def _assemble(job: Job, blocks: dict) -> tuple[np.ndarray, np.ndarray]:
    """The blocks up to the stop, whatever else was computed on speculation. They are released as they are copied."""
    tally = Tally(job, range(job.relabellings.n_blocks), blocks)
    nulls = [blocks[index].null for index in range(tally.counted)]
    blocks.clear()
    return np.vstack([null.statistics for null in nulls]), np.vstack([null.converged for null in nulls])


def _result_row(
    job: Job, setting: Setting, fit: Fit, null: np.ndarray, converged: np.ndarray, notices: Notices
) -> dict[str, Any]:
    p = pvalues.p_value(null, fit.statistic, job.stop_after, job.relabellings.exact)
    row = {
        "n_genes": len(job.genes), "statistic": fit.statistic, "direction": DIRECTIONS[fit.sign], "status": "ok",
        "permutations": p.permutations, "exceedances": p.exceedances, "p_value": p.value, "p_low": p.low,
        "p_high": p.high, "p_value_kind": p.kind,
    }  # fmt: skip
    if fit.loading is not None:
        ranking = Ranking(fit.loading)
        row.update(n_primary=ranking.n_primary, n_secondary=ranking.n_selected - ranking.n_primary)
    if fit.algorithm:
        row["algorithm"] = fit.algorithm
        notices.note(
            f"--solver {setting.solver}: "
            f"{'exact enumeration' if row['algorithm'] == 'exact' else 'truncated power iteration'} was used."
        )
    if failures := int((~converged[: p.permutations]).sum()) + (not fit.converged):
        which = f"{failures} of {p.permutations + 1} fits" + ", the observed one included" * (not fit.converged)
        row["status"] = f"not converged: {which}"
        notices.warn(
            f"--solver {setting.solver} did not always converge, so some statistics may be low. See the status column."
        )
    return row


def _adjust(family: list[tuple[dict[str, Any], np.ndarray, np.ndarray]], stopped: bool) -> None:
    summaries, nulls, observed = map(list, zip(*family))
    p_values = np.array([summary["p_value"] for summary in summaries])
    family_wise = pvalues.holm(p_values) if stopped else pvalues.westfall_young(nulls, observed)
    for summary, q_value, p_fwer in zip(summaries, pvalues.benjamini_hochberg(p_values), family_wise):
        summary.update(q_value=q_value, p_fwer=p_fwer, fwer_method="holm" if stopped else "westfall-young")


def _gene_tables(
    study: Study, outcomes: list[Outcome], descriptions: list[_Description]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    ids = np.array(study.genes, object)
    symbols = np.array([symbol or None for symbol in study.symbols or [""] * len(ids)], object)
    parts, summaries = [], []
    for outcome, description in zip(outcomes, descriptions):
        assert outcome.fit.loading is not None
        ranking = Ranking(outcome.fit.loading)
        order, genes = ranking.order, outcome.job.genes[ranking.order]
        in_cases, in_controls = description.connectivity[outcome.setting.relation.beta]
        parts.append((
            np.arange(1, len(order) + 1), ids[genes], ranking.loading, ranking.leverage, ranking.cumulative,
            np.array(ranking.tiers, object), in_cases[order], in_controls[order], description.de_p_values[order],
            symbols[genes],
        ))  # fmt: skip
        summaries.append([ranking.genes_to_reach(percent / 100) for percent in SUMMARY_PERCENTS])
    keys = pd.DataFrame([outcome.key for outcome in outcomes], columns=KEY_COLUMNS)
    repeated = keys.loc[keys.index.repeat([len(part[0]) for part in parts])].reset_index(drop=True)
    columns = pd.DataFrame(dict(zip(GENE_COLUMNS, map(np.concatenate, zip(*parts)))), columns=GENE_COLUMNS)
    return repeated.join(columns), keys.join(pd.DataFrame(summaries, columns=SUMMARY_COLUMNS))
