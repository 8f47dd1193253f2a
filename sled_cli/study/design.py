"""Turns sheet columns into groups, strata, subjects and covariates, and reads the user's own relabellings."""

from collections import Counter

import numpy as np

from sled_cli.config import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.formats.numbers import detect_style, is_missing, looks_numeric, mostly_numeric
from sled_cli.formats.registry import small_tables
from sled_cli.formats.rows import aligned_header
from sled_cli.formats.source import Source
from sled_cli.notices import Notices
from sled_cli.stats.relabelling import Design, codes_of
from sled_cli.study.identifiers import loosely, pair_samples
from sled_cli.study.sheet import Sheet


def group_of_rows(sheet: Sheet, settings: StudySettings, notices: Notices) -> list[bool | None]:
    """True for a case, False for a control, None for any other row."""
    levels = sheet.column(settings.group_column or "")
    case, control = settings.case or "", settings.control or ""
    key = str if loosely(case) == loosely(control) else loosely
    for flag, level in (("--case", case), ("--control", control)):
        spellings = sorted({found for found in levels if key(found) == key(level)})
        if not spellings:
            present = listing([found for found, _ in Counter(levels).most_common() if found], 12) or "no values"
            raise DataError(
                f"{sheet.name}: {flag} {level!r} is not in column {settings.group_column!r}, which has {present}."
            )
        if spellings != [level]:
            say = notices.warn if len(spellings) > 1 else notices.note
            say(f"{sheet.name}: took {listing(spellings)} for the group {level!r}.")
    groups = {key(case): True, key(control): False}
    return [groups.get(key(level)) for level in levels]


def _complete_column(sheet: Sheet, name: str, samples: list[str]) -> list[str]:
    cells = sheet.column(name)
    # `None` is a usual level of a treatment, and no gap.
    if gaps := [sample for sample, cell in zip(samples, cells) if is_missing(cell) and cell.lower() != "none"]:
        raise DataError(
            f"{sheet.name}: column {name!r} is missing for {listing(gaps)}. Fill the gaps, or remove those rows."
        )
    return cells


def _levels(sheet: Sheet, name: str, samples: list[str]) -> list[str]:
    cells = _complete_column(sheet, name, samples)
    spellings: dict[str, str] = {}
    for cell in cells:
        if spellings.setdefault(loosely(cell), cell) != cell:
            raise DataError(
                f"{sheet.name}: column {name!r} has both {spellings[loosely(cell)]!r} and {cell!r}. "
                "Spell them alike if they are the same, or further apart if not."
            )
    return cells


def build_design(sheet: Sheet | None, samples: list[str], is_case: np.ndarray, settings: StudySettings) -> Design:
    """The rows of `sheet` are in the order of `samples`."""
    if sheet is None:
        return Design(is_case)
    strata = (
        codes_of(list(zip(*(_levels(sheet, name, samples) for name in settings.strata)))) if settings.strata else None
    )
    subjects = codes_of(_levels(sheet, settings.subject, samples)) if settings.subject else None
    design = Design(is_case, strata, subjects)
    columns = listing([*settings.strata, *filter(None, [settings.subject])])
    if design.n_relabellings == 1:
        raise DataError(
            f"{sheet.name}: within {columns}, no case can trade places with a control: they are confounded "
            "with the group."
        )
    if design.smallest_group < MIN_SAMPLES:
        raise DataError(
            f"{sheet.name}: moving whole subjects of {settings.subject!r} can leave a group with under {MIN_SAMPLES} "
            "samples. The study has too few subjects for this test."
        )
    return design


def covariate_matrix(
    sheet: Sheet, samples: list[str], is_case: np.ndarray, settings: StudySettings, notices: Notices
) -> np.ndarray:
    blocks = {}
    for name in settings.covariates:
        block = _covariate_columns(sheet, name, samples, settings, notices)
        if block.shape[1] and np.ptp(block, axis=0).all():
            blocks[name] = (block - block.mean(axis=0)) / block.std(axis=0)
        else:
            notices.warn(f"The covariate {name!r} is the same for every sample, and was left out.")
    if not blocks:
        return np.empty((len(samples), 0))
    matrix, group = np.hstack(list(blocks.values())), is_case - is_case.mean()
    for names, columns in [*(([name], block) for name, block in blocks.items()), (list(blocks), matrix)]:
        if len(samples) - np.linalg.matrix_rank(columns) - 2 < MIN_SAMPLES:
            raise DataError(
                f"{sheet.name}: the covariates {listing(names)} have {columns.shape[1]} terms, too many for "
                f"{len(samples)} samples. Use fewer; for repeated measures, use --subject."
            )
        unexplained = np.sum((group - columns @ np.linalg.lstsq(columns, group, rcond=None)[0]) ** 2) / (group @ group)
        if unexplained < 1e-8:
            raise DataError(
                f"{sheet.name}: the covariate {listing(names)} is confounded with the group. Drop it from --covariates."
            )
        if unexplained < 0.2:
            notices.warn(
                f"The covariate {listing(names)} is nearly confounded with the group (R^2 {1 - unexplained:.2f})."
            )
    return matrix


def _covariate_columns(
    sheet: Sheet, name: str, samples: list[str], settings: StudySettings, notices: Notices
) -> np.ndarray:
    cells = _complete_column(sheet, name, samples)
    if name in settings.categorical or not mostly_numeric(cells) or not any(map(looks_numeric, cells)):
        codes = codes_of(_levels(sheet, name, samples))
        notices.note(f"Covariate {name!r}: categorical, {counted(codes.max() + 1, 'level')}.")
        return (codes[:, None] == np.arange(1, codes.max() + 1)).astype(float)
    style, values = detect_style(cells, settings.decimal, f"{sheet.name}, column {name!r}"), []
    for sample, cell in zip(samples, cells):
        try:
            values.append(style.parse(cell))
        except ValueError:
            values.append(np.nan)
        if not np.isfinite(values[-1]):
            raise DataError(
                f"{sheet.name}: column {name!r} has {cell!r} for {sample!r} among numbers. "
                "Correct it, or list the column in --categorical."
            )
    if 2 < len(set(values)) <= min(12, len(values) / 3) and all(value.is_integer() for value in values):
        notices.warn(f"Covariate {name!r} is taken as a quantity. If its numbers are labels, list it in --categorical.")
    else:
        notices.note(f"Covariate {name!r}: numeric.")
    return np.array(values)[:, None]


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
