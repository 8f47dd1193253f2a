"""Turns a table into genes by samples, without the rows and columns that are neither."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.formats.columns import GENE_ROW_NAMES, ONE_SAMPLE_NAMES, is_counter_name, is_summary, plain_name
from sled_cli.formats.labels import line_named
from sled_cli.formats.table import OTHER_AXIS, Table
from sled_cli.notices import Notices
from sled_cli.resources import MAX_GENES, MAX_SAMPLES
from sled_cli.study.gene_sets.sources import GeneSource
from sled_cli.study.ids.genes import PAR_Y
from sled_cli.study.ids.samples import pair_samples
from sled_cli.study.ids.spelling import looks_like_date
from sled_cli.study.matrix import Matrix
from sled_cli.study.reading.controls import warn_of_control_probes, without_control_samples, without_flagged_genes
from sled_cli.study.reading.facts import Clues, without_facts
from sled_cli.study.reading.gene_ids import symbols_of
from sled_cli.study.sheet import Sheet

# No instrument measures more, so it is a code for something else, or infinite.
LARGEST_VALUE = 1e30


class Context(NamedTuple):
    """What a run has beside a matrix."""

    sheet: Sheet | None
    genes: GeneSource | None
    design_columns: list[str]


def tidy_matrix(table: Table, axis: str, context: Context, settings: ReadingSettings, notices: Notices) -> Matrix:
    """`axis` is where the table has its genes. Raises DataError if the ids or the values cannot be used."""
    sheet = context.sheet
    matrix = _from_rows(table) if axis == "rows" else _from_columns(table)
    matrix = replace(matrix, symbols=symbols_of(table, axis, settings, notices))
    _report_labels(table, axis, notices)
    _warn_of_merged_design(table, context.design_columns, notices)
    if not context.genes:
        warn_of_control_probes(table.name, matrix.genes, table.annotation_along(axis), notices)
    if not settings.keep_flagged:
        matrix = without_flagged_genes(matrix, table.annotation_along(axis), notices)
    if not table.one_way and not table.by_position:
        matrix = without_facts(matrix, _clues(table, axis, context, settings), notices)
    matrix = _with_ids_as_a_fact(matrix, table, axis, context.design_columns)
    if not settings.keep_flagged:
        matrix = without_control_samples(matrix, context.design_columns, notices)
    matrix = without_summaries_and_unnamed(matrix, notices)

    _require_usable_size(matrix)
    _require_sample_ids(matrix)
    _require_finite_values(matrix)
    _warn_of_dates(matrix, notices)
    if sheet and axis == "rows":
        _require_samples_to_be_numbers(table, sheet, matrix.samples)

    n_genes = counted(len(matrix.genes), "gene")
    n_samples = counted(len(matrix.samples), "sample")
    notices.note(f"{table.name}: {table.format}, {n_genes} in {axis}, {n_samples}.")
    if settings.missing_value is not None:
        matrix = _with_gaps_for(settings.missing_value, matrix, notices)
    return matrix


def _from_rows(table: Table) -> Matrix:
    if table.row_ids is None:
        raise DataError(
            f"{table.name}: the rows have no gene ids. Add them as the first column; or, if a column of numbers holds "
            "them, name it with --gene-column."
        )
    samples = table.column_ids
    n_measures = sum(plain_name(name) in ONE_SAMPLE_NAMES for name in samples)
    if n_measures > len(samples) / 2:
        raise DataError(
            f"{table.name}: holds one sample, measured in several ways ({listing(samples)}). Join one of "
            "those columns from all the samples' files into a matrix, with a column for each sample."
        )
    genes = _with_par_copies_as_repeats(table.row_ids)
    return Matrix(table.name, table.values, genes, None, samples, table.column_annotation, table.totals)


def _with_par_copies_as_repeats(ids: list[str]) -> list[str]:
    """As plain repeats, they fall under --duplicates."""
    known = set(ids)
    originals = [name.removesuffix(PAR_Y) for name in ids]
    return [original if original in known else name for name, original in zip(ids, originals)]


def _from_columns(table: Table) -> Matrix:
    samples = table.row_ids or [f"{table.name}:{row + 1}" for row in range(len(table.values))]
    return Matrix(table.name, table.values.T, table.column_ids, None, samples, table.row_annotation)


def _clues(table: Table, axis: str, context: Context, settings: ReadingSettings) -> Clues:
    sample_ids = table.id_line(OTHER_AXIS[axis])
    return Clues(
        ids_name=sample_ids.name if sample_ids else "",
        in_design=context.design_columns,
        in_sheet=context.sheet.names if context.sheet else [],
        kept=settings.data_columns,
        set_aside=settings.annotation,
        is_listed=context.genes.mentions if context.genes else None,
        after_text=table.after_text if axis == "columns" else [],
        are_columns=axis == "columns",
    )


def _with_ids_as_a_fact(matrix: Matrix, table: Table, axis: str, design_columns: list[str]) -> Matrix:
    """The column of the samples' ids may be the run's --subject too."""
    ids = table.id_line(OTHER_AXIS[axis])
    if ids is None or not any(line_named(column, [ids]) for column in design_columns):
        return matrix
    return replace(matrix, sample_annotation={ids.name: ids.cells} | matrix.sample_annotation)


def _report_labels(table: Table, axis: str, notices: Notices) -> None:
    names = {"rows": table.id_name, "columns": table.header_name}
    of_genes = names[axis]
    of_samples = names[OTHER_AXIS[axis]]
    # A table's corner is the name of its first column and the label of its header, but means only one of them.
    is_corner = of_genes == of_samples
    names_genes = plain_name(of_genes) in GENE_ROW_NAMES
    if not is_counter_name(of_genes) and (names_genes or not is_corner):
        notices.note(f"{table.name}: gene ids from {of_genes!r}.")
    if not is_counter_name(of_samples) and not (names_genes and is_corner):
        notices.note(f"{table.name}: sample ids from {of_samples!r}.")
    if table.row_annotation:
        columns = [name or "(no name)" for name in table.row_annotation]
        notices.note(f"{table.name}: columns taken as annotation, not data: {listing(columns, 8)}.")
    if table.words_among_numbers and axis == "rows":
        notices.warn(
            f"{table.name}: {listing(table.words_among_numbers)} stand among the samples but hold text; left out."
        )


def _warn_of_merged_design(table: Table, design_columns: list[str], notices: Notices) -> None:
    used = [name for name in table.filled_in if plain_name(name) in map(plain_name, design_columns)]
    if used:
        notices.warn(
            f"{table.name}: a sample without a label under {listing(used)} was given the nearest one to its left. If "
            "it has none, write NA."
        )


def without_summaries_and_unnamed(matrix: Matrix, notices: Notices) -> Matrix:
    summaries = [name for name in matrix.genes + matrix.samples if is_summary(name)]
    if summaries:
        notices.note(f"{matrix.name}: left out the summary rows or columns {listing(summaries)}.")
        notices.drop("summary", summaries, "a summary, not a gene or a sample")
    unnamed = [f"number {row + 1}" for row, gene in enumerate(matrix.genes) if not gene]
    if unnamed:
        notices.warn(f"{matrix.name}: left out {counted(len(unnamed), 'gene')} without an id.")
        notices.drop("gene", unnamed, "no id")
    genes = set(matrix.genes) - {"", *summaries}
    return matrix.with_genes(genes).without_samples(summaries)


def _require_usable_size(matrix: Matrix) -> None:
    n_genes = len(matrix.genes)
    n_samples = len(matrix.samples)
    if not matrix.values.size or n_genes > MAX_GENES or n_samples > MAX_SAMPLES:
        raise DataError(
            f"{matrix.name}: {n_genes:,} genes with ids, by {n_samples:,} samples. There must be some of each, and "
            f"at most {MAX_GENES:,} by {MAX_SAMPLES:,}. Check --genes-in, or filter the matrix."
        )


def _require_sample_ids(matrix: Matrix) -> None:
    if "" in matrix.samples:
        raise DataError(f"{matrix.name}: sample number {matrix.samples.index('') + 1} has no id. Name it or remove it.")


def _require_finite_values(matrix: Matrix) -> None:
    # These skip gaps, and make no copy of the matrix.
    highest = np.fmax.reduce(matrix.values, axis=None)
    lowest = np.fmin.reduce(matrix.values, axis=None)
    if highest > LARGEST_VALUE or lowest < -LARGEST_VALUE:
        gene, sample = np.argwhere(np.abs(matrix.values) > LARGEST_VALUE)[0]
        raise DataError(
            f"{matrix.name}: gene {matrix.genes[gene]!r}, sample {matrix.samples[sample]!r} is "
            f"{matrix.values[gene, sample]:g}: infinite or beyond any measurement. If it is the log of 0, give raw "
            "values with --transform log2; or write NA."
        )


def _warn_of_dates(matrix: Matrix, notices: Notices) -> None:
    dates = [gene for gene in matrix.genes if looks_like_date(gene)]
    if dates:
        notices.warn(f"{matrix.name}: the gene ids {listing(dates)} look like symbols that Excel turned into dates.")


def _require_samples_to_be_numbers(table: Table, sheet: Sheet, samples: list[str]) -> None:
    """A column of words is annotation, unless the sheet says that it is a sample."""
    if sheet.by_position or not table.row_annotation:
        return
    sheet_columns = [cells for _, cells in sheet.columns()]
    ids = max(sheet_columns, key=lambda cells: len(pair_samples(samples, cells)))
    text_columns = list(table.row_annotation)
    listed = [text_columns[position] for position in pair_samples(text_columns, ids)]
    if listed:
        raise DataError(
            f"{table.name}: the samples {listing(listed)} hold mostly text, not numbers. Correct or remove them."
        )


def _with_gaps_for(marker: float, matrix: Matrix, notices: Notices) -> Matrix:
    # A file of single precision holds the marker rounded.
    marked = (matrix.values == marker) | (matrix.values == np.float32(marker))
    notices.note(f"{matrix.name}: took {counted(int(marked.sum()), 'value')} of {marker:g} as missing.")
    return replace(matrix, values=np.where(marked, np.nan, matrix.values))
