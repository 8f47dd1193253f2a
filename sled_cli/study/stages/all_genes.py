"""Keeps a cleaned copy of the file's genes, listed or not, for the checks, the factors and the decoys."""

import copy
from dataclasses import replace

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError
from sled_cli.notices import Notices
from sled_cli.study.draft import AllGenes, Draft
from sled_cli.study.duplicates import merge_duplicates
from sled_cli.study.matrix import at_most
from sled_cli.study.scale import look_like_reads
from sled_cli.study.stages.cleaning import CLEANING
from sled_cli.study.stages.unusable_genes import with_too_many_gaps

# The checks need only a sample of the genes. It has about so many values, within these limits on its genes.
VALUES_TO_SAMPLE = 2_000_000
FEWEST_GENES = 100
MOST_GENES = 1500


def copy_all_genes(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.all_genes`, unless too few are usable. The tested genes are cleaned apart, and never depend on it."""
    matrix = draft.matrix
    has_too_many_gaps = with_too_many_gaps(np.isnan(matrix.values), draft.arrangement.group_masks(), settings.missing)
    rows = np.flatnonzero(~has_too_many_gaps)
    if not (settings.remove_factors or settings.n_decoys):
        rows = at_most(rows, int(np.clip(VALUES_TO_SAMPLE / len(matrix.samples), FEWEST_GENES, MOST_GENES)))
    if not len(rows):
        return
    totals = _totals_of_counts(draft, settings)
    cleaned = _cleaned_copy(draft, rows, settings)
    if cleaned:
        draft.all_genes = AllGenes(cleaned.values_by_sample(), cleaned.matrix.genes, totals)


def _totals_of_counts(draft: Draft, settings: StudySettings) -> np.ndarray | None:
    """None for other values."""
    values = draft.matrix.values
    scales_by_totals = settings.models_counts or settings.transform == "log-cpm"
    if not scales_by_totals and not (np.fmin.reduce(values, axis=None) >= 0 and look_like_reads(values)):
        return None
    return draft.matrix.sample_totals()


def _cleaned_copy(draft: Draft, rows: np.ndarray, settings: StudySettings) -> Draft | None:
    """What is said of genes that are not tested would only mislead, so nothing is."""
    unheard = Notices()
    other = copy.copy(draft)
    other.evenings = list(draft.evenings)
    chosen = replace(draft.matrix.take_genes(rows.tolist()), values=draft.matrix.values[rows])
    policy = "max-mean" if settings.duplicates == "error" else settings.duplicates
    other.matrix = merge_duplicates(chosen, policy, unheard)
    try:
        for stage in CLEANING:
            stage(other, settings, unheard)
    except DataError:  # Too few are left. The tested genes will fail too, with the better message.
        return None
    return other
