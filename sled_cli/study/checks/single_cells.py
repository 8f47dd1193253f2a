"""Looks for single cells that the run takes for samples."""

import re

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import counted
from sled_cli.study.checks.subjects import MOST_VISITS, named_subject_column
from sled_cli.study.checks.verdict import Verdict, failed, passed
from sled_cli.study.draft import Draft
from sled_cli.study.scale import inspected_values

_BARCODE = re.compile(r"[ACGT]{12,}")
MANY_BARCODES = 100
# Values that are mostly 0 are cells' from so many samples in all, or so many of a subject.
MOSTLY_ZERO = 0.5
MANY_SAMPLES = 500
MANY_OF_A_SUBJECT = 10
# Without any zero they may be a time series, or scaled cells.
LONGEST_SERIES = 100


def check_single_cells(draft: Draft, settings: StudySettings) -> Verdict:
    """Its value is the share of the values that are 0."""
    if settings.cells:
        return passed(None, "The donors are the unit, by --cells.")
    values = inspected_values(draft.matrix.values)
    zeros = float(np.mean(values == 0)) if values.size else 0.0
    subject = settings.subject or named_subject_column(draft, settings)
    sign = _sign_of_cells(draft, settings, subject, zeros)
    if sign is None:
        return passed(zeros, "The samples do not look like single cells.")
    if settings.subject:
        danger = "--subject alone finds a difference in most studies whose groups differ only in depth or in cells"
        flags = "--cells within"
    else:
        danger = "Cells are not replicates, and taking them for samples finds a difference in nearly any study"
        flags = f"--subject {subject or 'DONOR_COLUMN'} --cells within"
    return failed(
        zeros,
        f"The samples look like single cells: {sign}. {danger}. Give raw counts, and add {flags}; or --cells "
        "pseudobulk, to compare the donors' sums.",
    )


def _sign_of_cells(draft: Draft, settings: StudySettings, subject: str | None, zeros: float) -> str | None:
    samples = draft.matrix.samples
    is_sparse = zeros > MOSTLY_ZERO
    if subject and _samples_of_a_subject(draft, subject, settings.by) > _most_of_a_subject(zeros):
        n_subjects = len(set(draft.required_sheet.column(subject)))
        return f"there are {len(samples):,}, from {counted(n_subjects, 'value')} of {subject!r}"
    if is_sparse and sum(bool(_BARCODE.search(sample)) for sample in samples) >= MANY_BARCODES:
        return "their ids are barcodes"
    if is_sparse and len(samples) >= MANY_SAMPLES:
        return f"there are {len(samples):,}, and {zeros:.0%} of their values are 0"
    return None


def _samples_of_a_subject(draft: Draft, subject: str, by: str | None) -> float:
    """On average, in one level: sums of cells have a sample for each donor in each cell type."""
    columns = [draft.required_sheet.column(name) for name in (subject, by) if name]
    return len(draft.matrix.samples) / len(set(zip(*columns)))


def _most_of_a_subject(zeros: float) -> int:
    """Before they are taken for cells. Only a module's genes may have been read, and those can have few zeros."""
    if zeros > MOSTLY_ZERO:
        return MANY_OF_A_SUBJECT
    return MOST_VISITS if zeros > 0 else LONGEST_SERIES
