"""From the user's files, or objects in Python, to a validated Study."""

import os
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sled_cli.config.cells import ONE_MATRIX
from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, UsageError, counted
from sled_cli.formats.annotated import from_anndata, is_anndata
from sled_cli.formats.columns import is_summary
from sled_cli.formats.format import Request
from sled_cli.formats.in_memory import from_python
from sled_cli.formats.registry import format_of, read_table
from sled_cli.formats.source import Source
from sled_cli.formats.table import COPIES_WHILE_READING, OTHER_AXIS, Table
from sled_cli.notices import Notices
from sled_cli.study.cells.joining import for_donors, join_cells
from sled_cli.study.cells.reading import read_cells
from sled_cli.study.draft import Draft
from sled_cli.study.duplicates import one_row_for_each_name
from sled_cli.study.gene_sets.sources import GeneList, GeneSource, SetFile, gene_rows
from sled_cli.study.ids.gene_line import line_for_genes
from sled_cli.study.ids.genes import GeneIndex
from sled_cli.study.ids.sheet_column import best_match, join_samples
from sled_cli.study.joining.library_sizes import library_sizes
from sled_cli.study.joining.one_matrix import split_by_sheet, warn_of_unlisted
from sled_cli.study.joining.shared_genes import without_shared_columns
from sled_cli.study.joining.two_matrices import join_two
from sled_cli.study.matrix import Matrix, require_distinct
from sled_cli.study.reading import wanted
from sled_cli.study.reading.arrays import name_arrays
from sled_cli.study.reading.common_genes import with_common_genes
from sled_cli.study.reading.gene_ids import with_listed_names
from sled_cli.study.reading.orientation import gene_axis, unclear_orientation
from sled_cli.study.reading.orientation_of_two import gene_axes
from sled_cli.study.reading.sample_ids import sample_ids_by_sheet, with_sample_ids
from sled_cli.study.reading.sheet_file import read_sheet
from sled_cli.study.reading.square import refuse_square
from sled_cli.study.reading.tidying import Context, tidy_matrix
from sled_cli.study.sheet import Sheet
from sled_cli.study.stages.order import ON_A_BACKGROUND, ON_ALL_GENES, STAGES
from sled_cli.study.study import Study

# For each cell of ids and annotation, as Python holds it.
BYTES_PER_LABEL = 150


@dataclass(frozen=True)
class Given:
    """What a caller has already, in place of the files that the settings name."""

    matrices: dict[str, Any] | None = None  # by role: expression, or cases and controls
    sheet: Sheet | None = None
    genes: GeneSource | None = None


