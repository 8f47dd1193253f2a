"""Results in plain words, for the screen and the report.

`results` and `modules` are the tables of those names, and a `test` or a `module` is one row of them. They may be fresh
from a run, or read from its folder.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.errors import counted
from sled_cli.outputs.shape_text import BRIEFLY
from sled_cli.outputs.significance import fdr_of, is_bound, is_finding
from sled_cli.stats.methods.registry import method_named


class Answer(NamedTuple):
    """A run's verdict, and the sentences that back it."""

    headline: str
    support: str


def answer(results: pd.DataFrame, modules: pd.DataFrame, checks: pd.DataFrame | None = None) -> Answer:
    """What the run found, by the lead method. At least one module must have been tested. An older run has no checks."""
    headline, support = _answer_of_tests(results, modules)
    failed = [] if checks is None else list(checks["check"][checks["status"] == "warning"])
    if failed:
        headline += f" Caution: the study failed {counted(len(failed), 'check')} ({', '.join(failed)})."
    return Answer(headline, support)


def _answer_of_tests(results: pd.DataFrame, modules: pd.DataFrame) -> Answer:
    ranked = ranked_modules(modules)
    by_method = ""
    if modules["method"].nunique() > 1:
        by_method = f", by the {lead_method(modules)} test"
    if len(ranked) > 1:
        return _answer_of_screen(results, ranked, by_method)
    return _answer_of_module(results, ranked.iloc[0], by_method)


def _answer_of_screen(results: pd.DataFrame, ranked: pd.DataFrame, by_method: str) -> Answer:
    n_significant = int(is_finding(ranked).sum())
    count = f"{n_significant:,}" if n_significant else "None"
    verb = "differ" if n_significant > 1 else "differs"
    rate = f"a {100 * fdr_of(ranked):g}% false discovery rate"
    headline = f"{count} of {len(ranked):,} modules {verb} in co-expression at {rate}{by_method}."

    top = ranked.iloc[0]
    support = f"Compared {compared_text(tests_of(results, top))}."
    support += f" Smallest p-value: {top['p_value']:.3g}, for {module_label(top)} (q = {top['q_value']:.3g})."
    if n_significant:
        support += f" {_family_wise_sentence(ranked)}"
    if n_bounds := int(is_bound(ranked).sum()):
        support += (
            f" For {counted(n_bounds, 'finding')}, p and q are only upper bounds, as permuting ended once they passed."
        )
    if "q_specific" in ranked and ranked["q_specific"].notna().any():
        n_specific = int((ranked["q_specific"] <= SIGNIFICANCE).sum())
        support += (
            f" Of {ranked['q_specific'].count():,} compared with decoys, {n_specific or 'none'} changed significantly "
            f"more than gene sets like {'it' if n_specific == 1 else 'them'} (q_specific <= {SIGNIFICANCE})."
        )
    return Answer(headline, support)


def _family_wise_sentence(ranked: pd.DataFrame) -> str:
    """Modules that keep their bounds might have passed too."""
    within = "within a 5% family-wise error rate"
    count = int((ranked["p_fwer"] <= SIGNIFICANCE).sum())
    if not is_bound(ranked).any():
        return f"{counted(count, 'module')} also {within}."
    if count:
        return f"At least {counted(count, 'module')} also {within}."
    return f"None is shown to be {within}."


def _answer_of_module(results: pd.DataFrame, module: pd.Series, by_method: str) -> Answer:
    tests = tests_of(results, module)
    p_value = module["p_value"]
    verdict = "Co-expression differs" if p_value <= fdr_of(module) else "No significant difference in co-expression"
    headline = f"{verdict} {_groups_text(tests)} (p = {p_value:.3g}{by_method})."

    scope = f"{counted(int(module['n_genes']), 'gene')} {compared_text(tests)}"
    if module["module"] != "all":
        scope += f", for the module {module['module']}"
    sentences = [f"Compared {scope}."]
    if module["n_settings"] > 1:
        sentences.append(f"The p-value allows for the {module['n_settings']:.0f} settings tried.")
    if finding := finding_text(results, module):
        sentences.append(finding)
    if context := context_text(module):
        sentences.append(context)
    return Answer(headline, " ".join(sentences))


def context_text(module: pd.Series) -> str:
    """How a module stands among its decoys, and what it lost with the factors. Empty if the run had neither."""
    sentences = []
    if pd.notna(module.get("p_specific")):
        figures = f"p_specific = {module['p_specific']:.3g}"
        if module["q_specific"] != module["p_specific"]:
            figures += f", q_specific = {module['q_specific']:.3g}"
        verdict = "changed" if module["q_specific"] <= SIGNIFICANCE else "did not change significantly"
        sentences.append(f"The module {verdict} more than gene sets like it ({figures}).")
    if pd.notna(module.get("variance_removed")):
        sentences.append(f"The removed factors took {module['variance_removed']:.0%} of its genes' variance.")
    return " ".join(sentences)


