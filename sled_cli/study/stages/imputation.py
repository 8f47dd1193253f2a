"""What `--missing impute` does. stats/preparation/gaps.py has the reasons and the arithmetic."""

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.errors import counted
from sled_cli.notices import Notices
from sled_cli.stats.preparation import gaps
from sled_cli.study.draft import Draft, Part


def impute_gaps(draft: Draft, settings: ReadingSettings, notices: Notices) -> None:
    """Under `--missing impute`, fills each gap in place with its gene's mean in the group, given any covariates."""
    if settings.missing != "impute":
        return
    for part in draft.arrangement.parts:
        _impute_part(draft, part, notices)


def _impute_part(draft: Draft, part: Part, notices: Notices) -> None:
    block = draft.genes_with_gaps(part)
    values = np.ascontiguousarray(draft.matrix.values[block].T)  # samples by genes
    if not values.size:
        return

    filling = "the gene's mean in the sample's group"
    covariates = draft.arrangement.covariates
    if covariates is not None:
        covariates = covariates[part.samples]
        filling += ", given its covariates"
    n_values = counted(int(np.isnan(values).sum()), "missing value")
    if draft.gaps_evened:
        n_values += ", with any that evening left out,"
    notices.warn(f"Imputed {n_values} in {counted(values.shape[1], 'gene')} with {filling}.")
    draft.matrix.values[block] = gaps.fill(values, part.design.groups, covariates).T