class Loader:
    """Reads one command's inputs, and keeps a record of each file for run.json."""

    def __init__(self, settings: ReadingSettings, notices: Notices) -> None:
        self.settings = settings
        self.notices = notices
        self.inputs: dict[str, dict[str, str]] = {}  # by role
        self.reading_bytes = 0.0  # an estimate of the memory that reading the matrices took

    def study(self, settings: StudySettings, keep_all_genes: bool = False, given: Given | None = None) -> Study:
        """With only the genes of the sets, unless `keep_all_genes`.

        Raises UsageError if the settings do not name a study, and DataError if its files cannot be used.
        """
        given = given or Given()
        matrices = _matrices_by_role(settings, given)
        # The small files come first, since they tell which way round a matrix lies and how much of it is needed.
        sheet = given.sheet or self._sheet(settings)
        genes = given.genes or self._sets(settings.modules) or self._gene_list()
        request = Request(settings, self.notices)
        if genes and not settings.symbol_column:
            request = replace(request, symbols=partial(line_for_genes, genes, settings, self.notices))
        if genes and not keep_all_genes and not settings.needs_all_genes:
            request = replace(request, wanted_genes=partial(wanted.wanted_genes, genes, settings, self.notices))

        if settings.cells:
            draft = self._from_cells(matrices, sheet, genes, settings, request)
            settings = for_donors(settings, draft.required_cells)
        elif "expression" in matrices:
            draft = self._from_one_matrix(matrices["expression"], sheet, genes, settings, request)
        else:
            draft = self._from_two_matrices(matrices, sheet, genes, settings, request)
        draft.gene_source = genes
        draft.keep_all_genes = keep_all_genes

        for stage in STAGES[settings.cells]:
            stage(draft, settings, self.notices)
        return draft.finished()

    def background(self, path: Path) -> tuple[np.ndarray, list[str]]:
        """One group's usable values, samples by genes, and those genes. Raises DataError if they cannot be had."""
        gene_list = self._gene_list()
        table = self._table("background", path, Request(self.settings, self.notices))
        axis = gene_axis(table, None, gene_list, None)
        if axis is None:
            raise unclear_orientation(table.name)
        (table,) = with_listed_names([table], [axis], gene_list, self.settings, self.notices)
        matrix = self._matrix("background", table, axis, Context(None, gene_list, []))
        require_distinct(matrix.name, matrix.samples)
        if len(matrix.samples) < 2 * MIN_SAMPLES:
            raise DataError(f"{path}: {counted(len(matrix.samples), 'sample')}; a background needs {2 * MIN_SAMPLES}.")

        draft = Draft.of_one_group(matrix, library_sizes(matrix, self.settings.transform))
        for stage in ON_ALL_GENES:
            stage(draft, self.settings, self.notices)
        if gene_list:
            draft.matrix = self._only_listed_genes(draft.matrix, gene_list)
        for stage in ON_A_BACKGROUND:
            stage(draft, self.settings, self.notices)
        return draft.values_by_sample(), draft.matrix.genes

    def open(self, role: str, path: Path) -> Source:
        """Records the file under its `role`. Raises DataError if it cannot be read, or is of no known format."""
        source = Source(path, self.notices, self.settings.encoding)
        self.inputs[role] = {
            "path": source.name,
            "sha256": source.sha256,
            "format": format_of(source).name,
            "absolute_path": os.path.abspath(path),
        }
        return source

    def _sheet(self, settings: StudySettings) -> Sheet | None:
        if not settings.samples:
            return None
        a_used_column = next(iter(settings.design_columns), None)
        return read_sheet(self.open("samples", settings.samples), a_used_column)

    def _sets(self, path: Path | None) -> SetFile | None:
        if not path:
            return None
        source = self.open("modules", path)
        return SetFile(source.name, gene_rows(source))

    def _gene_list(self) -> GeneList | None:
        if not self.settings.module:
            return None
        return GeneList.in_file(self.open("module", self.settings.module))

    def _only_listed_genes(self, matrix: Matrix, gene_list: GeneList) -> Matrix:
        index = GeneIndex(matrix.genes, matrix.symbols, self.settings.exact_ids)
        names = gene_list.genes(index)
        matrix, id_of = one_row_for_each_name(names, index, matrix, self.settings.duplicates, self.notices)
        return matrix.with_genes(set(id_of.values()))

    def _table(self, role: str, data: Any, request: Request) -> Table:
        if isinstance(data, Path):
            data = self.open(role, data)
        if isinstance(data, Source):
            table = read_table(data, request)
            self.inputs[role]["format"] = table.format
        elif is_anndata(data):
            table = from_anndata(role, data, request)
        else:
            table = from_python(role, data, self.settings, role == "expression")
            table = table.with_likeliest_ids(self.settings)
        if self.settings.genes_in and not table.one_way:
            table.genes_in = self.settings.genes_in
        self.reading_bytes += _bytes_to_read(table)
        refuse_square(table)
        return table

    def _matrix(self, role: str, table: Table, axis: str, context: Context) -> Matrix:
        matrix = tidy_matrix(table, axis, context, self.settings, self.notices)
        if role in self.inputs:
            self.inputs[role]["genes_in"] = axis
        return matrix

    def _from_one_matrix(
        self, data: Any, sheet: Sheet | None, genes: GeneSource | None, settings: StudySettings, request: Request
    ) -> Draft:
        name = str(data) if isinstance(data, Path) else "expression"
        request = replace(
            request,
            listed_columns=partial(wanted.listed_columns, sheet, settings),
            wanted_samples=partial(wanted.wanted_samples, name, sheet, settings, self.notices),
        )
        if sheet:
            request = replace(request, sample_ids=partial(sample_ids_by_sheet, name, sheet, settings, self.notices))
        return split_by_sheet(self._one_matrix(data, sheet, genes, settings, request), sheet, settings, self.notices)

    def _from_cells(
        self,
        matrices: dict[str, Any],
        sheet: Sheet | None,
        genes: GeneSource | None,
        settings: StudySettings,
        request: Request,
    ) -> Draft:
        if "expression" not in matrices:
            raise UsageError(ONE_MATRIX)
        data = matrices["expression"]
        if isinstance(data, Path):
            data = self.open("expression", data)
        table = read_cells(data, request, lambda whole: self._one_matrix(whole, sheet, genes, settings, request))
        return join_cells(table, sheet, settings, self.notices)

    def _one_matrix(
        self, data: Any, sheet: Sheet | None, genes: GeneSource | None, settings: StudySettings, request: Request
    ) -> Matrix:
        table = self._table("expression", data, request)
        axis = self._gene_axis_of_one(table, isinstance(data, Path | Source), sheet, genes, settings)
        table = with_sample_ids(table, OTHER_AXIS[axis], sheet, settings, self.notices)
        (table,) = with_listed_names([table], [axis], genes, settings, self.notices)
        matrix = self._matrix("expression", table, axis, Context(sheet, genes, settings.design_columns))
        if sheet:
            unread = [column for column in table.unlisted if not is_summary(column)]
            warn_of_unlisted(unread, table.name, sheet, self.notices)
        return matrix

    def _gene_axis_of_one(
        self, table: Table, is_file: bool, sheet: Sheet | None, genes: GeneSource | None, settings: StudySettings
    ) -> str:
        if table.unlisted:  # Its reader found the sheet's samples among the columns.
            return "rows"
        axis = gene_axis(table, sheet, genes, settings)
        if axis:
            return axis
        if not is_file:  # Python's habit is samples by genes.
            return "columns"
        if sheet and not best_match(sheet, table.column_ids).n_known:
            join_samples(sheet, table.column_ids, settings, self.notices)  # Its refusal says that no ids agree.
        raise unclear_orientation(table.name)

    def _from_two_matrices(
        self,
        matrices: dict[str, Any],
        sheet: Sheet | None,
        genes: GeneSource | None,
        settings: StudySettings,
        request: Request,
    ) -> Draft:
        if settings.long:  # Its reader must know whose rows may repeat.
            request = replace(request, wanted_samples=partial(wanted.all_but_controls, settings))
        case_table = self._table("cases", matrices["cases"], request)
        control_table = self._table("controls", matrices["controls"], request)
        name_arrays(case_table, control_table)
        hints = [gene_axis(table, sheet, genes, settings) for table in (case_table, control_table)]
        case_axis, control_axis = gene_axes(case_table, control_table, hints)
        if not settings.gene_column:
            tables = with_common_genes(case_table, control_table, (case_axis, control_axis), self.notices)
            case_table, control_table = tables
        axes = [case_axis, control_axis]
        case_table, control_table = with_listed_names([case_table, control_table], axes, genes, settings, self.notices)
        context = Context(sheet, genes, settings.design_columns)
        cases = self._one_of_two("cases", case_table, case_axis, context, settings)
        controls = self._one_of_two("controls", control_table, control_axis, context, settings)
        # AnnData and long tables keep their annotation apart from their values.
        if case_axis == control_axis == "rows" and not case_table.one_way:
            cases, controls = without_shared_columns(cases, controls, settings, self.notices)
        return join_two(cases, controls, sheet, settings, self.notices)

    def _one_of_two(self, role: str, table: Table, axis: str, context: Context, settings: StudySettings) -> Matrix:
        needed_sheet = context.sheet if settings.design_columns else None  # Any other cannot stop the run.
        table = with_sample_ids(table, OTHER_AXIS[axis], needed_sheet, settings, self.notices)
        return self._matrix(role, table, axis, context)


def _matrices_by_role(settings: StudySettings, given: Given) -> dict[str, Any]:
    if given.matrices is not None:
        if "expression" in given.matrices:
            settings.require_grouping()
        return given.matrices
    settings.require_files()
    if settings.expression:
        return {"expression": settings.expression}
    return {"cases": settings.cases, "controls": settings.controls}


def _bytes_to_read(table: Table) -> int:
    annotation = [*table.row_annotation.values(), *table.column_annotation.values()]
    n_labels = sum(table.values.shape) + sum(map(len, annotation))
    return COPIES_WHILE_READING * table.values.nbytes + BYTES_PER_LABEL * n_labels
