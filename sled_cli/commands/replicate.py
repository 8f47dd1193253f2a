"""`sled replicate`: tests a run's findings in a second study, with the first study's genes, loadings and sign."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.commands.report import require_room_in_report, show_in_report
from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.reading import SetFileSettings
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.execution.locks import alone_in
from sled_cli.execution.runners import in_order, open_runner
from sled_cli.formats.rows import Row
from sled_cli.notices import Notices
from sled_cli.outputs import study_figures, wording
from sled_cli.outputs.belonging import link_to
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.folder import open_results
from sled_cli.outputs.products import REPLICATION
from sled_cli.outputs.stored import StoredRun
from sled_cli.pipeline.outcomes import two_groups
from sled_cli.pipeline.second_study import same_question, tests_behind, warn_of_design
from sled_cli.pipeline.side_results import SideResults
from sled_cli.resources import granted_cpus
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.change import change_among, pattern_effect, top_genes
from sled_cli.stats.inference.pvalues import benjamini_hochberg, p_value, z_score
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Relation, Setting
from sled_cli.stats.methods.pooling import pooled_for, whole_null
from sled_cli.stats.methods.registry import method_named
from sled_cli.stats.methods.replication import Projection
from sled_cli.study.gene_sets import GeneSetFile
from sled_cli.study.identifiers import GeneIndex
from sled_cli.study.loader import Given, Loader
from sled_cli.study.modules import selected
from sled_cli.study.study import Study

COLUMNS = [
    "module", "method", "p_value", "q_value", "effect_size_first", "effect_size_second", "change_first",
    "change_second", "p_value_first", "q_value_first", "n_genes", "n_genes_measured", "leverage_measured", "statistic",
    "z_score", "permutations", "n_cases", "n_controls", "contrast", "status",
]  # fmt: skip
SIGNS = {"higher_in_cases": 1, "higher_in_controls": -1}
LEAST_LEVERAGE = 0.5
NO_SUCH_CONTRAST = "skipped: the second study lacks this contrast"


class _FirstGenes(GeneSetFile):
    """The first study's genes, each by its id where the second knows that, and otherwise by its symbol."""

    def __init__(self, genes: pd.DataFrame) -> None:
        self._genes, self.names = genes.assign(label=wording.gene_labels(genes)), dict[str, str]()
        pairs = self._genes[["gene", "label"]].drop_duplicates().to_numpy().tolist()
        super().__init__("the first study", [Row(line, cells) for line, cells in enumerate(pairs, 1)], several=True)

    def _read_sets(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> dict[str, list[str]]:
        self.names = {gene: gene if index.find(gene) else label for _, (gene, label) in self.rows}
        return {
            module: list(dict.fromkeys(self.names[gene] for gene in part["gene"]))
            for module, part in self._genes.groupby("module", sort=False)
        }


@dataclass(frozen=True)
class _Test:
    genes: np.ndarray
    projection: Projection
    setting: Setting
    comparison: Comparison
    contrast: Contrast


@dataclass(frozen=True)
class _Work:
    values: np.ndarray
    tests: dict[str, _Test]
    settings: ReplicateSettings


def replicate(folder: Path, settings: ReplicateSettings, notices: Notices) -> pd.DataFrame:
    first, out = StoredRun.read(folder, open_results(folder)), settings.out or folder
    results = SideResults(REPLICATION, out, settings, notices)
    results.require_room(may_replace=settings.force)
    require_room_in_report(folder, out, settings, notices)
    loader = Loader(settings, notices)
    table = replication_table(first, loader, settings, Given(), settings.workers or granted_cpus())
    details = link_to(first.record) | {"inputs": loader.inputs}
    with alone_in(out, notices):
        figures = {"replication": lambda: study_figures.replication(table)}
        results.write({"replication": table}, figures, details)
    show_in_report(folder, out, settings, notices)
    return table


def replication_table(
    first: StoredRun, loader: Loader, settings: ReplicateSettings, given: Given, workers: int
) -> pd.DataFrame:
    notices = loader.notices
    for warning in corrections_since(first.record):
        notices.warn(warning)
    modules = _findings(first, settings, notices)
    own = first.genes["module"].isin(modules["module"]) & (first.genes["method"] == modules["method"].iloc[0])
    genes = _FirstGenes(first.genes[own])
    study = loader.study(settings, given=Given(given.matrices, given.sheet, genes))
    warn_of_design(first, study, settings, notices)
    columns = {gene: column for column, gene in enumerate(study.genes)}
    places = {gene: columns.get(genes.matched.get(name, "")) for gene, name in genes.names.items()}
    rows, tests = {}, dict[str, _Test]()
    for _, module in modules.iterrows():
        rows[module["module"]], test = _plan_test(first, module, study, places, notices)
        tests |= {module["module"]: test} if test else {}
    if not tests:
        raise _nothing_to_test(list(rows.values()))
    with open_runner(_Work(study.values, tests, settings), min(workers, len(tests)), settings.scheduler) as runner:
        answers = in_order(runner, _run_test, tests, notices.on_progress)
    for name, answer, q_value in zip(tests, answers, benjamini_hochberg(np.array([one["p_value"] for one in answers]))):
        rows[name] |= answer | {"q_value": q_value}
    if thin := [name for name, row in rows.items() if row["leverage_measured"] < LEAST_LEVERAGE]:
        notices.warn(f"Under half of the finding could be measured for {listing(thin)}, so a failure says little.")
    return pd.DataFrame(rows.values(), columns=COLUMNS)


def _findings(first: StoredRun, settings: ReplicateSettings, notices: Notices) -> pd.DataFrame:
    method = settings.finding or wording.lead_method(first.modules)
    if not method_named(method).names_genes or method not in set(first.modules["method"]):
        raise DataError(
            f"The first run has no genes from --method {method}. Replication needs a run with sled or adaptive."
        )
    ranked = wording.ranked_modules(first.modules[first.modules["method"] == method])
    if settings.select:
        return ranked[
            ranked["module"].isin(selected(dict.fromkeys(ranked["module"], []), settings.select, "The first run"))
        ]
    if (found := ranked["q_value"] <= SIGNIFICANCE).any():
        return ranked[found]
    notices.warn(
        "No module was significant in the first study, so the top "
        f"{counted(min(settings.top, len(ranked)), 'module')} will be tested."
    )
    return ranked.head(settings.top)


def _nothing_to_test(rows: list[dict[str, Any]]) -> DataError:
    if lacking := [row["contrast"] for row in rows if row["status"] == NO_SUCH_CONTRAST]:
        return DataError(
            f"The second study lacks {listing(list(dict.fromkeys(lacking)))}, where the first found its changes, or "
            "has too few samples there. Check the names in its sheet."
        )
    return DataError("The second study measures too few of the findings' top genes to test any. Check the gene ids.")


def _plan_test(
    first: StoredRun, module: pd.Series, study: Study, places: dict[str, int | None], notices: Notices
) -> tuple[dict[str, Any], _Test | None]:
    first_tests = tests_behind(first, module)
    question = same_question(first_tests, study, notices)
    index = question.row if question else first_tests.index[0]
    test, genes = first.results.loc[index], first.genes_of(index)
    measured = genes.assign(column=genes["gene"].map(places)).dropna(subset="column")
    loadings = measured.groupby("column")["loading"].sum()
    effect = test["effect_size"]
    if pd.isna(effect) and test["relation"] == "correlation" and not wording.is_true(test["whitened"]):
        effect = test["statistic"] / max(genes["loading"].abs().sum() ** 2 - 1, 1e-12)  # Format 1 did not store it.
    row = {
        "module": module["module"], "method": module["method"], "effect_size_first": effect,
        "change_first": test["change"], "p_value_first": module["p_value"], "q_value_first": module["q_value"],
        "n_genes": len(genes), "n_genes_measured": len(measured),
        "leverage_measured": min(measured["leverage"].sum(), 1),
    }  # fmt: skip
    if question is None:
        return row | {"contrast": test["contrast"], "status": NO_SUCH_CONTRAST}, None
    _, comparison, contrast = question
    is_case = comparison.design_of(contrast).is_case
    row |= {
        "n_cases": int(is_case.sum()),
        "n_controls": int((~is_case).sum()),
        "contrast": contrast.name,
        "status": "ok",
    }
    if np.count_nonzero(loadings) < 1 + (test["relation"] != "covariance") or test["direction"] not in SIGNS:
        return row | {"status": "skipped: too few of its top genes were measured"}, None
    beta = None if pd.isna(test["beta"]) else float(test["beta"])
    relation = Relation(test["relation"], first.record["settings"]["correlation"], beta)
    setting = Setting(module["method"], relation, None, wording.is_true(test["whitened"]), None)
    projection = Projection("replication", loadings.to_numpy() / np.linalg.norm(loadings), SIGNS[test["direction"]])
    return row, _Test(loadings.index.to_numpy(int), projection, setting, comparison, contrast)


def _run_test(work: _Work, name: str) -> dict[str, Any]:
    test, settings = work.tests[name], work.settings
    values, design = work.values[:, test.genes], test.comparison.design_of(test.contrast)
    engine, projection, relation = Engine(settings.align, settings.seed), test.projection, test.setting.relation
    pooled = pooled_for(test.comparison.values_of(test.contrast, values), design, test.setting, engine, projection)
    statistic, relabellings = (
        projection.statistic(pooled, (test.setting,)),
        Relabellings.plan(design, settings.seed, settings.permutations),
    )
    null, observed = whole_null(statistic, relabellings)[:, 0], statistic.observed[0]
    groups, top = two_groups(values, test.comparison, test.contrast), top_genes(projection.loading)
    cases, controls = (correlation_matrix(group[:, top], relation.estimator) for group in groups)
    loading, unsigned = projection.loading[top], relation.beta is not None
    return {
        "p_value": p_value(null, observed).value, "statistic": observed, "z_score": z_score(null, observed),
        "effect_size_second": projection.sign * pattern_effect(cases, controls, loading, unsigned),
        "change_second": change_among(cases, controls, loading, unsigned).word,
        "permutations": len(null),
    }  # fmt: skip
