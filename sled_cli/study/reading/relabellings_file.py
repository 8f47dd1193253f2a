"""Reads the user's own relabellings, from `--permutation-file`."""

import numpy as np

from sled_cli.config.study import MIN_SAMPLES
from sled_cli.errors import DataError, listing
from sled_cli.formats.registry import small_tables
from sled_cli.formats.rows import Row, aligned_header
from sled_cli.formats.source import Source
from sled_cli.study.ids.samples import pair_samples

IS_CASE = {"1": True, "true": True, "0": False, "false": False}


def read_relabellings(source: Source, samples: list[str]) -> np.ndarray:
    """Relabellings by `samples`, True for a case. Raises DataError unless the file's columns are just those samples."""
    rows = _from_the_header(source, len(samples))
    if len(rows) < 2:
        raise DataError(
            f"{source.name}: expected a header of sample ids, then a row of 0s and 1s for each relabelling."
        )
    header, *body = rows
    names = aligned_header(header, body)
    columns = _columns_of(source.name, samples, names)
    return np.array([_relabelling(source.name, row, columns, len(names)) for row in body], bool)


def _from_the_header(source: Source, n_samples: int) -> list[Row]:
    """The header is the first row that is wide enough to name every sample."""
    rows = [row for row in small_tables(source)[0] if not row.is_comment and row.filled > 1]
    first = next((position for position, row in enumerate(rows) if row.filled >= n_samples), 0)
    return rows[first:]


def _columns_of(file_name: str, samples: list[str], names: list[str]) -> list[int]:
    if len(set(samples)) < len(samples):
        raise DataError(f"{file_name}: cases and controls share sample ids, so its columns are ambiguous. Rename them.")
    column_of = pair_samples(samples, names)
    absent = [sample for position, sample in enumerate(samples) if position not in column_of]
    if absent:
        raise DataError(f"{file_name}: needs exactly one column for each of {listing(absent)}.")
    columns = [column_of[position] for position in range(len(samples))]
    expected = {0, *columns}  # The first column may number the rows.
    extra = [name for column, name in enumerate(names) if column not in expected]
    if extra:
        raise DataError(f"{file_name}: {listing(extra)} are not among the samples tested. Remove those columns.")
    return columns


def _relabelling(file_name: str, row: Row, columns: list[int], width: int) -> list[bool]:
    place = f"{file_name}, line {row.line}"
    padded = row.cells + [""] * width
    cells = [padded[column].lower().removesuffix(".0") for column in columns]
    wrong = sorted(set(cells) - set(IS_CASE))
    if wrong or any(row.cells[width:]):
        found = listing(wrong) or "more cells than the header"
        raise DataError(f"{place}: found {found}. Write 1 for a case and 0 for a control.")
    is_case = [IS_CASE[cell] for cell in cells]
    if min(is_case.count(True), is_case.count(False)) < MIN_SAMPLES:
        raise DataError(f"{place}: each group needs at least {MIN_SAMPLES} samples.")
    return is_case
