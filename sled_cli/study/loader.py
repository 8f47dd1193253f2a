"""From the user's files to a validated Study."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config import MIN_SAMPLES, ReadingSettings, StudySettings
from sled_cli.errors import DataError, counted
from sled_cli.formats.format import Request
from sled_cli.formats.in_memory import from_python
from sled_cli.formats.registry import format_of, read_table
from sled_cli.formats.source import Source
from sled_cli.formats.table import Table
from sled_cli.notices import Notices
from sled_cli.stats.relabelling import Design
from sled_cli.study import cleaning, gaps
from sled_cli.study.assembly import assemble, cleaned
from sled_cli.study.comparisons import Arrangement
from sled_cli.study.gene_sets import GeneSetFile
from sled_cli.study.groups import Groups, check_no_sample_is_text, join_two, split_by_sheet
from sled_cli.study.identifiers import GeneIndex
from sled_cli.study.matrix import Matrix, gene_axes, gene_axis, oriented, unclear_orientation
from sled_cli.study.sheet import Sheet, read_sheet
from sled_cli.study.study import Study


class Loader:
    """Reads one command's inputs, and keeps a record of each file for run.json."""

    def __init__(self, settings: ReadingSettings, notices: Notices) -> None:
        self.settings, self.notices = settings, notices
        self.inputs: dict[str, dict[str, str]] = {}

    def open(self, role: str, path: Path) -> Source:
        source = Source(path, self.notices, self.settings.encoding)
        self.inputs[role] = {"path": source.name, "sha256": source.sha256, "format": format_of(source).name}
        return source

    def study(self, settings: StudySettings, keep_all_genes: bool = False) -> Study:
        settings.require_files()
        sheet, gene_file = self._sheet(settings), self._gene_file(settings.modules)
        if settings.expression:
            matrix = self._single(
                "expression", self._table("expression", settings.expression), sheet, gene_file, settings.covariates
            )
            groups = split_by_sheet(matrix, sheet, settings, self.notices)
            del matrix
        else:
            tables = {role: self._table(role, getattr(settings, role)) for role in ("cases", "controls")}
            groups = self._pair(tables, sheet, gene_file, settings)
            del tables
        return assemble(groups, gene_file, settings, keep_all_genes, self.notices)

    def study_from_python(
        self,
        cases: Any,
        controls: Any,
        samples: pd.DataFrame | None,
        genes: GeneSetFile | None,
        settings: StudySettings,
    ) -> Study:
        tables = {
            "cases": from_python("cases", cases, settings),
            "controls": from_python("controls", controls, settings),
        }
        _name_arrays(*tables.values())
        sheet = self._sheet(settings) if samples is None else Sheet.from_frame(samples)
        gene_file = genes or self._gene_file(settings.modules)
        return assemble(self._pair(tables, sheet, gene_file, settings), gene_file, settings, False, self.notices)

    def study_from_one(
        self, data: Any, samples: pd.DataFrame | None, genes: GeneSetFile | None, settings: StudySettings
    ) -> Study:
        settings.require_grouping()
        table = from_python("expression", data, settings)
        sheet = self._sheet(settings) if samples is None else Sheet.from_frame(samples)
        gene_file = genes or self._gene_file(settings.modules)
        groups = split_by_sheet(
            self._single("expression", table, sheet, gene_file, settings.covariates), sheet, settings, self.notices
        )
        return assemble(groups, gene_file, settings, False, self.notices)

    def background(self, path: Path) -> tuple[np.ndarray, list[str]]:
        """One group's usable values, samples by genes, and those genes."""
        gene_file = self._gene_file(None)
        matrix = self._single("background", self._table("background", path), None, gene_file, ())
        if len(matrix.samples) < 2 * MIN_SAMPLES:
            raise DataError(f"{path}: {counted(len(matrix.samples), 'sample')}; a background needs {2 * MIN_SAMPLES}.")
        totals = cleaning.library_sizes(matrix, self.settings.transform)
        if gene_file:
            index = GeneIndex(matrix.genes, matrix.symbols)
            matrix = matrix.take_genes(sorted({row for name in gene_file.as_list(index) for row in index.find(name)}))
        everyone = Groups(matrix, np.zeros(len(totals), int), ["all"], totals, None)
        parts = [(np.arange(len(totals)), Design(everyone.numbers))]
        matrix = cleaned(matrix, Arrangement(everyone, parts), self.settings, self.notices)[0]
        return np.ascontiguousarray(matrix.values.T), matrix.genes

    def _sheet(self, settings: StudySettings) -> Sheet | None:
        wanted = next(iter(settings.design_columns), None)
        return read_sheet(self.open("samples", settings.samples), wanted) if settings.samples else None

    def _gene_file(self, modules: Path | None) -> GeneSetFile | None:
        path = modules or self.settings.module
        return GeneSetFile.read(self.open("modules" if modules else "module", path)) if path else None

    def _table(self, role: str, path: Path) -> Table:
        table = read_table(self.open(role, path), Request(self.settings, self.notices))
        if not table.one_way:
            table.genes_in = self.settings.genes_in or table.genes_in
        self.inputs[role]["format"] = table.format
        return table

    def _orient(self, role: str, table: Table, axis: str, sheet: Sheet | None, covariates: tuple[str, ...]) -> Matrix:
        # A gene may well serve as a covariate, so only without a sheet is a covariate's column no gene.
        matrix = oriented(table, axis, self.notices, () if sheet else covariates)
        if sheet and axis == "rows":
            check_no_sample_is_text(table.name, list(table.row_annotation), sheet, matrix.samples)
        self.inputs.get(role, {})["genes_in"] = axis
        size = f"{counted(len(matrix.genes), 'gene')} in {axis}, {counted(len(matrix.samples), 'sample')}"
        self.notices.note(f"{table.name}: {table.format}, {size}.")
        return gaps.with_missing_value(matrix, self.settings.missing_value, self.notices)

    def _single(
        self, role: str, table: Table, sheet: Sheet | None, gene_file: GeneSetFile | None, covariates: tuple[str, ...]
    ) -> Matrix:
        axis = _own_axis(table, sheet, gene_file)
        if axis is None and sheet and not sheet.count_known(table.column_ids):
            sheet.join(table.column_ids, None, self.notices)  # Explains that no ids agree.
        if axis is None:
            raise unclear_orientation(table.name)
        return self._orient(role, table, axis, sheet, covariates)

    def _pair(
        self, tables: dict[str, Table], sheet: Sheet | None, gene_file: GeneSetFile | None, settings: StudySettings
    ) -> Groups:
        hints = [_own_axis(table, sheet, gene_file) for table in tables.values()]
        axes = gene_axes(tables["cases"], tables["controls"], hints)
        cases, controls = (
            self._orient(role, table, axis, sheet, settings.covariates)
            for (role, table), axis in zip(tables.items(), axes)
        )
        return join_two(cases, controls, sheet, settings, self.notices)


def _own_axis(table: Table, sheet: Sheet | None, gene_file: GeneSetFile | None) -> str | None:
    return gene_axis(table, sheet.count_known if sheet else None, gene_file.count_known if gene_file else None)


def _name_arrays(cases: Table, controls: Table) -> None:
    """An array's genes go by position, and its samples are numbered on from the cases'."""
    genes, samples = ("column_ids", "row_ids") if cases.genes_in == "columns" else ("row_ids", "column_ids")
    if not (cases.by_position or controls.by_position):
        return
    sizes = [len(getattr(table, genes)) for table in (cases, controls)]
    if sizes[0] != sizes[1]:
        raise DataError(
            f"cases have {sizes[0]} genes and controls {sizes[1]}. Arrays must be samples by the same genes."
        )
    named, array = (cases, controls) if controls.by_position else (controls, cases)
    setattr(array, genes, getattr(named, genes))
    if controls.by_position:
        setattr(
            controls,
            samples,
            [str(int(number) + len(getattr(cases, samples))) for number in getattr(controls, samples)],
        )
