"""Makes the result tables from a plan's finished blocks."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.run import RunSettings
from sled_cli.errors import listing
from sled_cli.execution.plan import Job, Plan
from sled_cli.execution.runners import Runner, as_completed
from sled_cli.execution.schedule import Finished, Tally
from sled_cli.notices import Notices
from sled_cli.outputs.tables import MODULE_COLUMNS, RESULT_COLUMNS
from sled_cli.outputs.wording import ranked_modules
from sled_cli.pipeline.evidence import with_evidence
from sled_cli.pipeline.gene_tables import gene_test_table, leverage_tables
from sled_cli.pipeline.outcomes import DIRECTIONS, Description, Findings, Outcome, describe, key_of
from sled_cli.pipeline.planning import settings_for
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.description.leverage import Ranking
from sled_cli.stats.description.overlap import representatives
from sled_cli.stats.inference import pvalues
from sled_cli.stats.methods.method import NullBlock
from sled_cli.stats.methods.registry import method_named
from sled_cli.stats.preparation.alignment import may_have_heavy_tails
from sled_cli.study.study import Study

JOBS_AT_ONCE = 32
# In fewer independent samples, alignment cannot well tell an outlier from a wider group.
ROUGH_BELOW = 20
Row = dict[str, Any]


@dataclass(frozen=True)
class _Tested:
    job: Job
    descriptions: list[Description]
    null: NullBlock

    @property
    def observed(self) -> np.ndarray:
        return np.array([description.fit.statistic for description in self.descriptions])

    def gene_p_values(self, column: int) -> np.ndarray | None:
        if not self.job.n_tallies:
            return None
        n_genes = len(self.job.genes)
        tallies = self.null.tallies.reshape(-1, n_genes)[column // len(self.job.settings)]
        # The observed labelling counts too, with all its genes.
        fit = self.descriptions[column].fit
        assert fit.genes is not None
        strengths = np.abs(fit.genes.z_scores)
        own = n_genes - np.searchsorted(np.sort(strengths), strengths)
        return (tallies + own) / (n_genes * (len(self.null.statistics) + 1))

    def p_value(self, columns: slice = slice(None)) -> float:
        return pvalues.combined_p_value(self.null.statistics[:, columns], self.observed[columns], self.job.stop_after)


def collect(
    study: Study, settings: RunSettings, plan: Plan, finished: Finished, runner: Runner, notices: Notices
) -> Findings:
    tested, labels = _assemble(plan, finished, runner), study.labels
    results: list[Row] = []
    modules: list[Row] = []
    outcomes: dict[int, Outcome] = {}
    leads: list[tuple[Row, int]] = []  # each module's row, and the row of its strongest test
    families: dict[str, list[tuple[Row, _Tested]]] = defaultdict(list)
    for module in study.modules:
        for method in settings.method:
            summary = {"module": module.name, "method": method, "n_genes": len(module.genes), "n_listed": module.listed}
            summary["description"] = module.description
            modules.append(summary)
            if module.skipped:
                summary["status"] = f"skipped: {module.skipped}"
                groups = _group_columns(study.comparisons[0], study.comparisons[0].contrasts[0])
                size = 2 if "auto" in settings.sparsity else 10**12  # No grid, and no sparsity that is raised.
                for setting in settings_for(settings, method, size, Notices()):
                    results.append(summary | groups | key_of(module.name, setting))
                continue
            parts = tested[module.name, method]
            rows = [_rows(part, labels, notices) for part in parts]
            lead = min((row for row, _ in rows[0]), key=lambda row: (row["p_value"], -np.nan_to_num(row["z_score"])))
            summary.update({name: lead.get(name) for name in ("z_score", "effect_size", "change")})
            summary.update(p_value=parts[0].p_value(), n_settings=len(parts[0].job.settings), status="ok")
            _adjust_contrasts(parts, [[row for row, _ in own] for own in rows], summary)
            for row, outcome in (pair for own in rows for pair in own):
                leads += [(summary, len(results))] * (row is lead)
                outcomes[len(results)] = outcome
                results.append(row)
            for level, reason in study.skipped_levels:
                skipped = {"contrast": level, "contrast_kind": "level", "status": f"skipped: {reason}"}
                results += [key_of(module.name, setting) | skipped for setting in parts[0].job.settings]
            families[method].append((summary, parts[0]))
    _report_heavy_tails(list(outcomes.values()), plan, notices)
    for family in families.values():
        _adjust_modules(family)
    found = {(row["module"], row["method"]) for row in modules if row.get("q_value", 1) <= SIGNIFICANCE}
    gene_tests = gene_test_table(study, outcomes)
    for index, outcome in outcomes.items():
        called = gene_tests.q_values.get(index, np.ones(len(outcome.job.genes))) <= SIGNIFICANCE
        results[index]["view"] = method_named(outcome.job.method).explain(outcome.fit, called)
    for summary, index in leads:
        summary["view"] = results[index]["view"]
    tables = pd.DataFrame(results, columns=RESULT_COLUMNS), pd.DataFrame(modules, columns=MODULE_COLUMNS)
    _group_similar_sets(study, tables[1])
    tables[0]["influential_samples"] = None
    findings = Findings(*tables, *leverage_tables(study, list(outcomes.values()), found), gene_tests.table, outcomes)
    return with_evidence(study, findings, settings.report_modules, notices)


def _group_similar_sets(study: Study, modules: pd.DataFrame) -> None:
    names, genes = list(ranked_modules(modules)["module"]), {module.name: module.genes for module in study.modules}
    leaders = representatives([genes[name] for name in names])
    similar = {name: names[leader] for name, leader in zip(names, leaders) if names[leader] != name}
    modules["similar_to"] = [similar.get(name) for name in modules["module"]]


def _assemble(plan: Plan, finished: Finished, runner: Runner) -> dict[tuple[str, str], list[_Tested]]:
    """By module and method, in the order of the study's comparisons."""
    described = {index: blocks[0].description for index, blocks in enumerate(finished)}
    resumed = [index for index, description in described.items() if description is None]
    step = min(JOBS_AT_ONCE, len(resumed) // (4 * runner.capacity) + 1)
    for jobs, many in as_completed(runner, describe, [resumed[at : at + step] for at in range(0, len(resumed), step)]):
        described.update(zip(jobs, many))
    tested = defaultdict(list)
    for index, (job, blocks) in enumerate(zip(plan.jobs, finished)):
        # The blocks up to the stop, whatever else was computed on speculation. They are released as they are copied.
        counted = [blocks[block].null for block in range(Tally(job, range(job.relabellings.n_blocks), blocks).counted)]
        blocks.clear()
        statistics, converged = (
            np.vstack([getattr(one, name) for one in counted]) for name in ("statistics", "converged")
        )
        null = NullBlock(statistics, converged, np.sum([one.tallies for one in counted], axis=0))
        tested[job.module, job.method].append(_Tested(job, described[index], null))
    return tested


def _group_columns(comparison: Comparison, contrast: Contrast) -> Row:
    is_case = comparison.design_of(contrast).is_case
    return {
        "n_cases": int(is_case.sum()), "n_controls": int((~is_case).sum()), "cases": contrast.names[0],
        "controls": contrast.names[1], "contrast": contrast.name, "contrast_kind": contrast.kind,
    }  # fmt: skip


def _rows(tested: _Tested, labels: list[str], notices: Notices) -> list[tuple[Row, Outcome]]:
    job, rows = tested.job, []
    for column, ((contrast, setting), description) in enumerate(zip(job.tests, tested.descriptions)):
        fit, change, null = description.fit, description.change, tested.null.statistics[:, column]
        p = pvalues.p_value(null, fit.statistic, job.stop_after, job.relabellings.exact)
        outcome = Outcome(job, contrast, setting, description, null[: p.permutations], tested.gene_p_values(column))
        row = outcome.key | _group_columns(job.comparison, contrast) | {
            "n_genes": len(job.genes), "statistic": outcome.statistic, "direction": DIRECTIONS[fit.sign],
            "permutations": p.permutations, "exceedances": p.exceedances, "p_value": p.value, "p_low": p.low,
            "p_high": p.high, "p_value_kind": p.kind, "alignment": description.alignment, "change": change.word,
            "effect_size": change.effect_size, "z_score": pvalues.z_score(outcome.null, fit.statistic), "status": "ok",
        }  # fmt: skip
        if change.pair and change.correlations:
            row.update(zip(("pair_gene_1", "pair_gene_2"), (labels[job.genes[gene]] for gene in change.pair)))
            row.update(zip(("pair_r_cases", "pair_r_controls"), change.correlations))
        if fit.loading is not None:
            ranking = Ranking(fit.loading)
            row.update(n_primary=ranking.n_primary, n_secondary=ranking.n_selected - ranking.n_primary)
        if fit.algorithm:
            row["algorithm"] = fit.algorithm
            used = "exact enumeration" if fit.algorithm == "exact" else "truncated power iteration"
            notices.note(f"--solver {setting.solver}: {used} was used.")
        if failures := int((~tested.null.converged[: p.permutations, column]).sum()) + (not fit.converged):
            which = f"{failures} of {p.permutations + 1} fits" + ", the observed one included" * (not fit.converged)
            row["status"] = f"not converged: {which}"
            notices.warn(
                f"--solver {setting.solver} did not always converge, so some statistics may be low. See the status "
                "column."
            )
        rows.append((row, outcome))
    return rows


def _adjust_contrasts(parts: list[_Tested], rows: list[list[Row]], summary: Row) -> None:
    """Each contrast's p-value over its settings, with Holm's correction among those of its kind. A contrast that
    follows up the overall test passes only if that does."""
    width = len(parts[0].job.settings)
    for family, floor in ((range(1), 0.0), (range(1, len(parts)), summary["p_value"])):
        spans = [
            (index, slice(first, first + width)) for index in family for first in range(0, len(rows[index]), width)
        ]
        own = [
            summary["p_value"] if len(spans) == 1 and not floor else parts[index].p_value(span) for index, span in spans
        ]
        for (index, span), p_value in zip(spans, pvalues.holm(np.array(own))):
            for row in rows[index][span]:
                row["p_adjusted"] = max(p_value, floor)


def _adjust_modules(family: list[tuple[Row, _Tested]]) -> None:
    p_values, stopped = np.array([summary["p_value"] for summary, _ in family]), family[0][1].job.stop_after
    nulls, observed = [one.null.statistics for _, one in family], [one.observed for _, one in family]
    family_wise = pvalues.holm(p_values) if stopped else pvalues.westfall_young(nulls, observed)
    for (summary, _), q_value, p_fwer in zip(family, pvalues.benjamini_hochberg(p_values), family_wise):
        summary.update(q_value=q_value, p_fwer=p_fwer, fwer_method="holm" if stopped else "westfall-young")


def _report_heavy_tails(outcomes: list[Outcome], plan: Plan, notices: Notices) -> None:
    if plan.engine.align != "auto":
        return
    if heavy := list(dict.fromkeys(one.job.module for one in outcomes if one.description.alignment == "robust")):
        notices.note(f"Heavy tails, so outlying samples have less weight in alignment: {listing(heavy)}.")
    comparison = plan.jobs[0].comparison
    if comparison.design.fewest_units >= ROUGH_BELOW:
        return
    if comparison.design.subjects is not None:  # The noise between a subject's samples hides an outlying subject.
        values = plan.values if comparison.samples is None else plan.values[comparison.samples]
        genes = {one.job.module: one.job.genes for one in outcomes}
        heavy = [name for name in genes if may_have_heavy_tails(values[:, genes[name]], comparison.design)]
    if heavy:
        notices.warn(
            f"Heavy tails in a group of under {ROUGH_BELOW} make p-values rough: {listing(heavy)}. "
            "Confirm a finding with --align none."
        )
