"""Turns sheet columns into groups, strata and subjects, and reads the user's own relabellings."""

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, UntestableDesign, listing
from sled_cli.formats.numbers import is_missing
from sled_cli.formats.registry import small_tables
from sled_cli.formats.rows import aligned_header
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.stats.design import Design, codes_of
from sled_cli.study.identifiers import one_spelling, pair_samples
from sled_cli.study.sheet import Sheet


def is_gap(cell: str) -> bool:
    """`None` is a usual level of a treatment."""
    return is_missing(cell) and cell.lower() != "none"


def complete_column(sheet: Sheet, name: str, samples: list[str]) -> list[str]:
    cells = sheet.column(name)
    if gaps := [sample for sample, cell in zip(samples, cells) if is_gap(cell)]:
        raise DataError(
            f"{sheet.name}: column {name!r} is missing for {listing(gaps)}. Fill the gaps, or add --drop-incomplete "
            "to leave those samples out."
        )
    return cells


def levels_of(sheet: Sheet, name: str, samples: list[str], notices: Notices) -> list[str]:
    return one_spelling(complete_column(sheet, name, samples), f"{sheet.name}, column {name!r}", notices)


def build_design(
    sheet: Sheet | None, samples: list[str], labels: np.ndarray, settings: StudySettings, notices: Notices
) -> Design:
    """The rows of `sheet` are in the order of `samples`."""
    if sheet is None:
        return Design(labels)
    crossed = [*settings.strata, *filter(None, [settings.by])]
    strata = codes_of(list(zip(*(levels_of(sheet, name, samples, notices) for name in crossed)))) if crossed else None
    subjects = codes_of(levels_of(sheet, settings.subject, samples, notices)) if settings.subject else None
    design = Design(labels, strata, subjects)
    columns = listing([*crossed, *filter(None, [settings.subject])])
    if design.n_relabellings == 1:
        raise UntestableDesign(
            f"{sheet.name}: within {columns}, no case can trade places with a control: they are confounded "
            "with the group, so no test is possible."
        )
    if design.smallest_group < MIN_SAMPLES:
        raise UntestableDesign(
            f"{sheet.name}: moving whole subjects of {settings.subject!r} can leave a group with under {MIN_SAMPLES} "
            "samples. The study has too few subjects, so no test is possible."
        )
    return design


def read_relabellings(source: Source, samples: list[str]) -> np.ndarray:
    rows = [row for row in small_tables(source)[0] if not row.is_comment and row.filled > 1]
    rows = rows[next((index for index, row in enumerate(rows) if row.filled >= len(samples)), 0) :]
    if len(rows) < 2:
        raise DataError(
            f"{source.name}: expected a header of sample ids, then a row of 0s and 1s for each relabelling."
        )
    names = aligned_header(rows[0], rows[1:])
    if len(set(samples)) < len(samples):
        raise DataError(
            f"{source.name}: cases and controls share sample ids, so its columns are ambiguous. Rename them."
        )
    columns = pair_samples(samples, names)
    if absent := [sample for index, sample in enumerate(samples) if index not in columns]:
        raise DataError(f"{source.name}: needs exactly one column for each of {listing(absent)}.")
    if extra := [name for index, name in enumerate(names) if index and index not in columns.values()]:
        raise DataError(f"{source.name}: {listing(extra)} are not among the samples tested. Remove those columns.")
    labels = np.empty((len(rows) - 1, len(samples)), bool)
    for position, row in enumerate(rows[1:]):
        padded = row.cells + [""] * len(names)
        cells = [padded[columns[index]].lower().removesuffix(".0") for index in range(len(samples))]
        if (wrong := set(cells) - {"0", "1", "true", "false"}) or any(padded[len(names) :]):
            found = listing(sorted(wrong)) or "more cells than the header"
            raise DataError(f"{source.name}, line {row.line}: found {found}. Write 1 for a case and 0 for a control.")
        labels[position] = [cell in ("1", "true") for cell in cells]
        if not MIN_SAMPLES <= labels[position].sum() <= len(samples) - MIN_SAMPLES:
            raise DataError(f"{source.name}, line {row.line}: each group needs at least {MIN_SAMPLES} samples.")
    return labels
