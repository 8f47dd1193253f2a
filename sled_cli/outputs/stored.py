"""A finished run's files, read back in today's form whatever format stored them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.figure_data import FigureData, load_figure_data, load_portrait
from sled_cli.outputs.folder import BACKGROUND, CHECKS, GENE_TESTS
from sled_cli.outputs.shape_text import OF_TOP_GENES, top_genes_text
from sled_cli.outputs.significance import is_finding
from sled_cli.outputs.tables import (
    INTERVAL_COLUMNS,
    MODULE_COLUMNS,
    RESULT_COLUMNS,
    TEST_COLUMNS,
    TEXT_COLUMNS,
    TIE_COLUMNS,
    read_tsv,
)
from sled_cli.outputs.wording import gene_labels, is_given, rows_of
from sled_cli.stats.description.change import change_among
from sled_cli.stats.description.portrait import Portrait
from sled_cli.stats.methods.registry import method_named
from sled_cli.version import FORMAT_VERSION


@dataclass(frozen=True)
class StoredRun:
    """run.json, the tables of these names, and the data for the figures of each detailed test."""

    record: dict[str, Any]
    results: pd.DataFrame
    modules: pd.DataFrame
    genes: pd.DataFrame
    figures: Sequence[FigureData]
    gene_tests: pd.DataFrame | None = None
    checks: pd.DataFrame | None = None
    background: pd.DataFrame | None = None
    portrait: Portrait | None = None

    @classmethod
    def read(cls, folder: Path, record: dict[str, Any]) -> "StoredRun":
        """`record` comes from `open_results`, which checks the files."""
        run = cls(
            record=record,
            results=read_tsv(folder / "results.tsv"),
            modules=read_tsv(folder / "modules.tsv"),
            genes=read_tsv(folder / "genes.tsv"),
            gene_tests=_optional_table(folder, GENE_TESTS, record),
            checks=_optional_table(folder, CHECKS, record),
            background=_optional_table(folder, BACKGROUND, record),
            portrait=load_portrait(folder / "figure_data.npz"),
            figures=load_figure_data(folder / "figure_data.npz"),
        )
        has_patterns = "pattern" in run.results
        _add_newer_columns(run)
        if record["format_version"] == 1:
            _complete_format_1(run)
        if not has_patterns:
            _describe_by_top_genes(run)
        if record["format_version"] < FORMAT_VERSION:  # Old shards that were merged since have these already.
            record["warnings"] = [*corrections_since(record), *record["warnings"]]
        return run

    def module_of(self, row: int) -> pd.Series:
        """The row of modules.tsv for a row of results.tsv."""
        return rows_of(self.modules, self.results.loc[row]).iloc[0]

    def genes_of(self, row: int) -> pd.DataFrame:
        """The part of genes.tsv for a row of results.tsv, with a `label` for each gene."""
        return _labelled_genes(self.genes, self.results.loc[row], TEST_COLUMNS)

    def gene_tests_of(self, row: int) -> pd.DataFrame | None:
        """The same of gene_tests.tsv. None if the row's method tests no genes."""
        test = self.results.loc[row]
        if self.gene_tests is None or not method_named(test["method"]).tests_genes:
            return None
        return _labelled_genes(self.gene_tests, test, ["module", "contrast"])


def _optional_table(folder: Path, name: str, record: dict[str, Any]) -> pd.DataFrame | None:
    return read_tsv(folder / name) if name in record["files"] else None


def _labelled_genes(table: pd.DataFrame, test: pd.Series, key: list[str]) -> pd.DataFrame:
    """The rows that agree with `test` in those columns of `key` that apply to it."""
    for column in key:
        if pd.notna(test[column]):
            table = table[table[column] == test[column]]
    return table.assign(label=gene_labels(table)).reset_index(drop=True)


def _add_newer_columns(run: StoredRun) -> None:
    """In memory only, as all below is."""
    _add_missing_columns(run.results, [*RESULT_COLUMNS, *INTERVAL_COLUMNS])
    _add_missing_columns(run.modules, [*MODULE_COLUMNS, *INTERVAL_COLUMNS])
    _add_missing_columns(run.genes, TEST_COLUMNS)
    if run.gene_tests is not None:
        _add_missing_columns(run.gene_tests, TIE_COLUMNS)


def _describe_by_top_genes(run: StoredRun) -> None:
    """Findings from before patterns were named. Their stored `view` was often wrong, so it is not repeated."""
    significant = run.modules[is_finding(run.modules)]
    keys = set(zip(significant["module"], significant["method"]))
    views = [
        top_genes_text(test) if (test.module, test.method) in keys and is_given(test.change) else "NA"
        for test in run.results.itertuples()
    ]
    run.results["view"] = views
    run.results["pattern"] = ["NA" if view == "NA" else OF_TOP_GENES for view in views]


def _complete_format_1(run: StoredRun) -> None:
    settings = run.record["settings"]
    run.results["cases"] = settings["case"] or "cases"
    run.results["controls"] = settings["control"] or "controls"
    for data in run.figures:
        _add_change(run, data)


def _add_missing_columns(table: pd.DataFrame, columns: list[str]) -> None:
    for name in columns:
        if name not in table:
            table[name] = "NA" if name in TEXT_COLUMNS else np.nan


def _add_change(run: StoredRun, data: FigureData) -> None:
    """The words for a change come from the correlations that were stored for the figures."""
    genes = run.genes_of(data.test).iloc[data.ranks]
    n_top = int((genes["tier"] != "none").sum())
    cases = data.case_correlations[:n_top, :n_top]
    controls = data.control_correlations[:n_top, :n_top]
    is_adjacency = pd.notna(run.results["beta"][data.test])
    change = change_among(cases, controls, genes["loading"].to_numpy()[:n_top], unsigned=is_adjacency)
    if not (change.pair and change.correlations):
        return
    run.results.loc[data.test, ["effect_size", "change"]] = [change.effect_size, change.word]
    run.results.loc[data.test, ["pair_gene_1", "pair_gene_2"]] = list(genes["label"].iloc[list(change.pair)])
    run.results.loc[data.test, ["pair_r_cases", "pair_r_controls"]] = list(change.correlations)
