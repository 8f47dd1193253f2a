"""A table turned genes by samples, without what is neither."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, replace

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
from sled_cli.study.identifiers import looks_like_date

LARGEST_VALUE = 1e30


@dataclass(frozen=True)
class Matrix:
    name: str
    values: np.ndarray  # genes by samples
    genes: list[str]
    symbols: list[str] | None
    samples: list[str]
    sample_annotation: dict[str, list[str]]
    totals: np.ndarray | None = None  # of each sample over all its file's genes, if only some were read

    def take_genes(self, rows: Collection[int]) -> "Matrix":
        rows = list(rows)
        if rows == list(range(len(self.genes))):
            return self
        symbols = self.symbols and [self.symbols[row] for row in rows]
        return replace(self, values=self.values[rows], genes=[self.genes[row] for row in rows], symbols=symbols)

    def take_samples(self, columns: Collection[int], in_place: bool = False) -> "Matrix":
        """`in_place` spares a copy of a large matrix, and leaves this one unusable."""
        columns = list(columns)
        if columns == list(range(len(self.samples))):
            return self
        annotation = {name: [cells[index] for index in columns] for name, cells in self.sample_annotation.items()}
        samples = [self.samples[index] for index in columns]
        swap = in_place and self.values.flags.f_contiguous and self.values.flags.writeable
        values = _move_to_front(self.values.T, columns).T if swap else self.values[:, columns]
        totals = None if self.totals is None else self.totals[columns]
        return replace(self, values=values, samples=samples, sample_annotation=annotation, totals=totals)


def _move_to_front(rows: np.ndarray, wanted: list[int]) -> np.ndarray:
    place_of, row_at = list(range(len(rows))), list(range(len(rows)))
    for target, row in enumerate(wanted):
        source, displaced = place_of[row], row_at[target]
        rows[[target, source]] = rows[[source, target]]
        place_of[displaced], row_at[source] = source, displaced
    return rows[: len(wanted)]


def oriented(
    table: Table, axis: str, settings: ReadingSettings, sheet_columns: Collection[str], notices: Notices
) -> Matrix:
    """Genes by samples, without the rows and columns that are neither."""
    if axis == "rows":
        if table.row_ids is None:
            raise DataError(f"{table.name}: the rows have no gene ids. Add them as the first column.")
        matrix = Matrix(
            table.name,
            table.values,
            _without_par_suffix(table.row_ids),
            table.symbols,
            table.column_ids,
            table.column_annotation,
            table.totals,
        )
        if 2 * sum(plain_name(name) in ONE_SAMPLE_NAMES for name in matrix.samples) > len(matrix.samples):
            raise DataError(
                f"{table.name}: holds one sample, measured in several ways ({listing(matrix.samples)}). Join one of "
                "those columns from all the samples' files into a matrix, with a column for each sample."
            )
        matrix = matrix if settings.keep_flagged else _without_flagged(matrix, table.row_annotation, notices)
    else:
        samples = table.row_ids or [f"{table.name}:{row + 1}" for row in range(len(table.values))]
        matrix = Matrix(table.name, table.values.T, table.column_ids, None, samples, table.row_annotation)
        matrix = _without_sample_facts(matrix, sheet_columns, settings.data_columns, notices)
    if table.row_annotation:
        notices.note(f"{table.name}: columns taken as annotation, not data: {listing(list(table.row_annotation), 8)}.")
    if table.words_among_numbers and axis == "rows":
        notices.warn(
            f"{table.name}: {listing(table.words_among_numbers)} stand among the samples but hold text; left out."
        )
    if summaries := [name for name in matrix.genes + matrix.samples if is_summary(name)]:
        notices.note(f"{table.name}: left out the summary rows or columns {listing(summaries)}.")
        notices.drop("summary", summaries, "a summary, not a gene or a sample")
    if unnamed := matrix.genes.count(""):
        notices.warn(f"{table.name}: left out {counted(unnamed, 'gene')} without an id.")
        notices.drop("gene", (f"number {row + 1}" for row, gene in enumerate(matrix.genes) if not gene), "no id")
    left_out = {"", *summaries}
    matrix = matrix.take_genes([row for row, gene in enumerate(matrix.genes) if gene not in left_out])
    matrix = matrix.take_samples([index for index, name in enumerate(matrix.samples) if name not in summaries])
    _check(matrix, notices)
    return matrix


def _without_par_suffix(ids: list[str]) -> list[str]:
    """GENCODE repeats the genes that X and Y share. As plain repeats, they fall under --duplicates."""
    known = set(ids)
    return [name[:-6] if name.endswith("_PAR_Y") and name[:-6] in known else name for name in ids]


def _without_flagged(matrix: Matrix, annotation: dict[str, list[str]], notices: Notices) -> Matrix:
    flags = {name: cells for name, cells in annotation.items() if plain_name(name) in FLAG_NAMES and "+" in cells}
    flagged = {row for cells in flags.values() for row, cell in enumerate(cells) if cell == "+"}
    if flagged:
        notices.note(
            f"{matrix.name}: left out {counted(len(flagged), 'row')} marked under {listing(list(flags))}. "
            "--keep-flagged keeps them."
        )
        notices.drop("gene", [matrix.genes[row] for row in sorted(flagged)], "marked as a decoy or contaminant")
    return matrix.take_genes([row for row in range(len(matrix.genes)) if row not in flagged])


def _without_sample_facts(
    matrix: Matrix, sheet_columns: Collection[str], kept: Collection[str], notices: Notices
) -> Matrix:
    """With samples in rows, a numeric column such as `age` belongs to the sheet."""
    in_sheet = set(sheet_columns) & set(matrix.genes)
    in_sheet = in_sheet if len(matrix.genes) - len(in_sheet) >= MIN_GENES else set()  # The sheet is the matrix itself.
    known = SAMPLE_ANNOTATION_NAMES | CLINICAL_NAMES
    facts = [
        row
        for row, name in enumerate(matrix.genes)
        if (name in in_sheet or plain_name(name) in known) and name not in kept
    ]
    if not facts:
        return matrix
    notices.warn(
        f"{matrix.name}: taken as facts about samples, not genes: {listing([matrix.genes[row] for row in facts], 12)}. "
        "--data-columns keeps a column."
    )
    annotation = {matrix.genes[row]: [f"{value:.15g}" for value in matrix.values[row]] for row in facts}
    matrix = replace(matrix, sample_annotation=matrix.sample_annotation | annotation)
    return matrix.take_genes([row for row in range(len(matrix.genes)) if row not in facts])


def _check(matrix: Matrix, notices: Notices) -> None:
    name, values = matrix.name, matrix.values
    if not values.size or len(matrix.genes) > MAX_GENES or len(matrix.samples) > MAX_SAMPLES:
        raise DataError(
            f"{name}: {len(matrix.genes):,} genes with ids, by {len(matrix.samples):,} samples. "
            "There must be some of each, and "
            f"at most {MAX_GENES:,} by {MAX_SAMPLES:,}. Check --genes-in, or filter the matrix."
        )
    if "" in matrix.samples:
        raise DataError(f"{name}: sample number {matrix.samples.index('') + 1} has no id. Name it or remove it.")
    if repeated := [sample for sample, count in Counter(matrix.samples).items() if count > 1]:
        raise DataError(
            f"{name}: the sample ids {listing(repeated)} appear more than once. Rename or remove the copies."
        )
    if np.fmax.reduce(values, axis=None) > LARGEST_VALUE or np.fmin.reduce(values, axis=None) < -LARGEST_VALUE:
        gene, sample = np.argwhere(np.abs(values) > LARGEST_VALUE)[0]
        raise DataError(
            f"{name}: gene {matrix.genes[gene]!r}, sample {matrix.samples[sample]!r} is "
            f"{values[gene, sample]:g}: infinite "
            "or beyond any measurement. If it is the log of 0, give raw values with --transform log2; or write NA."
        )
    if dates := [gene for gene in matrix.genes if looks_like_date(gene)]:
        notices.warn(f"{name}: the gene ids {listing(dates)} look like symbols that Excel turned into dates.")
