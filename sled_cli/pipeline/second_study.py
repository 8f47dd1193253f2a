"""Whether a second study asks what the first did, and which of its contrasts does."""

from typing import NamedTuple

import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.config.study import StudySettings
from sled_cli.errors import UsageError, counted, listing
from sled_cli.notices import Notices
from sled_cli.options import flag_name
from sled_cli.outputs import wording
from sled_cli.outputs.stored import StoredRun
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.study.ids.spelling import loosely
from sled_cli.study.study import Study

# What may go wrong in a second study that does without an option of the first.
SAFEGUARDS = {
    "subject": "If its subjects have several samples too, its p-values are too small",
    "strata": "If it has such batches too, they can pass for a replication",
    "covariates": "If they act here too, they can pass for a replication",
    "remove_factors": "If it has such factors too, they can pass for a replication",
}


class Question(NamedTuple):
    """A row of the first study's results, and the second study's contrast that asks the same."""

    row: int
    comparison: Comparison
    contrast: Contrast


def warn_of_design(first: StoredRun, study: Study, settings: StudySettings, notices: Notices) -> None:
    """Warns if the second study shares samples with the first, or does without one of its safeguards."""
    _warn_if_not_independent(first, study, notices)
    _warn_if_cells_differ(first.record["settings"].get("cells"), settings.cells, notices)
    for option, danger in SAFEGUARDS.items():
        earlier = first.record["settings"].get(option)  # An older run lacks the newer options.
        if earlier and not getattr(settings, option):
            flag = flag_name(option)
            value = ",".join(earlier) if isinstance(earlier, list | tuple) else earlier
            notices.warn(f"The first study used {flag} {value}, and this one has no {flag}. {danger}: add it.")


def _warn_if_cells_differ(earlier: str | None, now: str | None, notices: Notices) -> None:
    if (earlier == "within") == (now == "within"):
        return
    uses = "The first study used" if earlier == "within" else "This study uses"
    notices.warn(
        f"{uses} --cells within, and the other does not. Co-expression among a donor's cells is not that across "
        "samples, so this asks another question. To replicate it, give both the same --cells."
    )


def _warn_if_not_independent(first: StoredRun, study: Study, notices: Notices) -> None:
    design = first.record["design"]
    earlier = {*design["cases"], *design["controls"], *design.get("surplus_visits", ())}
    later = [*study.samples, *study.surplus_visits]
    counting = {str(number) for number in range(len(earlier) + 1)}  # The rows of arrays have no ids.
    if shared := [sample for sample in later if sample in earlier and sample not in counting]:
        notices.warn(
            f"{counted(len(shared), 'sample')} have ids that the first study has too: {listing(shared)}. If they "
            "are the same samples, this is no replication."
        )


def tests_behind(first: StoredRun, module: pd.Series) -> pd.DataFrame:
    """A module's rows of results.tsv. The first is its finding, and any pairs of groups come last."""
    results = first.results
    of_module = (results["module"] == module["module"]) & (results["method"] == module["method"])
    rows = wording.strongest_first(results[of_module & results["p_value"].notna()])
    return rows.sort_values("contrast_kind", key=lambda kinds: kinds == "pair", kind="stable")


def same_question(tests: pd.DataFrame, study: Study, notices: Notices) -> Question | None:
    """`tests` come from `tests_behind`. None if the second study has no contrast in which the first found a change.

    Raises a UsageError if the two have no contrast's name in common, and the choice must be made by name.
    """
    offered = [(comparison, contrast) for comparison in study.comparisons for contrast in comparison.contrasts]
    comparison, contrast = offered[0]
    both_have_levels = tests["contrast_kind"].iloc[0] == contrast.kind == "level"
    if len(offered) > 1 or both_have_levels:
        question = _by_name(tests, offered, notices)
    else:
        question = _by_groups(tests, comparison, contrast)
    if question:
        _warn_if_it_differs(tests, question, notices)
    return question


def _by_name(tests: pd.DataFrame, offered: list[tuple[Comparison, Contrast]], notices: Notices) -> Question | None:
    named = {loosely(contrast.name or ""): (comparison, contrast) for comparison, contrast in offered}
    shared = tests[[loosely(str(name)) in named for name in tests["contrast"]]]
    if shared.empty:
        earlier = [name for name in tests["contrast"].unique() if wording.is_given(name)]
        raise UsageError(
            f"The second study's contrasts, {listing([contrast.name for _, contrast in offered])}, are not the first "
            f"run's ({listing(earlier) or 'two groups'}). Use the same names, or choose two groups with --case and "
            "--control."
        )
    finding = tests.iloc[0]
    if shared.index[0] != tests.index[0]:
        # A contrast in which the first study saw nothing has nothing to replicate.
        shared = shared[shared["p_adjusted"] <= SIGNIFICANCE]
        lacking = (
            f"{finding['module']}: the second study lacks {finding['contrast']!r}, where the first found the change"
        )
        if shared.empty:
            notices.warn(f"{lacking}. It is not tested.")
            return None
        notices.warn(f"{lacking} most clearly. It is tested in {shared['contrast'].iloc[0]!r}.")
    comparison, contrast = named[loosely(shared["contrast"].iloc[0])]
    return Question(shared.index[0], comparison, contrast)


def _by_groups(tests: pd.DataFrame, comparison: Comparison, contrast: Contrast) -> Question:
    """The second study has one contrast. It answers the test of the same two groups, or else the finding."""
    names = [loosely(name) for name in contrast.names]
    for row, test in tests.iterrows():
        if names == [loosely(test["cases"]), loosely(test["controls"])]:
            return Question(row, comparison, contrast)
    return Question(tests.index[0], comparison, contrast)


def _warn_if_it_differs(tests: pd.DataFrame, question: Question, notices: Notices) -> None:
    test = tests.loc[question.row]
    contrast = question.contrast
    kind = test["contrast_kind"]
    cases, controls = contrast.names
    stands_for = f"{cases} now stands for {test['cases']}, and {controls} for {test['controls']}"
    if loosely(test["cases"]) == loosely(controls) or loosely(test["controls"]) == loosely(cases):
        notices.warn(
            f"The groups look swapped: {stands_for}. The test is one-sided, so a true replication would fail. Check "
            "--case and --control."
        )
    elif _is_another_design(test, contrast):
        notices.warn(f"{test['module']}: {stands_for}. Check that this is meant.")
    if kind == "level" and contrast.kind != "level":
        notices.warn(
            f"{test['module']}: the first study found the change in the level {test['contrast']!r}, and the second "
            "has no --by. Check that all its samples are of that level."
        )
    if kind == contrast.kind == "rest":
        _warn_if_the_rest_differs(tests, question.comparison, notices)


def _is_another_design(test: pd.Series, contrast: Contrast) -> bool:
    if "trait" in (test["contrast_kind"], contrast.kind):
        return loosely(str(test["contrast"])) != loosely(contrast.name or "")
    return test["contrast_kind"] == "rest" and contrast.kind != "rest"


def _warn_if_the_rest_differs(tests: pd.DataFrame, comparison: Comparison, notices: Notices) -> None:
    earlier = sorted(set(tests["cases"][tests["contrast_kind"] == "rest"]))
    groups = sorted(contrast.names[0] for contrast in comparison.contrasts)
    if set(map(loosely, earlier)) != set(map(loosely, groups)):
        notices.warn(
            f"The first study had the groups {listing(earlier, 12)}, and this one has {listing(groups, 12)}. So a "
            "group is compared with other groups than before."
        )
