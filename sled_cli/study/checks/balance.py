"""Looks for a column of the sheet that goes with the groups and with expression, and is not adjusted for."""

import re
import shlex
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from sled_cli.config.study import StudySettings
from sled_cli.errors import listing
from sled_cli.formats.columns import plain_name
from sled_cli.formats.fact_names import words_of
from sled_cli.stats.inference.group_differences import family_wise_p_values, standard_scores
from sled_cli.stats.preparation.factors import centred_within
from sled_cli.study.checks.depth import depths_of
from sled_cli.study.checks.sheet_columns import SheetColumn, sheet_columns
from sled_cli.study.checks.survey import ALARM, Survey
from sled_cli.study.checks.verdict import NO_GROUPS, Verdict, failed, not_applicable, passed
from sled_cli.study.draft import Draft
from sled_cli.study.matrix import at_most

MOST_TESTED_GENES = 1000
# A column that explains this share of the samples' total counts is their depth under another name.
IS_DEPTH = 0.7
# A direction with less than this share of a column's size is rounding error.
ROUNDING = 1e-8
# A column that only repeats the groups is usually another name for them, unless it is named as these are.
_TECHNICAL = re.compile(
    r"batch|flow ?cell|platform|instrument|machine|sequencer|protocol|operator|technician"
    r"|\b(plate|lane|chip|slide|kit|run|lab|laboratory|site|cent(er|re)|hospital|dataset|date)(s|id|no)?\b"
    r"|\bstudy( ?(id|name|accession|no|number))?$"
)
# These hold such a word, but describe the patients.
_CLINICAL = re.compile(
    r"(tumou?r|lesion|metasta\w+|primary|disease) site|site of (tumou?r|metasta)|hospital (status|outcome)"
    r"|lab diagnosis|treatment protocol|protocol arm"
)


@dataclass(frozen=True)
class Balance:
    """How one column stands to the groups and to expression."""

    column: SheetColumn
    p_value: float  # of its difference between the groups, allowing for all the columns
    is_adjusted: bool
    repeats_groups: bool  # If so, nothing can show what it does to expression.
    goes_with_expression: bool
    share_explained: float  # of the variance of the leading components, beyond what chance gives
    is_depth: bool

    @property
    def is_a_confounder(self) -> bool:
        if self.is_adjusted or self.p_value > ALARM:
            return False
        return self.goes_with_expression or (self.repeats_groups and _is_technical(self.column.name))


def _is_technical(name: str) -> bool:
    words = " ".join(words_of(name)).lower()
    return _TECHNICAL.search(_CLINICAL.sub("", words)) is not None


def check_balance(draft: Draft, settings: StudySettings) -> Verdict:
    survey = draft.survey
    if survey is None or not survey.can_judge_groups:
        return NO_GROUPS
    unused = [balance for balance in balances_of(draft, survey, settings) if not balance.is_adjusted]
    if not unused:
        return not_applicable("There is no sheet, or it has no other column that varies.")
    confounders = sorted((balance for balance in unused if balance.is_a_confounder), key=lambda one: one.p_value)
    if not confounders:
        smallest = min(balance.p_value for balance in unused)
        return passed(smallest, "No other column of the sheet goes with both the groups and expression.")
    causes = ("subjects", "copies", "depth") if all(one.is_depth for one in confounders) else ("subjects", "copies")
    return failed(confounders[0].p_value, _warning(confounders, survey, settings), causes)


def balances_of(draft: Draft, survey: Survey, settings: StudySettings) -> list[Balance]:
    """One for each usable column. The draft's values must have been cleaned."""
    columns = sheet_columns(draft, survey.samples, settings)
    if not columns:
        return []
    in_design = set(map(plain_name, settings.design_columns))
    genes = at_most(np.arange(len(draft.matrix.genes)), MOST_TESTED_GENES)
    tested = survey.scaled(draft.matrix.values[np.ix_(genes, survey.samples)].T)
    # A batch may differ in its noise alone.
    noise = np.log(np.square(survey.scores).mean(axis=1, keepdims=True).clip(ROUNDING))
    overall = np.hstack([survey.components.scores, survey.scaled(noise)])
    depths, are_totals = depths_of(draft, survey)
    depths = survey.scaled(depths[:, None])

    balances = []
    for column, p_value in zip(columns, _p_values(columns, survey)):
        fit = _Fit.of(column, survey)
        shares = survey.components.shares
        balance = Balance(
            column=column,
            p_value=float(p_value),
            is_adjusted=plain_name(column.name) in in_design,
            repeats_groups=fit.n_terms == 0,
            goes_with_expression=fit.explains_any(overall) or fit.explains_any(tested),
            share_explained=float(fit.beyond_chance(survey.components.scores) @ shares / shares.sum()),
            is_depth=are_totals and bool(fit.r_squared(depths)[0] > IS_DEPTH),
        )
        balances.append(balance)
    return balances


