"""Lines up the genes of the cases' matrix and of the controls'."""

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, counted, listing
from sled_cli.notices import Notices
from sled_cli.study.duplicates import merge_duplicates
from sled_cli.study.ids.gene_line import first_of_too_many_renamed
from sled_cli.study.ids.genes import pair_genes
from sled_cli.study.ids.pairing import Pairs
from sled_cli.study.matrix import Matrix


def without_shared_columns(
    cases: Matrix, controls: Matrix, settings: StudySettings, notices: Notices
) -> tuple[Matrix, Matrix]:
    """A column with one name and the same values in both files describes the genes, as a length does."""
    in_both = set(controls.samples) - set(settings.data_columns)
    candidates = [name for name in cases.samples if name in in_both]
    shared = _with_the_same_values(candidates, cases, controls)
    # If no other columns are left, the two files are the same, which a later warning says better.
    n_others = max(len(cases.samples), len(controls.samples)) - len(shared)
    if not shared or n_others < MIN_SAMPLES:
        return cases, controls
    notices.warn(
        f"{cases.name} and {controls.name} have the same values under {listing(shared)}: taken as annotation, not "
        "samples. --data-columns keeps a column."
    )
    return cases.without_samples(shared), controls.without_samples(shared)


def _with_the_same_values(columns: list[str], cases: Matrix, controls: Matrix) -> list[str]:
    if not columns:
        return []
    if cases.genes == controls.genes:
        pairs = {row: row for row in range(len(cases.genes))}
    else:
        pairs = pair_genes(cases.genes, controls.genes)
    if not pairs:
        return []
    case_rows = list(pairs)
    control_rows = list(pairs.values())
    same = []
    for name in columns:
        in_cases = cases.values[case_rows, cases.samples.index(name)]
        in_controls = controls.values[control_rows, controls.samples.index(name)]
        if np.array_equal(in_cases, in_controls, equal_nan=True):
            same.append(name)
    return same


def on_shared_genes(cases: Matrix, controls: Matrix, duplicates: str, notices: Notices) -> tuple[Matrix, Matrix]:
    """With the same genes in the same rows, in the cases' order. Raises DataError if they share none."""
    # With the same rows in both files, repeated ids are settled later and jointly, so both groups keep the same row.
    if cases.genes != controls.genes:
        cases = merge_duplicates(cases, duplicates, notices)
        controls = merge_duplicates(controls, duplicates, notices)
        pairs = _paired_rows(cases, controls)
        _note_altered_ids(cases, controls, pairs, notices)
        _warn_of_unpaired(cases, controls, pairs, notices)
        cases = cases.take_genes(pairs.keys())
        controls = controls.take_genes(pairs.values())
    _require_symbols_to_agree(cases, controls)
    return cases, controls


def _paired_rows(cases: Matrix, controls: Matrix) -> Pairs:
    pairs = pair_genes(cases.genes, controls.genes)
    if not pairs:
        raise DataError(
            f"{cases.name} and {controls.name} share no genes: one has ids such as {listing(cases.genes[:2])}, "
            f"the other {listing(controls.genes[:2])}. Use one kind of gene id, and check --genes-in."
        )
    return dict(sorted(pairs.items()))


def _note_altered_ids(cases: Matrix, controls: Matrix, pairs: Pairs, notices: Notices) -> None:
    ids = [(cases.genes[case_row], controls.genes[control_row]) for case_row, control_row in pairs.items()]
    altered = [(in_cases, in_controls) for in_cases, in_controls in ids if in_cases != in_controls]
    if altered:
        in_cases, in_controls = altered[0]
        notices.note(
            f"Matched {len(altered):,} altered gene ids between the files, such as {in_cases!r} to {in_controls!r}."
        )


def _warn_of_unpaired(cases: Matrix, controls: Matrix, pairs: Pairs, notices: Notices) -> None:
    paired_control_rows = set(pairs.values())
    only_in_cases = [gene for row, gene in enumerate(cases.genes) if row not in pairs]
    only_in_controls = [gene for row, gene in enumerate(controls.genes) if row not in paired_control_rows]
    notices.drop("gene", only_in_cases, "only in the cases")
    notices.drop("gene", only_in_controls, "only in the controls")
    unpaired = only_in_cases + only_in_controls
    if unpaired:
        notices.warn(
            f"Left out {counted(len(unpaired), 'gene')} found in only one of the two files: {listing(unpaired)}."
        )


def _require_symbols_to_agree(cases: Matrix, controls: Matrix) -> None:
    """Numbers that pass for ids may be no more than each file's own row numbers."""
    if not cases.symbols or not controls.symbols or not cases.genes[0].isdecimal():
        return
    if renamed := first_of_too_many_renamed(zip(cases.symbols, controls.symbols)):
        raise DataError(
            f"{cases.name} and {controls.name} give the same ids to different genes, such as {listing(renamed)}. "
            "If the first column only numbers the rows, remove it."
        )
