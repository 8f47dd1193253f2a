"""Turns a table into genes by samples, without the rows and columns that are neither."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import MIN_GENES
from sled_cli.errors import DataError, counted, listing
from sled_cli.formats.columns import (
    CLINICAL_NAMES,
    FLAG_NAMES,
    ONE_SAMPLE_NAMES,
    SAMPLE_ANNOTATION_NAMES,
    is_summary,
    plain_name,
)
from sled_cli.formats.table import Table
from sled_cli.notices import Notices
from sled_cli.resources import MAX_GENES, MAX_SAMPLES
from sled_cli.study.ids.genes import PAR_Y
from sled_cli.study.ids.samples import pair_samples
from sled_cli.study.ids.spelling import looks_like_date
from sled_cli.study.matrix import Matrix
from sled_cli.study.sheet import Sheet

# No instrument measures more, so it is a code for something else, or infinite.
LARGEST_VALUE = 1e30


def tidy_matrix(
    table: Table, axis: str, sheet: Sheet | None, design_columns: list[str], settings: ReadingSettings, notices: Notices
) -> Matrix:
    """`axis` is where the table has its genes. Raises DataError if the ids or the values cannot be used."""
    if axis == "rows":
        matrix = _from_rows(table, settings, notices)
    else:
        matrix = _from_columns(table, sheet.names if sheet else design_columns, settings, notices)
    _report_annotation(table, axis, notices)
    matrix = _without_summaries_and_unnamed(matrix, notices)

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


def _from_rows(table: Table, settings: ReadingSettings, notices: Notices) -> Matrix:
    if table.row_ids is None:
        raise DataError(f"{table.name}: the rows have no gene ids. Add them as the first column.")
    samples = table.column_ids
    n_measures = sum(plain_name(name) in ONE_SAMPLE_NAMES for name in samples)
    if n_measures > len(samples) / 2:
        raise DataError(
            f"{table.name}: holds one sample, measured in several ways ({listing(samples)}). Join one of "
            "those columns from all the samples' files into a matrix, with a column for each sample."
        )
    genes = _with_par_copies_as_repeats(table.row_ids)
    matrix = Matrix(table.name, table.values, genes, table.symbols, samples, table.column_annotation, table.totals)
    if settings.keep_flagged:
        return matrix
    return _without_flagged(matrix, table.row_annotation, notices)


def _with_par_copies_as_repeats(ids: list[str]) -> list[str]:
    """As plain repeats, they fall under --duplicates."""
    known = set(ids)
    originals = [name.removesuffix(PAR_Y) for name in ids]
    return [original if original in known else name for name, original in zip(ids, originals)]


def _without_flagged(matrix: Matrix, annotation: dict[str, list[str]], notices: Notices) -> Matrix:
    """MaxQuant marks decoys and contaminants with a +."""
    flag_columns = [name for name, cells in annotation.items() if plain_name(name) in FLAG_NAMES and "+" in cells]
    if not flag_columns:
        return matrix
    marks = zip(*(annotation[name] for name in flag_columns))
    flagged = [row for row, cells in enumerate(marks) if "+" in cells]
    notices.note(
        f"{matrix.name}: left out {counted(len(flagged), 'row')} marked under {listing(flag_columns)}. "
        "--keep-flagged keeps them."
    )
    notices.drop("gene", [matrix.genes[row] for row in flagged], "marked as a decoy or contaminant")
    return matrix.without_rows(flagged)


def _from_columns(table: Table, sheet_columns: list[str], settings: ReadingSettings, notices: Notices) -> Matrix:
    samples = table.row_ids or [f"{table.name}:{row + 1}" for row in range(len(table.values))]
    matrix = Matrix(table.name, table.values.T, table.column_ids, None, samples, table.row_annotation)
    facts = _sample_facts(matrix.genes, sheet_columns, settings.data_columns)
    if not facts:
        return matrix
    names = [matrix.genes[row] for row in facts]
    notices.warn(
        f"{matrix.name}: taken as facts about samples, not genes: {listing(names, 12)}. --data-columns keeps a column."
    )
    annotation = dict(matrix.sample_annotation)
    for name, row in zip(names, facts):
        annotation[name] = [f"{value:.15g}" for value in matrix.values[row]]
    return replace(matrix, sample_annotation=annotation).without_rows(facts)


def _sample_facts(names: list[str], sheet_columns: list[str], data_columns: Collection[str]) -> list[int]:
    """With samples in rows, the numeric columns that belong to the sheet, such as `age`."""
    in_sheet = set(sheet_columns) & set(names)
    sheet_is_the_matrix = len(names) - len(in_sheet) < MIN_GENES
    if sheet_is_the_matrix:
        in_sheet = set()
    usual_facts = SAMPLE_ANNOTATION_NAMES | CLINICAL_NAMES
    facts = []
    for position, name in enumerate(names):
        is_fact = name in in_sheet or plain_name(name) in usual_facts
        if is_fact and name not in data_columns:
            facts.append(position)
    return facts


def _report_annotation(table: Table, axis: str, notices: Notices) -> None:
    if table.row_annotation:
        notices.note(f"{table.name}: columns taken as annotation, not data: {listing(list(table.row_annotation), 8)}.")
    if table.words_among_numbers and axis == "rows":
        notices.warn(
            f"{table.name}: {listing(table.words_among_numbers)} stand among the samples but hold text; left out."
        )


def _without_summaries_and_unnamed(matrix: Matrix, notices: Notices) -> Matrix:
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
    repeated = [sample for sample, count in Counter(matrix.samples).items() if count > 1]
    if repeated:
        raise DataError(
            f"{matrix.name}: the sample ids {listing(repeated)} appear more than once. Rename or remove the copies."
        )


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