def _p_values(columns: list[SheetColumn], survey: Survey) -> np.ndarray:
    """A column's terms count together, so that many small batches show as well as two large ones."""
    sums = []
    for column in columns:
        squares = np.square(survey.differences.z_scores(column.terms))
        # A quantity's two terms are rival ways to differ, and the second would only dilute the first.
        of_splits = squares.sum(axis=2) if column.numbers is None else squares.max(axis=2)
        sums.append(of_splits.max(axis=0))
    return family_wise_p_values(standard_scores(np.column_stack(sums)))


@dataclass(frozen=True)
class _Fit:
    """Regression on one column within the groups. Responses are samples by columns, standardised likewise."""

    basis: np.ndarray  # samples by terms, orthonormal
    n_free: int  # the degrees of freedom that the groups leave

    @classmethod
    def of(cls, column: SheetColumn, survey: Survey) -> "_Fit":
        terms = column.terms
        within = centred_within(terms, [cell & column.is_known for cell in survey.cells if column.is_known[cell].any()])
        directions, sizes, _ = linalg.svd(within, full_matrices=False, lapack_driver="gesvd")
        return cls(directions[:, sizes > ROUNDING * np.linalg.norm(terms)], len(terms) - len(survey.cells))

    @property
    def n_terms(self) -> int:
        return self.basis.shape[1]

    def r_squared(self, responses: np.ndarray) -> np.ndarray:
        return np.square(self.basis.T @ responses).sum(axis=0) / len(responses)

    def beyond_chance(self, responses: np.ndarray) -> np.ndarray:
        return (self.r_squared(responses) - self.n_terms / self.n_free).clip(0)

    def explains_any(self, responses: np.ndarray) -> bool:
        """By the F test, with Bonferroni's correction."""
        n_left = self.n_free - self.n_terms
        if not self.n_terms or n_left < 1:
            return False
        unexplained = max(1 - self.r_squared(responses).max(), 0)
        return bool(special.betainc(n_left / 2, self.n_terms / 2, unexplained) * responses.shape[1] <= ALARM)


def _warning(confounders: list[Balance], survey: Survey, settings: StudySettings) -> str:
    first, *others = (balance.column for balance in confounders)
    in_groups = [
        f"{name}: {first.summary(survey.design.labels == label)}" for label, name in survey.group_names.items()
    ]
    seen = f"The column {first.name!r} differs between the groups ({'; '.join(in_groups)})"
    seen += "." if confounders[0].repeats_groups else " and goes with expression."
    if others:
        seen += f" The same holds for {listing([column.name for column in others])}."
    adjustable = [balance.column for balance in confounders if not _determines_groups(balance.column, survey)]
    fixed = [balance.column.name for balance in confounders if _determines_groups(balance.column, survey)]
    sentences = [seen, "A finding may be due to that, and not to the groups."]
    if adjustable:
        sentences.append(f"Unless it is part of what you study, use {_flags_for(adjustable, settings)}.")
    if any("," in column.name for column in adjustable):
        sentences.append("First take the comma out of the column's name.")
    if fixed:
        sentences.append(f"No level of {listing(fixed)} has two of the groups, so no flag can tell them apart.")
    return " ".join(sentences)


def _determines_groups(column: SheetColumn, survey: Survey) -> bool:
    pairs = set(zip(column.labels[column.is_known], survey.design.labels[column.is_known]))
    return column.numbers is None and len(pairs) == len({level for level, _ in pairs})


def _flags_for(columns: list[SheetColumn], settings: StudySettings) -> str:
    """With the covariates that the run has already, so that they can be pasted."""
    words = ["--covariates", ",".join([*settings.covariates, *(column.name for column in columns)])]
    if numbered := [column.name for column in columns if column.has_numbered_levels]:
        words += ["--categorical", ",".join([*settings.categorical, *numbered])]
    if not all(column.is_known.all() for column in columns):
        words.append("--drop-incomplete")
    return shlex.join(words)
