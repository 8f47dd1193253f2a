"""What the first study found, and how much of it a second study can test."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sled_cli.config.reading import SetFileSettings
from sled_cli.config.replicate import ReplicateSettings
from sled_cli.errors import DataError, counted
from sled_cli.formats.rows import Row
from sled_cli.notices import Notices
from sled_cli.outputs import wording
from sled_cli.outputs.significance import is_finding
from sled_cli.outputs.stored import StoredRun
from sled_cli.pipeline.second_study import Question, same_question, tests_behind
from sled_cli.stats.methods.registry import method_named
from sled_cli.study.gene_sets.sets import GeneSets, selected
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.genes import GeneIndex
from sled_cli.study.study import Study

SIGNS = {"higher_in_cases": 1, "higher_in_controls": -1}
OK = "ok"
NO_SUCH_CONTRAST = "skipped: the second study lacks this contrast"
TOO_FEW_GENES = "skipped: too few of its top genes were measured"
# Keeps a division defined where one gene has all the loading, so that no pair has any weight.
LEAST_PAIR_WEIGHT = 1e-12


def chosen_modules(first: StoredRun, settings: ReplicateSettings, notices: Notices) -> pd.DataFrame:
    """Rows of the first run's modules.tsv, all of one method, the strongest first."""
    method = settings.finding or wording.lead_method(first.modules)
    if not method_named(method).names_genes or method not in set(first.modules["method"]):
        raise DataError(
            f"The first run has no genes from --method {method}. Replication needs a run with sled or adaptive."
        )
    ranked = wording.ranked_modules(first.modules[first.modules["method"] == method])
    if settings.select:
        names = selected(list(ranked["module"]), settings.select, "The first run")
        return ranked[ranked["module"].isin(names)]
    significant = ranked[is_finding(ranked)]
    if not significant.empty:
        return significant
    best = ranked.head(settings.top)
    notices.warn(
        f"No module was significant in the first study, so the top {counted(len(best), 'module')} will be tested."
    )
    return best


class FirstGenes(GeneSource):
    """The chosen modules as gene sets for the second study. Each gene goes by its id where the second study knows
    that, and otherwise by its symbol."""

    def __init__(self, first: StoredRun, modules: pd.DataFrame) -> None:
        of_modules = first.genes["module"].isin(modules["module"])
        of_method = first.genes["method"] == modules["method"].iloc[0]
        genes = first.genes[of_modules & of_method]
        self._first_genes = genes.assign(label=wording.gene_labels(genes))
        self._ids_and_labels = self._first_genes[["gene", "label"]].drop_duplicates().to_numpy().tolist()
        self._name_of_gene: dict[str, str] = {}  # known once the second study's ids are
        rows = [Row(line, cells) for line, cells in enumerate(self._ids_and_labels, 1)]
        super().__init__("the first study", rows)

    def _read(self, index: GeneIndex, settings: SetFileSettings, notices: Notices) -> GeneSets:
        self._name_of_gene = {gene: gene if index.find(gene) else label for gene, label in self._ids_and_labels}
        sets = {}
        for module, genes in self._first_genes.groupby("module", sort=False):
            names = [self._name_of_gene[gene] for gene in genes["gene"]]
            sets[module] = list(dict.fromkeys(names))
        return GeneSets(sets)

    def columns_in(self, study: Study) -> dict[str, int | None]:
        """Each gene's column in the study that was loaded with these sets, or None if it has none."""
        column_of_id = {gene: column for column, gene in enumerate(study.genes)}
        return {gene: column_of_id.get(self.matched.get(name, "")) for gene, name in self._name_of_gene.items()}


@dataclass(frozen=True)
class Finding:
    """What the first study found in one module, and where that lies in the second."""

    module: pd.Series  # its row of the first modules.tsv
    test: pd.Series  # its row of the first results.tsv
    question: Question | None  # None if the second study has no contrast that asks the same
    effect_size: float
    loadings: pd.Series  # of the measured genes, by their column in the second study
    n_genes: int
    n_genes_measured: int
    leverage_measured: float

    @property
    def name(self) -> str:
        return self.module["module"]

    @property
    def status(self) -> str:
        if self.question is None:
            return NO_SUCH_CONTRAST
        # One gene can change its variance, but a correlation takes two.
        genes_needed = 1 if self.test["relation"] == "covariance" else 2
        if np.count_nonzero(self.loadings) < genes_needed or self.test["direction"] not in SIGNS:
            return TOO_FEW_GENES
        return OK

    @property
    def is_testable(self) -> bool:
        return self.status == OK

    @property
    def contrast_name(self) -> str | None:
        """In the second study, or else the one that it lacks."""
        if self.question is None:
            return self.test["contrast"]
        return self.question.contrast.name

    @property
    def group_sizes(self) -> tuple[float, float]:
        """The second study's cases and controls, or NaN if it lacks the contrast."""
        if self.question is None:
            return math.nan, math.nan
        is_case = self.question.comparison.design_of(self.question.contrast).is_case
        return int(is_case.sum()), int((~is_case).sum())


def locate_finding(
    first: StoredRun, module: pd.Series, study: Study, column_of_gene: dict[str, int | None], notices: Notices
) -> Finding:
    """One module's finding, with its loadings by the columns of the second `study`.

    `module` is a row of the first run's modules.tsv. `column_of_gene` maps the first study's genes to those columns, or
    to None. Raises UsageError if a contrast must be chosen by name and the studies share none.
    """
    tests = tests_behind(first, module)
    question = same_question(tests, study, notices)
    row = question.row if question else tests.index[0]
    test = first.results.loc[row]
    genes = first.genes_of(row)
    measured = genes.assign(column=genes["gene"].map(column_of_gene)).dropna(subset="column")
    if question:
        columns = measured["column"].to_numpy(int)
        measured = measured[study.measurements.are_testable(columns, question.comparison, question.contrast)]
    return Finding(
        module=module,
        test=test,
        question=question,
        effect_size=_effect_size(test, genes["loading"]),
        # Several probes of the first study may be one gene in the second.
        loadings=measured.groupby("column")["loading"].sum(),
        n_genes=len(genes),
        n_genes_measured=len(measured),
        leverage_measured=min(measured["leverage"].sum(), 1),
    )


def _effect_size(test: pd.Series, loadings: pd.Series) -> float:
    """Format 1 did not store it. For plain correlations it is v'Dv over the weight |v_i v_j| of all pairs."""
    is_plain_correlation = test["relation"] == "correlation" and not wording.is_true(test["whitened"])
    if pd.notna(test["effect_size"]) or not is_plain_correlation:
        return test["effect_size"]
    pair_weight = loadings.abs().sum() ** 2 - 1
    return test["statistic"] / max(pair_weight, LEAST_PAIR_WEIGHT)
