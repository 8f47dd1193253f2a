"""From the joined samples to a Study: the design, the genes to test, cleaning, and the removal of covariates."""

from dataclasses import replace

import numpy as np

from sled_cli.config.reading import ReadingSettings
from sled_cli.config.study import MIN_GENES, StudySettings
from sled_cli.errors import DataError, counted
from sled_cli.notices import Notices
from sled_cli.stats.preparation.covariates import regress_out
from sled_cli.stats.preparation.trait import without_spread_trend
from sled_cli.study import cleaning, gaps
from sled_cli.study.comparisons import Arrangement, arrange
from sled_cli.study.gene_sets import GeneSetFile
from sled_cli.study.groups import Groups
from sled_cli.study.matrix import Matrix
from sled_cli.study.modules import build_modules, find_members
from sled_cli.study.repeated_subjects import warn_of_repeated_subjects
from sled_cli.study.study import Study


def assemble(
    groups: Groups, gene_file: GeneSetFile | None, settings: StudySettings, keep_all_genes: bool, notices: Notices
) -> Study:
    arrangement = arrange(groups, settings, notices)
    matrix, sheet = arrangement.groups.matrix, arrangement.groups.sheet
    cleaning.warn_of_copied_samples(matrix, arrangement.groups.numbers, notices)
    members = {"all": (set(matrix.genes), len(matrix.genes))}
    if gene_file:
        members, matrix = find_members(gene_file, matrix, settings, notices)
    if gene_file and not keep_all_genes:
        wanted = set().union(*(genes for genes, _ in members.values()))
        matrix = matrix.take_genes([row for row, gene in enumerate(matrix.genes) if gene in wanted])
    merged = any(reason.startswith("duplicate rows") for _, _, reason in notices.dropped)  # Symbols, so far.
    matrix, revised = cleaned(matrix, arrangement, settings, notices)
    modules = build_modules(members, gene_file, matrix.genes, settings, notices)
    values = np.ascontiguousarray(matrix.values.T)
    if sheet and not settings.subject and len(arrangement.groups.names) + bool(settings.trait) > 1:
        warn_of_repeated_subjects(sheet, settings.design_columns, values, cells_of(arrangement), notices)
    return Study(
        values, matrix.genes, matrix.symbols, matrix.samples, arrangement.comparisons, modules,
        arrangement.permuted_within, revised or merged, arrangement.trait, arrangement.skipped,
    )  # fmt: skip


def cells_of(arrangement: Arrangement) -> list[np.ndarray]:
    """Each group of each part, as a mask of the samples."""
    everyone = np.arange(len(arrangement.groups.numbers))
    return [np.isin(everyone, samples[group]) for samples, design in arrangement.parts for group in design.groups]


def cleaned(
    matrix: Matrix, arrangement: Arrangement, settings: ReadingSettings, notices: Notices
) -> tuple[Matrix, bool]:
    """Also says whether gaps were evened or covariates removed."""
    cells, covariates = cells_of(arrangement), arrangement.covariates
    matrix = cleaning.merge_duplicates(matrix, settings.duplicates, notices)
    matrix = replace(matrix, values=np.require(matrix.values, float, "W"))
    gaps.warn_of_zeros(matrix, notices)
    cleaning.transform_in_place(matrix.values, arrangement.groups.totals, settings.transform, notices)
    usable = cleaning.usable_genes(matrix, cells, settings.missing, notices)
    if usable.sum() < MIN_GENES:
        raise DataError(
            f"{matrix.name}: {counted(int(usable.sum()), 'usable gene')} among the {len(usable):,} selected, and a "
            f"test needs at least {MIN_GENES}. Genes that are missing or constant in a group do not count."
        )
    matrix = matrix.take_genes(np.flatnonzero(usable).tolist())
    values, revised = matrix.values, covariates is not None
    for samples, design in arrangement.parts if settings.missing == "impute" else ():
        part, own = values[:, samples], None if covariates is None else covariates[samples]
        revised |= gaps.impute(part, design, own, getattr(settings, "seed", 1), notices)
        values[:, samples] = part
    if not revised:
        return matrix, False
    spread = values.std(axis=1)
    for samples, design in arrangement.parts if covariates is not None else ():
        assert covariates is not None
        values[:, samples] = regress_out(values[:, samples].T, covariates[samples], design.groups).T
    flat = np.min([values[:, cell].std(axis=1) for cell in cells], axis=0) < 1e-9 * spread
    cleaning.drop_genes(
        matrix, flat, "constant in a group" if covariates is None else "fully explained by the covariates", notices
    )
    matrix = matrix.take_genes(np.flatnonzero(~flat).tolist())
    if arrangement.trait is not None and getattr(settings, "align", "auto") != "none":
        matrix = replace(matrix, values=without_spread_trend(matrix.values.T, arrangement.trait, cells).T)
    return matrix, True