def _groups_text(tests: pd.DataFrame) -> str:
    first = tests.iloc[0]
    if first["contrast_kind"] == "rest":
        groups = tests["cases"][tests["contrast_kind"] == "rest"].unique()
        return f"among {and_listed(groups)}"
    if first["contrast_kind"] == "trait":
        return f"along {first['contrast']}"
    return f"between {first['cases']} and {first['controls']}"


def compared_text(tests: pd.DataFrame) -> str:
    """The groups with their sizes, in the design of the first of `tests`. A level that was skipped does not count."""
    first = tests.iloc[0]
    kind = first["contrast_kind"]
    # As text, because the kind of a plain design is a gap, which does not equal itself.
    of_the_kind = tests[tests["contrast_kind"].map(str) == str(kind)]
    contrasts = of_the_kind.drop_duplicates("contrast")
    tested = contrasts[contrasts["p_value"].notna()]
    if kind == "rest":
        groups = [
            _with_size(row.cases, [row.n_cases], [row.n_case_subjects], [row.n_case_cells])
            for row in tested.itertuples()
        ]
        return f"among {and_listed(groups)}"
    cases = _with_size(first["cases"], tested["n_cases"], tested["n_case_subjects"], tested["n_case_cells"])
    controls = _with_size(
        first["controls"], tested["n_controls"], tested["n_control_subjects"], tested["n_control_cells"]
    )
    if kind == "level":
        return f"between {cases} and {controls} within {counted(len(tested), 'level')}"
    return f"between {cases} and {controls}"


def _with_size(group: str, samples: Collection[float], subjects: Collection[float], cells: Collection[float]) -> str:
    """Each has a count for each level. Levels may share their subjects, so those are not added up."""
    n_samples = sum(samples)
    if any(map(pd.isna, subjects)):
        return f"{group} (n = {n_samples:,.0f})"
    has_cells = not any(map(pd.isna, cells))
    size = " to ".join(f"{count:,.0f}" for count in sorted({min(subjects), max(subjects)}))
    size += " donors" if has_cells else " subjects"
    if len(subjects) > 1:
        size += " in each level"
    if has_cells:
        size += f", {sum(cells):,.0f} cells"
    elif n_samples != max(subjects):
        size += f", {n_samples:,.0f} samples"
    return f"{group} (n = {size})"


