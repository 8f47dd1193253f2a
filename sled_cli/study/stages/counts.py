"""The stages of `--transform counts` that come before the logs, but for evening. Otherwise they do nothing."""

from dataclasses import replace

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import MIN_GENES
from sled_cli.errors import DataError, counted
from sled_cli.notices import Notices
from sled_cli.stats.preparation.counts import is_too_sparse, size_factors
from sled_cli.study.draft import Draft
from sled_cli.study.scale import are_seldom_whole, inspected_values, why_not_counts

# In fewer genes, a module's own factor is a large part of what is taken for depth.
FEW_GENES = 200
# A gene must have this many reads in half of the samples. With fewer, it is nearly all sampling noise.
LEAST_READS = 2


def require_counts(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Raises DataError for values that cannot be counts. Leaves float64 values that may be changed in place."""
    if not settings.models_counts:
        return
    matrix = draft.matrix
    if reason := why_not_counts(matrix.values):
        raise DataError(
            f"{matrix.name}: --transform counts needs raw counts, and these values are not: {reason}. Give the "
            "counts; or use --transform log2 for normalised values, and no transform for logs."
        )
    if are_seldom_whole(inspected_values(matrix.values)):
        notices.warn(
            f"{matrix.name}: hardly any value is a whole number, so these may be TPM, FPKM or normalised counts. "
            "If so, they are not reads, and --transform counts cannot even them: give the raw counts."
        )
    if len(matrix.genes) < FEW_GENES:
        notices.warn(
            f"{matrix.name}: each sample's depth is judged from only {counted(len(matrix.genes), 'gene')}, so what "
            "they share is removed with it. Give the counts of all genes, and choose among them with --module."
        )
    draft.matrix = replace(matrix, values=np.require(matrix.values, float, "W"))


def set_size_factors(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Sets `draft.size_factors`, whose median in each level is 1, and `draft.sized_by`.

    They come from the evened counts, or the group that had more reads would have the more exact ones.
    """
    if not settings.models_counts:
        return
    draft.size_factors = np.ones(len(draft.matrix.samples))
    for part in draft.arrangement.parts:
        counts = draft.matrix.values[:, part.samples].T
        draft.size_factors[part.samples] = size_factors(counts)
        draft.sized_by.add("totals" if is_too_sparse(counts) else "ratios")


def drop_rare_genes(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Drops the genes with too few reads in every level. Raises DataError if that leaves too few for a test."""
    if not settings.models_counts:
        return
    matrix = draft.matrix
    is_rare = np.ones(len(matrix.genes), bool)
    for part in draft.arrangement.parts:
        has_too_few = matrix.values[:, part.samples] < LEAST_READS
        is_rare &= has_too_few.mean(axis=1) > 0.5
    reason = f"too few reads: under {LEAST_READS} in most samples"
    if draft.evenings:
        reason += ", after evening"
    draft.drop_genes({reason: is_rare}, notices)
    if is_rare.any() and len(draft.matrix.genes) < MIN_GENES:
        raise DataError(
            f"{matrix.name}: {is_rare.sum():,} of the {len(matrix.genes):,} selected genes have {reason}, and a test "
            f"needs {MIN_GENES} others. Choose genes that are expressed in every group."
        )
