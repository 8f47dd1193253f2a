"""Arranges a study's samples as comparisons: two groups, several, a trait's outer thirds, or two in each level."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError, UntestableDesign, counted, listing
from sled_cli.notices import Notices
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.stats.preparation import trait as traits
from sled_cli.study.covariates import Covariate, design_with, matrix_of, numbers_of, read_covariates
from sled_cli.study.design import build_design, is_gap, levels_of
from sled_cli.study.groups import Groups
from sled_cli.study.identifiers import one_spelling


@dataclass
class Arrangement:
    groups: Groups
    # Sets of samples that are cleaned and adjusted apart, each with a design that says who is in which group.
    parts: list[tuple[np.ndarray, Design]]
    covariates: np.ndarray | None = None  # all that are regressed out
    comparisons: list[Comparison] = field(default_factory=list)
    permuted_within: tuple[str, ...] = ()
    trait: np.ndarray | None = None
    skipped: list[tuple[str, str]] = field(default_factory=list)  # levels, with the reason


def arrange(groups: Groups, settings: StudySettings, notices: Notices) -> Arrangement:
    groups = _complete_samples(groups, settings, notices)
    if settings.trait:
        return _along_trait(groups, settings, notices)
    skipped: list[tuple[str, str]] = []
    if settings.by:
        groups, skipped = _without_small_levels(groups, settings, notices)
    everyone, sheet = np.arange(len(groups.numbers)), groups.sheet
    labels = groups.numbers if settings.groups else groups.numbers == 0
    design = Design(labels)
    if len(groups.names) > 1:
        design = build_design(sheet, groups.matrix.samples, labels, settings, notices)
    covariates = read_covariates(sheet, groups.matrix.samples, design, settings, notices) if sheet else []
    design, within = design_with(design, covariates, not getattr(settings, "permutation_file", None), notices)
    names = (groups.names[0], groups.names[-1])
    parts, comparisons = [(everyone, design)], [Comparison(design, (Contrast(names),))]
    if settings.groups:
        comparisons = _among_groups(design, groups.names, notices)
    elif settings.by and sheet:
        levels = np.array(levels_of(sheet, settings.by, groups.matrix.samples, notices), object)
        members = {level: np.flatnonzero(levels == level) for level in dict.fromkeys(levels)}
        parts = [(samples, design.subset(samples)) for samples in members.values()]
        comparisons = [
            Comparison(design, tuple(Contrast(names, level, "level", rows) for level, rows in members.items()))
        ]
    return Arrangement(groups, parts, matrix_of(covariates), comparisons, within, skipped=skipped)


def _complete_samples(groups: Groups, settings: StudySettings, notices: Notices) -> Groups:
    needed = [*settings.covariates, *settings.strata, settings.subject] * settings.drop_incomplete + [settings.by]
    for name in filter(None, needed):
        assert groups.sheet is not None
        if (lacking := np.array([is_gap(cell) for cell in groups.sheet.column(name)])).any():
            names = [groups.matrix.samples[index] for index in np.flatnonzero(lacking)]
            notices.warn(f"Left out {counted(len(names), 'sample')} without a value of {name!r}: {listing(names)}.")
            groups = groups.without(lacking, f"no value of {name}", notices).check_sizes(f" Others lack {name!r}.")
    return groups


def _among_groups(design: Design, names: list[str], notices: Notices) -> list[Comparison]:
    """Each group against the rest gives the overall p-value. A pair permutes only its own two groups, or a third that
    differs would make it invalid."""
    overall = (
        Contrast((name, "the others"), f"{name} vs rest", "rest", case=number) for number, name in enumerate(names)
    )
    comparisons = [Comparison(design, tuple(overall))]
    for first, second in itertools.combinations(range(len(names)), 2):
        samples = np.flatnonzero(np.isin(design.labels, (first, second)))
        pair = replace(design.subset(samples), labels=design.labels[samples] == first)
        contrast = Contrast((names[first], names[second]), f"{names[first]} vs {names[second]}", "pair")
        if pair.n_relabellings > 1 and pair.smallest_group >= MIN_SAMPLES:
            comparisons.append(Comparison(pair, (contrast,), samples))
        else:
            notices.warn(
                f"The pair {contrast.name!r} is not tested: the design lets too few of its samples trade places."
            )
    return comparisons


def _without_small_levels(
    groups: Groups, settings: StudySettings, notices: Notices
) -> tuple[Groups, list[tuple[str, str]]]:
    sheet, samples = groups.sheet, groups.matrix.samples
    assert sheet is not None and settings.by is not None
    levels = np.array(one_spelling(sheet.column(settings.by), f"{sheet.name}, column {settings.by!r}", notices), object)
    skipped = []
    for level in dict.fromkeys(levels):
        rows = np.flatnonzero(levels == level)
        is_case, own, names = groups.numbers[rows] == 0, sheet.take(rows.tolist()), [samples[row] for row in rows]
        if min(sizes := (int(is_case.sum()), int((~is_case).sum()))) < MIN_SAMPLES:
            counts = " and ".join(f"{size} {name}" for size, name in zip(sizes, groups.names))
            skipped.append((level, f"too few samples ({counts}; each needs {MIN_SAMPLES})"))
            continue
        try:
            read_covariates(own, names, build_design(own, names, is_case, settings, Notices()), settings, Notices())
        except UntestableDesign as error:
            skipped.append((level, str(error).removeprefix(f"{sheet.name}: ").rstrip(".")))
    if len(skipped) == len(set(levels)):
        raise DataError(f"{sheet.name}: no level of {settings.by!r} can be tested. {skipped[0][0]!r}: {skipped[0][1]}.")
    for level, reason in skipped:
        notices.warn(f"Skipped the level {level!r} of {settings.by!r}: {reason}.")
    return groups.without(np.isin(levels, [level for level, _ in skipped]), "in a skipped level", notices), skipped


def _along_trait(groups: Groups, settings: StudySettings, notices: Notices) -> Arrangement:
    sheet, samples, name = groups.sheet, groups.matrix.samples, settings.trait
    assert sheet is not None and name is not None
    trait = numbers_of(sheet, name, samples, settings.decimal, "A trait is a quantity; for labels, use --group-column.")
    if (thirds := traits.thirds(trait, MIN_SAMPLES)) is None:
        raise DataError(
            f"{sheet.name}: column {name!r} cannot be cut into a low and a high part of {MIN_SAMPLES} samples each."
        )
    outer, cells = np.flatnonzero(thirds != traits.MIDDLE), Design(thirds)
    names = (f"{name} >= {trait[thirds == traits.HIGH].min():g}", f"{name} <= {trait[thirds == traits.LOW].max():g}")
    is_high = thirds[outer] == traits.HIGH
    notices.note(
        f"Comparing the outer thirds of {name!r}: {is_high.sum()} samples with {names[0]}, {(~is_high).sum()} with "
        f"{names[1]}."
    )
    design = build_design(sheet.take(outer.tolist()), [samples[row] for row in outer], is_high, settings, notices)
    covariates = read_covariates(sheet, samples, cells, settings, notices)
    if len(set(trait)) > len(cells.groups) and getattr(settings, "align", "auto") != "none":
        covariates.append(Covariate(name, traits.trend_terms(trait, cells.groups)))
    of_outer = [
        Covariate(one.name, one.columns[outer], None if one.levels is None else one.levels[outer]) for one in covariates
    ]
    design, within = design_with(design, of_outer, True, notices)
    comparison = Comparison(design, (Contrast(names, name, "trait"),), outer)
    return Arrangement(groups, [(np.arange(len(trait)), cells)], matrix_of(covariates), [comparison], within, trait)
