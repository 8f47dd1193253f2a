"""From the user's files, or objects in Python, to a validated Study."""

import os
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, counted
from sled_cli.formats.annotated import from_anndata, is_anndata
from sled_cli.formats.columns import is_summary
from sled_cli.formats.format import Request
from sled_cli.formats.in_memory import from_python
from sled_cli.formats.registry import format_of, read_table
from sled_cli.formats.source import Source
from sled_cli.formats.table import COPIES_WHILE_READING, Table
from sled_cli.notices import Notices
from sled_cli.stats.design import Design
from sled_cli.study import cleaning, gaps
from sled_cli.study.assembly import assemble, cleaned
from sled_cli.study.comparisons import Arrangement
from sled_cli.study.gene_sets import GeneSetFile
from sled_cli.study.groups import (
    Groups,
    check_no_sample_is_text,
    join_two,
    select_samples,
    split_by_sheet,
    warn_of_unlisted,
    without_shared_columns,
)
from sled_cli.study.identifiers import GeneIndex
from sled_cli.study.matrix import Matrix, oriented
from sled_cli.study.modules import listed_sets, one_row_each
from sled_cli.study.orientation import gene_axes, gene_axis, unclear_orientation
from sled_cli.study.sheet import Sheet, read_sheet
from sled_cli.study.study import Study

# For each cell of ids and annotation, as Python holds it.
BYTES_PER_LABEL = 150


@dataclass(frozen=True)
class Given:
    """What a caller has already, in place of the files that the settings name."""

    matrices: dict[str, Any] | None = None  # by role: expression, or cases and controls
    sheet: Sheet | None = None
    genes: GeneSetFile | None = None


