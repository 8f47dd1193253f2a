"""Looks for values whose scale would itself make or change correlations."""

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.study.checks.verdict import Verdict, failed, passed
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import Matrix, evenly_spaced
from sled_cli.study.scale import GENES_TO_INSPECT, LARGEST_LOG, SAME_TOTAL, inspected_values, look_logged, look_raw

# Raw values spread at least this many times as widely as their logs. A mere factor between the groups would raise
# their level as much as their spread, and taking logs does not.
WIDER = 3
WIDER_THAN_HIGHER = 1.5
WHOLES = (1, 100)
# Of the whole. Proportions may have been rounded.
ROUNDING = 0.02
# With fewer features than this, any fixed total binds them, as that of rarefied counts does.
FEW_FEATURES = 200


def check_scale(draft: Draft, settings: ReadingSettings) -> Verdict:
    """It reports only the first fault, since the others may follow from it."""
    matrix = draft.matrix
    problem = _two_scales(draft) or _proportions(matrix)
    if not problem and not settings.models_counts:  # Those are refused if they are no counts.
        problem = _unsuited_transform(matrix.values, settings.transform)
    if problem:
        return failed(None, problem, may_follow=("codes",))
    return passed(None, "The values seem to be on one scale, and to suit the transform.")


def _two_scales(draft: Draft) -> str | None:
    if len(draft.group_names) < 2:
        return None
    genes = evenly_spaced(draft.matrix.values, GENES_TO_INSPECT)
    groups = {name: genes[:, draft.group_numbers == number] for number, name in enumerate(draft.group_names)}
    is_measured = np.all([np.count_nonzero(~np.isnan(values), axis=1) > 1 for values in groups.values()], axis=0)
    if not is_measured.any():
        return None
    largest = {name: np.nanmax(values[is_measured]) for name, values in groups.items()}
    low, *_, high = sorted(groups, key=largest.__getitem__)
    logs = groups[low][is_measured]
    raw = groups[high][is_measured]
    if not look_logged(logs[~np.isnan(logs)]) or largest[high] <= LARGEST_LOG or not _spread_as_raw(raw, logs):
        return None
    return (
        f"{draft.matrix.name}: the groups seem to differ in scale: values reach {largest[high]:,.0f} in {high}, as raw "
        f"ones do, and {largest[low]:.3g} in {low}, as logs do. Taking logs changes correlations, so this alone gives "
        "findings. No flag can mend one group: give both on one scale."
    )


def _spread_as_raw(raw: np.ndarray, logs: np.ndarray) -> bool:
    """Judged by the higher half of the genes, since near 0 a value and its log are alike."""
    levels = np.nanmean(raw, axis=1)
    is_high = levels >= np.median(levels)
    raw_spread, log_spread = (np.median(np.nanstd(values[is_high], axis=1)) for values in (raw, logs))
    raw_level, log_level = (np.median(np.nanmean(values[is_high], axis=1)) for values in (raw, logs))
    keeps_its_proportions = log_level > 0 and raw_spread * log_level < WIDER_THAN_HIGHER * log_spread * raw_level
    if keeps_its_proportions and _are_skewed(logs[is_high]):  # Both are raw, and one is a multiple of the other.
        return False
    return bool(raw_spread > WIDER * log_spread)


def _are_skewed(values: np.ndarray) -> bool:
    """Whether most genes have their mean above their median, as raw values do and logs need not."""
    return bool(np.mean(np.nanmean(values, axis=1) > np.nanmedian(values, axis=1)) > 0.75)


def _proportions(matrix: Matrix) -> str | None:
    if np.fmin.reduce(matrix.values, axis=None) < 0:
        return None
    totals = matrix.sample_totals()
    total = float(np.median(totals))
    is_a_whole = any(np.abs(totals - whole).max() <= ROUNDING * whole for whole in WHOLES)
    is_fixed = matrix.totals is None and len(matrix.genes) < FEW_FEATURES and np.ptp(totals) < SAME_TOTAL * total
    if not (is_a_whole or is_fixed) or _are_normalised_levels(matrix.values):
        return None
    return (
        f"{matrix.name}: each sample sums to {total:,.4g}, so the values are proportions. If one feature varies more "
        "in a group, all the others then move together there, which looks like a change in co-expression. No flag "
        "mends this: give absolute amounts, or centred log-ratios."
    )


def _are_normalised_levels(values: np.ndarray) -> bool:
    """Logs with equal means, as quantile normalisation leaves them, have equal sums too. They stay far from 0."""
    inspected = inspected_values(values)
    return bool(look_logged(inspected) and inspected.max() > 1 and inspected.min() > inspected.std() / 2)


def _unsuited_transform(values: np.ndarray, transform: str) -> str | None:
    inspected = inspected_values(values)
    if not inspected.size or inspected.min() < 0:
        return None
    if transform == "none" and look_raw(inspected):
        return (
            "The values look like raw counts, in which a few samples dominate. Consider --transform counts for reads, "
            "and otherwise --transform log-cpm or log2."
        )
    if transform != "none" and look_logged(inspected):
        return f"The values look logged already, yet --transform {transform} logs them again."
    return None
