"""Brings cases and controls together in one matrix, from one file and a sheet or from two files."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from sled_cli.config import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, UsageError, counted, listing
from sled_cli.notices import Notices
from sled_cli.study.cleaning import library_sizes, merge_duplicates
from sled_cli.study.grouping import grouping_of
from sled_cli.study.identifiers import pair_genes, pair_samples
from sled_cli.study.matrix import Matrix
from sled_cli.study.sheet import Sheet


@dataclass(frozen=True)
class Groups:
    """Cases first, then controls or further groups, each in its file's order. The sheet's rows follow the samples."""

    matrix: Matrix
    numbers: np.ndarray  # each sample's index into `names`
    names: list[str]
    totals: np.ndarray
    sheet: Sheet | None

    def without(self, unwanted: np.ndarray, reason: str, notices: Notices) -> "Groups":
        notices.drop("sample", [self.matrix.samples[index] for index in np.flatnonzero(unwanted)], reason)
        kept = np.flatnonzero(~unwanted).tolist()
        sheet = self.sheet and self.sheet.take(kept)
        return Groups(self.matrix.take_samples(kept), self.numbers[kept], self.names, self.totals[kept], sheet)

    def check_sizes(self, hint: str = "") -> "Groups":
        for number, name in enumerate(self.names):
            _check_group(
                f"{(self.sheet or self.matrix).name}: the group {name!r}", int(np.sum(self.numbers == number)), hint
            )
        return self


def split_by_sheet(matrix: Matrix, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> Groups:
    if sheet is None:
        if settings.design_columns and not matrix.sample_annotation:
            raise UsageError(f"{matrix.name} does not say which samples are cases. Add --samples with a sample sheet.")
        sheet = Sheet.of(matrix.name, matrix.samples, matrix.sample_annotation)
    names, group, levels = grouping_of(sheet, settings, notices)
    rows, ids = sheet.join(matrix.samples, settings.sample_column, notices)
    found = {ids[row] for row in rows.values()}
    if absent := [name for name, wanted in zip(ids, group) if wanted is not None and name not in found]:
        notices.warn(f"{counted(len(absent), 'sample')} of {sheet.name} not found in {matrix.name}: {listing(absent)}.")
        notices.drop("sample", absent, "not in the matrix")
    if unlisted := [name for index, name in enumerate(matrix.samples) if index not in rows]:
        notices.warn(
            f"{counted(len(unlisted), 'sample')} of {matrix.name} not found in {sheet.name}: {listing(unlisted)}."
        )
        notices.drop("sample", unlisted, "not in the sample sheet")
    if others := [row for row in sorted(rows.values()) if group[row] is None]:
        counts = ", ".join(
            f"{count} {level!r}" for level, count in Counter(levels[row] for row in others).most_common(8)
        )
        why = f"without a value of {settings.trait!r}" if settings.trait else f"of other groups: {counts}"
        notices.note(f"Left out {counted(len(others), 'sample')} {why}.")
        for row in others:
            notices.drop(
                "sample", [ids[row]], why if settings.trait else f"in another group: {levels[row] or 'none given'}"
            )
    chosen = [index for number in range(len(names)) for index in sorted(rows) if group[rows[index]] == number]
    kept = [rows[index] for index in chosen]
    matrix = replace(matrix.take_samples(chosen, in_place=True), samples=[ids[row] for row in kept])
    groups = Groups(matrix, np.array([group[row] for row in kept], int), names, np.ones(0), sheet.take(kept))
    groups.check_sizes(f" Not found in {matrix.name}: {listing(absent)}." if absent else "")
    return replace(groups, totals=library_sizes(matrix, settings.transform))


def join_two(cases: Matrix, controls: Matrix, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> Groups:
    for matrix in (cases, controls):
        _check_group(matrix.name, len(matrix.samples))
    totals = np.concatenate([library_sizes(matrix, settings.transform) for matrix in (cases, controls)])
    # With the same rows in both files, repeated ids are settled later and jointly, so both groups keep the same row.
    if cases.genes != controls.genes:
        cases, controls = _on_shared_genes(cases, controls, settings.duplicates, notices)
    _check_symbols_agree(cases, controls)
    samples, name = cases.samples + controls.samples, f"{cases.name} and {controls.name}"
    matrix = Matrix(
        name, np.hstack([cases.values, controls.values]), cases.genes, cases.symbols or controls.symbols, samples, {}
    )
    numbers, names = np.repeat([0, 1], [len(cases.samples), len(controls.samples)]), ["cases", "controls"]
    if not settings.design_columns:
        return Groups(matrix, numbers, names, totals, sheet and _rows_if_all_listed(sheet, samples, settings))
    if sheet is None:
        shared = [column for column in cases.sample_annotation if column in controls.sample_annotation]
        if not shared:
            raise UsageError(
                "--covariates, --strata, --subject and --by name columns of a sample sheet. Add --samples."
            )
        columns = {column: cases.sample_annotation[column] + controls.sample_annotation[column] for column in shared}
        return Groups(matrix, numbers, names, totals, Sheet.of(name, samples, columns))
    distinct = {sample: index for index, sample in enumerate(dict.fromkeys(samples))}
    if len(distinct) < len(samples):
        notices.warn(f"{name} share sample ids. Samples with the same id get the same row of {sheet.name}.")
    rows, _ = sheet.join(list(distinct), settings.sample_column, notices)
    if unlisted := [sample for sample, index in distinct.items() if index not in rows]:
        raise DataError(
            f"{sheet.name}: has no row for {listing(unlisted)}. Add them, or remove them from the matrices."
        )
    sheet = sheet.take([rows[distinct[sample]] for sample in samples])
    names, groups, _ = grouping_of(sheet, settings, notices) if settings.group_column else (names, list(numbers), [])
    if misfiled := [sample for sample, group, number in zip(samples, groups, numbers) if group != number]:
        raise DataError(f"{sheet.name}: puts {listing(misfiled)} in another group than their file does. Correct one.")
    return Groups(matrix, numbers, names, totals, sheet)


def _rows_if_all_listed(sheet: Sheet, samples: list[str], settings: StudySettings) -> Sheet | None:
    """A sheet that the run does not need cannot stop it, but may show that the design needs it."""
    try:
        rows, _ = sheet.join(samples, settings.sample_column, Notices())
    except DataError:
        return None
    return sheet.take([rows[index] for index in range(len(samples))]) if len(rows) == len(samples) else None


def check_no_sample_is_text(name: str, annotation_columns: list[str], sheet: Sheet, samples: list[str]) -> None:
    """A column of words is annotation, unless the sheet says that it is a sample."""
    ids = max(
        ([row[index] for row in sheet.rows] for index in range(len(sheet.names))),
        key=lambda ids: len(pair_samples(samples, ids)),
    )
    if named := [annotation_columns[index] for index in pair_samples(annotation_columns, ids)]:
        raise DataError(f"{name}: the samples {listing(named)} hold mostly text, not numbers. Correct or remove them.")


def _check_symbols_agree(cases: Matrix, controls: Matrix) -> None:
    """Numbers that pass for ids may be no more than each file's own row numbers."""
    pairs = [pair for pair in zip(cases.symbols or [], controls.symbols or []) if all(pair)]
    differing = [pair for pair in pairs if pair[0].casefold() != pair[1].casefold()]
    if len(differing) > len(pairs) / 4 and cases.genes[0].isdecimal():
        raise DataError(
            f"{cases.name} and {controls.name} give the same ids to different genes, such as {listing(differing[0])}. "
            "If the first column only numbers the rows, remove it."
        )


