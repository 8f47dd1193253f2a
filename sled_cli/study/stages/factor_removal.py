"""`--remove-factors`: regresses out the leading components of all the file's genes."""

from dataclasses import replace

import numpy as np

from sled_cli.config.study import StudySettings
from sled_cli.errors import DataError, counted
from sled_cli.notices import Notices
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.preparation.covariates import regress_out
from sled_cli.stats.preparation.factors import centred_within, hidden_factors
from sled_cli.study.design.exchange import MOST_TERMS
from sled_cli.study.draft import Draft, Part
from sled_cli.study.stages.covariate_removal import LEAST_SPREAD_LEFT

# With fewer genes for each factor, the factors are no longer what many genes share.
GENES_PER_FACTOR = 5
# In fewer genes than this, a module's own factor is likely to be among the first.
FEW_GENES = 200


def find_factors(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """Sets `draft.factors`, and takes them out of `draft.all_genes`. Each level of --by has its own."""
    count = settings.remove_factors
    all_genes = draft.all_genes
    # Too many are refused later. If the cause is gaps or low counts, cleaning the tested genes says so first.
    if all_genes is None or not 0 < count <= _most_factors(draft):
        return
    if len(all_genes.genes) < FEW_GENES:
        notices.warn(
            f"{draft.matrix.name}: the factors come from only {len(all_genes.genes)} usable genes of "
            f"{len(draft.matrix.genes):,}, so a module's own is likely to be among them. Give the whole matrix, with "
            "--missing impute if gaps cost many genes, and choose among them with --module."
        )
    draft.factors = np.zeros((len(all_genes.values), count))
    shares = []
    for samples, design in draft.arrangement.parts:
        components = hidden_factors(all_genes.values[samples], design.groups, count)
        draft.factors[samples, : len(components.shares)] = components.scores
        shares.append(components.shares.sum())
    _regress_out(draft.factors, all_genes.values, draft)
    notices.note(
        f"Removed {counted(count, 'factor')} of all {len(all_genes.genes):,} usable genes, with "
        f"{np.mean(shares):.0%} of their variance."
    )


def remove_factors(draft: Draft, settings: StudySettings, notices: Notices) -> None:
    """From the tested genes. Sets `draft.variance_removed`. Raises DataError if the study is too small for so many."""
    if not settings.remove_factors:
        return
    if draft.factors is None:
        raise _too_many(settings.remove_factors, draft)
    tested = draft.values_by_sample()
    before = _variances(tested, draft)
    _regress_out(draft.factors, tested, draft)
    draft.matrix = replace(draft.matrix, values=tested.T)
    share_left = _variances(tested, draft) / before
    draft.variance_removed = dict(zip(draft.matrix.genes, 1 - share_left))
    draft.drop_genes({"fully explained by the factors": share_left < LEAST_SPREAD_LEFT}, notices)
    comparisons = [_allowing_for(draft.factors, comparison) for comparison in draft.arrangement.comparisons]
    draft.arrangement = replace(draft.arrangement, comparisons=comparisons)


def _regress_out(factors: np.ndarray, values: np.ndarray, draft: Draft) -> None:
    """In place. `values` is samples by genes."""
    for samples, design in draft.arrangement.parts:
        values[samples] = regress_out(values[samples], factors[samples], design.groups)


def _most_factors(draft: Draft) -> int:
    return min(_n_usable(draft) // GENES_PER_FACTOR, *(_room_in(part, draft) for part in draft.arrangement.parts))


def _n_usable(draft: Draft) -> int:
    return len(draft.all_genes.genes) if draft.all_genes else 0


def _too_many(count: int, draft: Draft) -> DataError:
    n_samples = min(len(part.samples) for part in draft.arrangement.parts)
    most = _most_factors(draft)
    advice = f"Use at most {most}" if most else "Leave it out"
    return DataError(
        f"{draft.matrix.name}: --remove-factors {count} is too many for {counted(_n_usable(draft), 'usable gene')} and "
        f"{n_samples:,} samples. {advice}."
    )


def _room_in(part: Part, draft: Draft) -> int:
    """Factors count as covariates do, and a subject's samples as one."""
    subjects = draft.arrangement.tested().design.subjects if draft.arrangement.comparisons else None
    n_units = len(part.samples) if subjects is None else min(len(part.samples), 2 * len(set(subjects)))
    return int(MOST_TERMS * n_units)


def _variances(values: np.ndarray, draft: Draft) -> np.ndarray:
    """Each gene's, within the groups."""
    return centred_within(values, draft.arrangement.group_masks()).var(axis=0)


def _allowing_for(factors: np.ndarray, comparison: Comparison) -> Comparison:
    """They were fitted with the true labels in the model, as covariates are, and so need the same allowance."""
    terms = factors[comparison.samples_of(Contrast())]
    if comparison.design.covariates is not None:
        terms = np.hstack([comparison.design.covariates, terms])
    return replace(comparison, design=replace(comparison.design, covariates=terms))