def and_listed(names: Sequence[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def finding_text(results: pd.DataFrame, module: pd.Series) -> str:
    """Where and how a module changed, and by how much. One that is not a finding gets only its effect sizes."""
    test = results.loc[best_test(results, module)]
    sentences = []
    if is_finding(module):
        sentences += _contrast_sentences(rows_of(results, module))
        sentences += _story_sentences(test)
    if pd.notna(test["rms_change"]):
        sentences.append(_sizes_text(test))
    return " ".join(sentences)


def _story_sentences(test: pd.Series) -> list[str]:
    sentences = []
    if test["contrast_kind"] == "level":
        sentences.append(f"The clearest level is {test['contrast']}.")
    if is_given(test["view"]):
        sentences.append(f"In {test['cases']}, compared with {test['controls']}, {test['view']}.")
    if test["relation"] == "covariance":
        sentences.append("The test is of covariance, which a change in variance moves too.")
    return sentences


def _sizes_text(test: pd.Series) -> str:
    opening = f"In {test['contrast']}, mean" if test["contrast_kind"] == "level" else "Mean"
    text = (
        f"{opening} |r| is {size_text(test, 'mean_abs_r_cases')} in {test['cases']} and "
        f"{size_text(test, 'mean_abs_r_controls')} in {test['controls']}, and the root mean square change in r, beyond "
        f"noise, is {size_text(test, 'rms_change')}"
    )
    return text + (", with 95% intervals." if pd.notna(test["rms_change_low"]) else ".")


def size_text(test: Any, size: str) -> str:
    """One of the effect sizes, as in "0.35 (0.28 to 0.43)". Empty for an older result, which has none."""
    if pd.isna(test[size]):
        return ""
    if pd.isna(test[f"{size}_low"]):
        return f"{test[size]:.2f}"
    return f"{test[size]:.2f} ({test[f'{size}_low']:.2f} to {test[f'{size}_high']:.2f})"


def _contrast_sentences(tests: pd.DataFrame) -> list[str]:
    """Which pairs of groups differ, or in which levels they do. Other designs have no such sentence."""
    for kind, opening in (("pair", "Pairs of groups that differ"), ("level", "Levels in which they differ")):
        contrasts = tests[tests["contrast_kind"] == kind].drop_duplicates("contrast")
        if contrasts.empty:
            continue
        differing = contrasts[contrasts["p_adjusted"] <= SIGNIFICANCE]
        names = [f"{row.contrast} (p = {row.p_adjusted:.3g})" for row in differing.itertuples()]
        return [f"{opening}, corrected for those tried: {', '.join(names) or 'none alone'}."]
    return []


def change_text(test: Any) -> str:
    """A finding's pattern for a table's cell, as in "stronger in tumour". Empty for any other test."""
    if not is_given(test["pattern"]):
        return ""
    return BRIEFLY[test["pattern"]].format(cases=test["cases"], change=test["change"])


def where_title(results: pd.DataFrame) -> str | None:
    """For a column of `where_text`, if the design needs one."""
    kinds = set(results["contrast_kind"])
    if "level" in kinds:
        return "clearest level"
    return "clearest group" if "rest" in kinds else None


def where_text(test: Any) -> str:
    """The level of --by that a test is of, or the one of --groups. Empty in other designs."""
    if pd.isna(test["p_value"]):
        return ""
    if test["contrast_kind"] == "level":
        return test["contrast"]
    return test["cases"] if test["contrast_kind"] == "rest" else ""


def setting_text(test: pd.Series) -> str:
    """What tells a test from its module's others, as in "old: adjacency, beta 6, sparsity 0.2, whitened"."""
    words = [test["relation"]]
    if "relation" not in method_named(test["method"]).takes:
        words.insert(0, test["method"])
    words += [f"{name} {test[name]:.3g}" for name in ("beta", "sparsity") if pd.notna(test[name])]
    if is_true(test["whitened"]):
        words.append("whitened")
    setting = ", ".join(words)
    return f"{test['contrast']}: {setting}" if is_given(test.get("contrast")) else setting


def module_label(module: Any) -> str:
    """Its name, and then any description."""
    return f"{module['module']} {description_text(module)}".strip()


def description_text(module: Any) -> str:
    """MSigDB gives a web address in place of a description, and that says nothing to a reader."""
    text = module["description"]
    if not is_given(text) or text.startswith(("http://", "https://")):
        return ""
    return text


def gene_labels(genes: pd.DataFrame) -> list[str]:
    """Each row's `symbol`, or its `gene` if it has none."""
    return [symbol if is_given(symbol) else gene for gene, symbol in zip(genes["gene"], genes["symbol"])]


def one_line(text: str) -> str:
    """With a space for each line break, tab or other character that does not print."""
    return "".join(character if character.isprintable() else " " for character in text)


def is_given(cell: Any) -> bool:
    """In a column of text that was read from a folder, a gap is the text NA."""
    return pd.notna(cell) and cell != "NA"


def is_true(cell: Any) -> bool:
    """In a table that was read from a folder, True is the text true."""
    return str(cell).lower() == "true"


def ranked_modules(modules: pd.DataFrame) -> pd.DataFrame:
    """The lead method's rows for the modules that were tested, strongest first."""
    by_lead = modules["method"] == lead_method(modules)
    return strongest_first(modules[by_lead & modules["p_value"].notna()])


def lead_method(modules: pd.DataFrame) -> str:
    """The method that a summary opens with: the first given that names genes, or else the first."""
    methods = list(dict.fromkeys(modules["method"]))
    return next((name for name in methods if method_named(name).names_genes), methods[0])


def strongest_first(table: pd.DataFrame) -> pd.DataFrame:
    """Permutations leave many p-values at their floor, so the z-score orders those."""
    return table.sort_values(["p_value", "z_score"], ascending=[True, False], kind="stable")


def distinct(modules: pd.DataFrame) -> pd.DataFrame:
    """One of each group of sets that are nearly the same."""
    names = modules["module"]
    # Every gap in `similar_to` would point to a module that is called NA.
    return modules[~modules["similar_to"].isin(names[names != "NA"])]


def best_test(results: pd.DataFrame, module: pd.Series) -> int:
    """The row of `results` with the strongest of the tests that the module's p-value combines."""
    return int(strongest_first(tests_of(results, module)).index[0])


def tests_of(results: pd.DataFrame, module: pd.Series) -> pd.DataFrame:
    """The rows that the module's p-value combines. Pairs of groups only follow it up."""
    tests = rows_of(results, module)
    return tests[tests["contrast_kind"] != "pair"]


def rows_of(table: pd.DataFrame, row: pd.Series) -> pd.DataFrame:
    """Those with the same module and method as `row`."""
    return table[(table["module"] == row["module"]) & (table["method"] == row["method"])]
