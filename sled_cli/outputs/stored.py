"""A finished run's files, read back in today's form whatever format stored them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.figure_data import FigureData, load_figure_data
from sled_cli.outputs.folder import GENE_TESTS
from sled_cli.outputs.tables import MODULE_COLUMNS, RESULT_COLUMNS, TEST_COLUMNS, TEXT_COLUMNS, read_tsv
from sled_cli.outputs.wording import gene_labels
from sled_cli.stats.description.change import change_among
from sled_cli.stats.methods.registry import method_named


@dataclass(frozen=True)
class StoredRun:
    record: dict[str, Any]
    results: pd.DataFrame
    modules: pd.DataFrame
    genes: pd.DataFrame
    figures: Sequence[FigureData]
    gene_tests: pd.DataFrame | None = None

    @classmethod
    def read(cls, folder: Path, record: dict[str, Any]) -> "StoredRun":
        """`record` comes from `open_results`, which checks the files."""
        results, modules, genes = (read_tsv(folder / f"{name}.tsv") for name in ("results", "modules", "genes"))
        tests = read_tsv(folder / GENE_TESTS) if GENE_TESTS in record["files"] else None
        run = cls(record, results, modules, genes, load_figure_data(folder / "figure_data.npz"), tests)
        if record["format_version"] == 1:
            _complete_format_1(run)
        return run

    def genes_of(self, row: int) -> pd.DataFrame:
        """The part of genes.tsv for a row of results.tsv, with a `label` for each gene."""
        return _part(self.genes, self.results.loc[row], TEST_COLUMNS)

    def gene_tests_of(self, row: int) -> pd.DataFrame | None:
        test = self.results.loc[row]
        if self.gene_tests is None or not method_named(test["method"]).tests_genes:
            return None
        return _part(self.gene_tests, test, ["module", "contrast"])


def _part(table: pd.DataFrame, test: pd.Series, key: list[str]) -> pd.DataFrame:
    for column in key:
        table = table[table[column] == test[column]] if pd.notna(test[column]) else table
    return table.assign(label=gene_labels(table)).reset_index(drop=True)


def _complete_format_1(run: StoredRun) -> None:
    """In memory only. The words for a change come from the correlations that were stored for the figures."""
    results, settings = run.results, run.record["settings"]
    for table, columns in ((results, RESULT_COLUMNS), (run.modules, MODULE_COLUMNS), (run.genes, TEST_COLUMNS)):
        for name in [name for name in columns if name not in table]:
            table[name] = "NA" if name in TEXT_COLUMNS else np.nan
    results["cases"], results["controls"] = settings["case"] or "cases", settings["control"] or "controls"
    run.record["warnings"] = [*corrections_since(run.record), *run.record["warnings"]]
    for data in run.figures:
        genes = run.genes_of(data.test).iloc[data.ranks]
        top = slice(int((genes["tier"] != "none").sum()))
        cases, controls = (matrix[top, top] for matrix in (data.case_correlations, data.control_correlations))
        change = change_among(cases, controls, genes["loading"].to_numpy()[top], pd.notna(results["beta"][data.test]))
        if change.pair and change.correlations:
            names = ["effect_size", "change", "pair_gene_1", "pair_gene_2", "pair_r_cases", "pair_r_controls"]
            pair = genes["label"].iloc[list(change.pair)]
            results.loc[data.test, names] = [change.effect_size, change.word, *pair, *change.correlations]