class Loader:
    """Reads one command's inputs, and keeps a record of each file for run.json."""

    def __init__(self, settings: ReadingSettings, notices: Notices) -> None:
        self.settings, self.notices = settings, notices
        self.inputs: dict[str, dict[str, str]] = {}
        self.reading_bytes = 0.0

    def open(self, role: str, path: Path) -> Source:
        source = Source(path, self.notices, self.settings.encoding)
        self.inputs[role] = {"path": source.name, "sha256": source.sha256, "format": format_of(source).name}
        self.inputs[role]["absolute_path"] = os.path.abspath(path)
        return source

    def study(self, settings: StudySettings, keep_all_genes: bool = False, given: Given | None = None) -> Study:
        given = given or Given()
        if given.matrices is None:
            settings.require_files()
        elif "expression" in given.matrices:
            settings.require_grouping()
        roles = ("expression",) if settings.expression else ("cases", "controls")
        matrices = given.matrices or {role: getattr(settings, role) for role in roles}
        sheet, gene_file = given.sheet or self._sheet(settings), given.genes or self._gene_file(settings.modules)
        request = Request(settings, self.notices)
        if gene_file and not keep_all_genes:
            request = replace(request, wanted_genes=lambda *names: self._listed_genes(gene_file, settings, *names))
        if "expression" in matrices:
            groups = self._one_matrix(matrices["expression"], sheet, gene_file, settings, request)
        else:
            tables = {role: self._table(role, data, request) for role, data in matrices.items()}
            groups = self._pair(tables, sheet, gene_file, settings)
            del tables
        return assemble(groups, gene_file, settings, keep_all_genes, self.notices)

    def background(self, path: Path) -> tuple[np.ndarray, list[str]]:
        """One group's usable values, samples by genes, and those genes."""
        gene_file, table = self._gene_file(None), self._table("background", path, Request(self.settings, self.notices))
        if (axis := _own_axis(table, None, gene_file)) is None:
            raise unclear_orientation(table.name)
        matrix = self._orient("background", table, axis, None, ())
        if len(matrix.samples) < 2 * MIN_SAMPLES:
            raise DataError(f"{path}: {counted(len(matrix.samples), 'sample')}; a background needs {2 * MIN_SAMPLES}.")
        totals = cleaning.library_sizes(matrix, self.settings.transform)
        if gene_file:
            index = GeneIndex(matrix.genes, matrix.symbols, self.settings.exact_ids)
            matrix, ids = one_row_each(gene_file.as_list(index), index, matrix, self.settings.duplicates, self.notices)
            wanted = set(ids.values())
            matrix = matrix.take_genes([row for row, gene in enumerate(matrix.genes) if gene in wanted])
        everyone = Groups(matrix, np.zeros(len(totals), int), ["all"], totals, None)
        parts = [(np.arange(len(totals)), Design(everyone.numbers))]
        matrix = cleaned(matrix, Arrangement(everyone, parts), self.settings, self.notices)[0]
        return np.ascontiguousarray(matrix.values.T), matrix.genes

    def _sheet(self, settings: StudySettings) -> Sheet | None:
        wanted = next(iter(settings.design_columns), None)
        return read_sheet(self.open("samples", settings.samples), wanted) if settings.samples else None

    def _gene_file(self, modules: Path | None) -> GeneSetFile | None:
        path = modules or self.settings.module
        return GeneSetFile.read(self.open("modules" if modules else "module", path), bool(modules)) if path else None

    def _listed_genes(
        self, gene_file: GeneSetFile, settings: StudySettings, ids: list[str], symbols: list[str] | None
    ) -> list[int]:
        index = GeneIndex([name.removesuffix("_PAR_Y") for name in ids], symbols, settings.exact_ids)
        sets = listed_sets(gene_file, index, settings, self.notices)
        return sorted({row for names in sets.values() for name in names for row in index.find(name)}) or [0]

    def _table(self, role: str, data: Any, request: Request) -> Table:
        if isinstance(data, Path):
            table = read_table(self.open(role, data), request)
            self.inputs[role]["format"] = table.format
        else:
            table = (
                from_anndata(role, data, request)
                if is_anndata(data)
                else from_python(role, data, self.settings, role == "expression")
            )
        if not table.one_way:
            table.genes_in = self.settings.genes_in or table.genes_in
        labels = sum(map(len, [*table.row_annotation.values(), *table.column_annotation.values()])) + sum(
            table.values.shape
        )
        self.reading_bytes += COPIES_WHILE_READING * table.values.nbytes + BYTES_PER_LABEL * labels
        return table

    def _orient(self, role: str, table: Table, axis: str, sheet: Sheet | None, used: Collection[str]) -> Matrix:
        matrix = oriented(table, axis, self.settings, sheet.names if sheet else used, self.notices)
        if sheet and axis == "rows" and table.row_annotation and not sheet.by_position:
            check_no_sample_is_text(table.name, list(table.row_annotation), sheet, matrix.samples)
        self.inputs.get(role, {})["genes_in"] = axis
        size = f"{counted(len(matrix.genes), 'gene')} in {axis}, {counted(len(matrix.samples), 'sample')}"
        self.notices.note(f"{table.name}: {table.format}, {size}.")
        return gaps.with_missing_value(matrix, self.settings.missing_value, self.notices)

    def _one_matrix(
        self, data: Any, sheet: Sheet | None, gene_file: GeneSetFile | None, settings: StudySettings, request: Request
    ) -> Groups:
        def listed_columns(names: list[str], row_ids: list[str]) -> list[int] | None:
            if sheet is None or sheet.by_position or settings.genes_in == "columns":
                return None
            in_rows = len(sheet.listed(row_ids, settings))
            if 2 * in_rows > min(len(row_ids), len(sheet.rows)) and settings.genes_in is None:
                return None
            listed = sheet.listed(names, settings)
            return listed if len(listed) >= 2 * MIN_SAMPLES else None

        def wanted_samples(ids: list[str], annotation: dict[str, list[str]]) -> list[int] | None:
            if (sheet and sheet.by_position) or len(set(ids)) < len(ids):
                return None
            name = str(data) if isinstance(data, Path) else "expression"
            return select_samples(name, ids, annotation, sheet, settings, self.notices).samples

        table = self._table(
            "expression", data, replace(request, listed_columns=listed_columns, wanted_samples=wanted_samples)
        )
        axis = "rows" if table.unlisted else _own_axis(table, sheet, gene_file, settings.sample_column)
        if axis is None and not isinstance(data, Path):
            axis = "columns"
        if axis is None and sheet and not sheet.best_match(table.column_ids).n_known:
            sheet.join(table.column_ids, settings, self.notices)  # Explains that no ids agree.
        if axis is None:
            raise unclear_orientation(table.name)
        matrix = self._orient("expression", table, axis, sheet, settings.design_columns)
        if sheet:
            warn_of_unlisted([name for name in table.unlisted if not is_summary(name)], table.name, sheet, self.notices)
        del table
        return split_by_sheet(matrix, sheet, settings, self.notices)

    def _pair(
        self, tables: dict[str, Table], sheet: Sheet | None, gene_file: GeneSetFile | None, settings: StudySettings
    ) -> Groups:
        _name_arrays(*tables.values())
        hints = [_own_axis(table, sheet, gene_file) for table in tables.values()]
        axes = gene_axes(tables["cases"], tables["controls"], hints)
        cases, controls = (
            self._orient(role, table, axis, sheet, settings.design_columns)
            for (role, table), axis in zip(tables.items(), axes)
        )
        if axes == ("rows", "rows") and not tables["cases"].one_way:
            cases, controls = without_shared_columns(cases, controls, settings, self.notices)
        return join_two(cases, controls, sheet, settings, self.notices)


def _own_axis(
    table: Table, sheet: Sheet | None, gene_file: GeneSetFile | None, sample_column: str | None = None
) -> str | None:
    if sheet and sheet.by_position and table.values.shape.count(len(sheet.rows)) == 1:
        return table.genes_in or ("rows" if table.values.shape[1] == len(sheet.rows) else "columns")
    if sheet and sample_column and not table.genes_in:
        sheet = sheet.only(sample_column)
    return gene_axis(table, sheet, gene_file.count_known if gene_file else None)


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
