"""Brings cases and controls together in one matrix, from one file and a sheet or from two files."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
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

    def check_sizes(self, hint: str) -> "Groups":
        _check_groups((self.sheet or self.matrix).name, self.names, self.numbers, hint)
        return self


class Selection(NamedTuple):
    samples: list[int]  # in the order of the groups
    ids: list[str]  # as the sheet has them
    numbers: np.ndarray
    names: list[str]
    sheet: Sheet


def select_samples(
    name: str,
    samples: list[str],
    annotation: dict[str, list[str]],
    sheet: Sheet | None,
    settings: StudySettings,
    notices: Notices,
) -> Selection:
    """Of the matrix called `name`. Without a sheet, its own `annotation` serves."""
    if sheet is None:
        if settings.design_columns and not annotation:
            raise UsageError(f"{name} does not say which samples are cases. Add --samples with a sample sheet.")
        sheet = Sheet.of(name, samples, annotation)
    elif sheet.by_position:
        sheet = sheet.naming(samples)
    names, group, levels = grouping_of(sheet, settings, notices)
    rows, ids = sheet.join(samples, settings, notices)
    found = {ids[row] for row in rows.values()}
    if absent := list(dict.fromkeys(one for one, number in zip(ids, group) if number is not None and one not in found)):
        notices.warn(f"{counted(len(absent), 'sample')} of {sheet.name} not found in {name}: {listing(absent)}.")
        notices.drop("sample", absent, "not in the matrix")
    warn_of_unlisted([one for index, one in enumerate(samples) if index not in rows], name, sheet, notices)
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
    numbers = np.array([group[row] for row in kept], int)
    _check_groups(sheet.name, names, numbers, f" Not found in {name}: {listing(absent)}." if absent else "")
    return Selection(chosen, [ids[row] for row in kept], numbers, names, sheet.take(kept))


def warn_of_unlisted(samples: list[str], name: str, sheet: Sheet, notices: Notices) -> None:
    if samples:
        notices.warn(f"{counted(len(samples), 'sample')} of {name} not found in {sheet.name}: {listing(samples)}.")
        notices.drop("sample", samples, "not in the sample sheet")


def split_by_sheet(matrix: Matrix, sheet: Sheet | None, settings: StudySettings, notices: Notices) -> Groups:
    chosen = select_samples(matrix.name, matrix.samples, matrix.sample_annotation, sheet, settings, notices)
    matrix = replace(matrix.take_samples(chosen.samples, in_place=True), samples=chosen.ids)
    return Groups(matrix, chosen.numbers, chosen.names, library_sizes(matrix, settings.transform), chosen.sheet)


def without_shared_columns(cases: Matrix, controls: Matrix, settings: StudySettings, notices: Notices) -> list[Matrix]:
    """A column with one name and the same values in both files describes the genes. If no others are left, the files
    are the same."""
    names = set(cases.samples) & set(controls.samples) - set(settings.data_columns)
    pairs = (
        dict(enumerate(range(len(cases.genes))))
        if cases.genes == controls.genes or not names
        else pair_genes(cases.genes, controls.genes)
    )
    left, right = list(pairs), list(pairs.values())
    shared = [
        name
        for name in cases.samples
        if name in names
        and left
        and np.array_equal(
            cases.values[left, cases.samples.index(name)],
            controls.values[right, controls.samples.index(name)],
            equal_nan=True,
        )
    ]
    if not shared or max(len(cases.samples), len(controls.samples)) - len(shared) < MIN_SAMPLES:
        return [cases, controls]
    notices.warn(
        f"{cases.name} and {controls.name} have the same values under {listing(shared)}: taken as annotation, not "
        "samples. --data-columns keeps a column."
    )
    return [
        one.take_samples([index for index, name in enumerate(one.samples) if name not in shared])
        for one in (cases, controls)
    ]


def _check_groups(place: str, names: list[str], numbers: np.ndarray, hint: str) -> None:
    for number, name in enumerate(names):
        _check_group(f"{place}: the group {name!r}", int(np.sum(numbers == number)), hint)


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
    sheet = sheet.naming(samples) if sheet.by_position else sheet
    distinct = {sample: index for index, sample in enumerate(dict.fromkeys(samples))}
    if len(distinct) < len(samples):
        notices.warn(f"{name} share sample ids. Samples with the same id get the same row of {sheet.name}.")
    rows, _ = sheet.join(list(distinct), settings, notices)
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
        rows, _ = sheet.join(samples, settings, Notices())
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
