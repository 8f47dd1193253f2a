"""Arranges the samples along `--trait`: its high third against its low third."""

import numpy as np

from sled_cli.config.study import MIN_SAMPLES, StudySettings
from sled_cli.errors import DataError
from sled_cli.notices import Notices
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.stats.preparation.trait import HIGH, LOW, MIDDLE, thirds, trend_terms
from sled_cli.study.design.columns import numbers_of
from sled_cli.study.design.covariates import Covariate, matrix_of, read_covariates
from sled_cli.study.design.exchange import adjusted_for, build_design
from sled_cli.study.draft import Arrangement, Draft, Part
from sled_cli.study.run_options import aligns_groups


def thirds_of_trait(draft: Draft, column: str, settings: StudySettings) -> np.ndarray:
    """LOW, MIDDLE or HIGH for each sample. Raises DataError if no cut is possible."""
    third_of = thirds(_trait_of(draft, column, settings), MIN_SAMPLES)
    if third_of is None:
        raise DataError(
            f"{draft.required_sheet.name}: column {column!r} cannot be cut into a low and a high part of "
            f"{MIN_SAMPLES} samples each."
        )
    return third_of


def _trait_of(draft: Draft, column: str, settings: StudySettings) -> np.ndarray:
    remedy = "A trait is a quantity; for labels, use --group-column."
    return numbers_of(draft.required_sheet, column, draft.matrix.samples, settings.decimal, remedy)


def arrange_along_trait(draft: Draft, column: str, settings: StudySettings, notices: Notices) -> Arrangement:
    """The middle third is not compared, but helps to fit the covariates."""
    sheet = draft.required_sheet
    samples = draft.matrix.samples
    trait = _trait_of(draft, column, settings)
    third_of = draft.thirds
    assert third_of is not None
    contrast = _high_against_low(column, trait, third_of, notices)

    outer = np.flatnonzero(third_of != MIDDLE)
    is_high = third_of[outer] == HIGH
    outer_samples = [samples[position] for position in outer]
    design = build_design(sheet.take(outer.tolist()), outer_samples, is_high, settings, notices)

    all_thirds = Design(third_of)
    covariates = read_covariates(sheet, samples, all_thirds, settings, notices)
    varies_within_thirds = len(set(trait)) > len(all_thirds.groups)
    if varies_within_thirds and aligns_groups(settings):
        covariates.append(Covariate(column, trend_terms(trait, all_thirds.groups)))
    outer_covariates = [covariate.subset(outer) for covariate in covariates]
    design, permuted_within = adjusted_for(design, outer_covariates, may_stratify=True, notices=notices)

    return Arrangement(
        parts=[Part(np.arange(len(samples)), all_thirds)],
        comparisons=[Comparison(design, (contrast,), outer)],
        covariates=matrix_of(covariates),
        permuted_within=permuted_within,
        trait=trait,
    )


def _high_against_low(column: str, trait: np.ndarray, third_of: np.ndarray, notices: Notices) -> Contrast:
    high = trait[third_of == HIGH]
    low = trait[third_of == LOW]
    high_name = f"{column} >= {high.min():g}"
    low_name = f"{column} <= {low.max():g}"
    notices.note(
        f"Comparing the outer thirds of {column!r}: {len(high)} samples with {high_name}, {len(low)} with {low_name}."
    )
    return Contrast((high_name, low_name), column, "trait")
