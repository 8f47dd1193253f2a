"""What `--missing impute` does. stats/preparation/gaps.py has the reasons and the arithmetic."""

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import counted
from sled_cli.notices import Notices
from sled_cli.stats.design import Design
from sled_cli.stats.preparation import gaps
from sled_cli.stats.streams import Stream, generator
from sled_cli.study.draft import Draft, Part
from sled_cli.study.run_options import seed_of


def impute_gaps(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Under `--missing impute`, fills each gap in place with its gene's mean in the group, given any covariates.

    If the groups' gaps are uneven, more values are first left out to even them, and `draft.gaps_evened` is set.
    """
    if settings.missing != "impute":
        return
    for part in draft.arrangement.parts:
        _impute_part(draft, part, generator(seed_of(settings), Stream.GAPS), notices)


def _impute_part(draft: Draft, part: Part, rng: np.random.Generator, notices: Notices) -> None:
    matrix_values = draft.matrix.values
    rows = np.flatnonzero(np.isnan(matrix_values)[:, part.samples].any(axis=1))
    if not len(rows):
        return
    block = np.ix_(rows, part.samples)
    values = np.ascontiguousarray(matrix_values[block].T)  # samples by genes
    is_gap = np.isnan(values)

    filling = "the gene's mean in the sample's group"
    covariates = draft.arrangement.covariates
    if covariates is not None:
        covariates = covariates[part.samples]
        filling += ", given its covariates"
    n_values = counted(int(is_gap.sum()), "missing value")
    notices.warn(f"Imputed {n_values} in {counted(len(rows), 'gene')} with {filling}.")

    if gaps.are_uneven(is_gap, part.design, rng):
        _even_gaps(values, part.design, rng, notices)
        draft.gaps_evened = True
    matrix_values[block] = gaps.fill(values, part.design.groups, covariates).T


def _even_gaps(values: np.ndarray, design: Design, rng: np.random.Generator, notices: Notices) -> None:
    """Adds gaps to `values`, which are samples by genes."""
    shares = [np.isnan(values[group]).mean() for group in design.groups]
    added = gaps.evened(values, design.groups, rng)
    values[added] = np.nan
    notices.warn(
        f"The gaps differ by group ({min(shares):.0%} to {max(shares):.0%} of those genes' values), which alone would "
        f"look like a change in co-expression. To even them, {added.sum():,} more values were left out and "
        "imputed. That costs power and is approximate: confirm a finding on genes with few gaps."
    )