def _check_group(place: str, size: int, hint: str = "") -> None:
    if size < MIN_SAMPLES:
        raise DataError(
            f"{place} has {counted(size, 'sample')} with data, and a group needs at least {MIN_SAMPLES}.{hint}"
        )


def _on_shared_genes(cases: Matrix, controls: Matrix, policy: str, notices: Notices) -> tuple[Matrix, Matrix]:
    cases, controls = (merge_duplicates(matrix, policy, notices) for matrix in (cases, controls))
    pairs = dict(sorted(pair_genes(cases.genes, controls.genes).items()))
    if not pairs:
        raise DataError(
            f"{cases.name} and {controls.name} share no genes: one has ids such as {listing(cases.genes[:2])}, "
            f"the other {listing(controls.genes[:2])}. Use one kind of gene id, and check --genes-in."
        )
    if loose := [
        (cases.genes[left], controls.genes[right])
        for left, right in pairs.items()
        if cases.genes[left] != controls.genes[right]
    ]:
        notices.note(
            f"Matched {len(loose):,} altered gene ids between the files, such as {loose[0][0]!r} to {loose[0][1]!r}."
        )
    lonely = []
    for matrix, shared, group in ((cases, set(pairs), "cases"), (controls, set(pairs.values()), "controls")):
        genes = [gene for row, gene in enumerate(matrix.genes) if row not in shared]
        notices.drop("gene", genes, f"only in the {group}")
        lonely += genes
    if lonely:
        notices.warn(f"Left out {counted(len(lonely), 'gene')} found in only one of the two files: {listing(lonely)}.")
    return cases.take_genes(pairs), controls.take_genes(pairs.values())
