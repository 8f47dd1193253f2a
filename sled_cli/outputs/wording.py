"""Results in plain words, for the screen and the report."""

from typing import Any

import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.errors import counted
from sled_cli.stats.methods.registry import method_named


def lead_method(modules: pd.DataFrame) -> str:
    """The method that a summary opens with: the first given that names genes."""
    methods = list(dict.fromkeys(modules["method"]))
    return next((name for name in methods if method_named(name).names_genes), methods[0])


def strongest_first(table: pd.DataFrame) -> pd.DataFrame:
    """Permutations leave many p-values at their floor, so the z-score orders those."""
    return table.sort_values(["p_value", "z_score"], ascending=[True, False], kind="stable")


def ranked_modules(modules: pd.DataFrame) -> pd.DataFrame:
    return strongest_first(modules[(modules["method"] == lead_method(modules)) & modules["p_value"].notna()])


def tests_of(results: pd.DataFrame, module: pd.Series) -> pd.DataFrame:
    """The rows that the module's p-value combines."""
    own = results[(results["module"] == module["module"]) & (results["method"] == module["method"])]
    return own[own["contrast_kind"] != "pair"]


def best_test(results: pd.DataFrame, module: pd.Series) -> int:
    return int(strongest_first(tests_of(results, module)).index[0])


def is_given(cell: Any) -> bool:
    return pd.notna(cell) and cell != "NA"


def one_line(text: str) -> str:
    """With a space for each line break, tab or other character that does not print."""
    return "".join(character if character.isprintable() else " " for character in text)


def gene_labels(genes: pd.DataFrame) -> list[str]:
    return [
        gene if pd.isna(symbol) or symbol == "NA" else symbol for gene, symbol in zip(genes["gene"], genes["symbol"])
    ]


def description_text(module: Any) -> str:
    """MSigDB gives a web address in place of a description, and that says nothing to a reader."""
    text = module["description"]
    return "" if pd.isna(text) or text == "NA" or text.startswith(("http://", "https://")) else text


def module_label(module: Any) -> str:
    return f"{module['module']} {description_text(module)}".strip()


def change_text(test: Any) -> str:
    if not is_given(test["change"]):
        return ""
    return test["change"] if test["change"] in ("mixed", "reversed") else f"{test['change']} in {test['cases']}"


def change_sentences(test: Any, significant: bool) -> str:
    if not is_given(test["change"]):
        return ""
    cases, controls = test["cases"], test["controls"]
    what = {
        "mixed": f"the changes in correlation between {cases} and {controls} are mixed",
        "reversed": f"correlations are reversed between {cases} and {controls}",
    }.get(test["change"], f"correlations are {test['change']} in {cases} than in {controls}")
    return (
        f"Among the top genes, {what}{'' if significant else ', but that may be chance'}. The top pair, "
        f"{test['pair_gene_1']} and {test['pair_gene_2']}, has r = {test['pair_r_cases']:.2f} in {cases} and "
        f"{test['pair_r_controls']:.2f} in {controls}."
        + " The test is of covariance, which a change in variance moves too."
        * (test["relation"] == "covariance")
    )


def setting_text(test: pd.Series) -> str:
    parts = (
        [test["relation"]] if "relation" in method_named(test["method"]).takes else [test["method"], test["relation"]]
    )
    parts += [f"{name} {test[name]:.3g}" for name in ("beta", "sparsity") if pd.notna(test[name])]
    contrast = f"{test['contrast']}: " if is_given(test.get("contrast")) else ""
    return contrast + ", ".join(parts + ["whitened"] * is_true(test["whitened"]))


def is_true(cell: Any) -> bool:
    return str(cell).lower() == "true"


def distinct(modules: pd.DataFrame) -> pd.DataFrame:
    """One of each group of sets that are nearly the same."""
    return modules[~modules["similar_to"].isin(modules["module"][modules["module"] != "NA"])]


def groups_text(tests: pd.DataFrame) -> str:
    first = tests.iloc[0]
    if first["contrast_kind"] == "rest":
        return f"among {and_listed(tests['cases'][tests['contrast_kind'] == 'rest'].unique())}"
    return (
        f"along {first['contrast']}"
        if first["contrast_kind"] == "trait"
        else f"between {first['cases']} and {first['controls']}"
    )


def compared_text(tests: pd.DataFrame) -> str:
    """The groups with their sizes."""
    first = tests.iloc[0]
    own = tests[tests["contrast_kind"].map(str) == str(first["contrast_kind"])].drop_duplicates("contrast")
    own = own[own["p_value"].notna()]
    if first["contrast_kind"] == "rest":
        return "among " + and_listed([f"{row.cases} (n = {row.n_cases:,.0f})" for row in own.itertuples()])
    sizes = (f"{first[side]} (n = {own[f'n_{side}'].sum():,.0f})" for side in ("cases", "controls"))
    return (
        "between " + " and ".join(sizes) + f" within {counted(len(own), 'level')}" * (first["contrast_kind"] == "level")
    )


def and_listed(names: Any) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def view_sentence(test: Any) -> str:
    if not is_given(test["view"]):
        return ""
    return f"The strongest evidence is that in {test['cases']}, compared with {test['controls']}, {test['view']}."


def contrast_sentence(results: pd.DataFrame, module: pd.Series) -> str:
    """Which pairs of groups differ, or in which levels they do."""
    own = results[(results["module"] == module["module"]) & (results["method"] == module["method"])]
    for kind, text in {"pair": "Pairs that differ", "level": "Levels in which they differ"}.items():
        if len(rows := own[own["contrast_kind"] == kind].drop_duplicates("contrast")):
            found = [
                f"{row.contrast} (p = {row.p_adjusted:.3g})"
                for row in rows.itertuples()
                if row.p_adjusted <= SIGNIFICANCE
            ]
            return f"{text}, corrected for those tried: {', '.join(found) or 'none alone'}."
    return ""


def finding_text(results: pd.DataFrame, module: pd.Series) -> str:
    test, significant = results.loc[best_test(results, module)], module["q_value"] <= SIGNIFICANCE
    where = f"The clearest level is {test['contrast']}." * (test["contrast_kind"] == "level")
    sentences = [contrast_sentence(results, module), where, view_sentence(test)] if significant else [where]
    return " ".join(filter(None, [*sentences, change_sentences(test, significant)]))


def answer(results: pd.DataFrame, modules: pd.DataFrame) -> tuple[str, str]:
    """A headline, and the sentences that support it."""
    ranked = ranked_modules(modules)
    top = ranked.iloc[0]
    tests, method = tests_of(results, top), f", by the {top['method']} test" * (modules["method"].nunique() > 1)
    if len(ranked) > 1:
        found, strict = (int((ranked[column] <= SIGNIFICANCE).sum()) for column in ("q_value", "p_fwer"))
        verb = "differs" if found < 2 else "differ"
        return (
            f"{f'{found:,}' if found else 'None'} of {len(ranked):,} modules {verb} in co-expression at a "
            f"5% false discovery rate{method}.",
            f"Compared {compared_text(tests)}. Smallest p-value: {top['p_value']:.3g}, for {module_label(top)} (q = "
            f"{top['q_value']:.3g})."
            + (f" {counted(strict, 'module')} also within a 5% family-wise error rate." if found else ""),
        )
    verdict = (
        "Co-expression differs" if top["p_value"] <= SIGNIFICANCE else "No significant difference in co-expression"
    )
    support = f"Compared {counted(int(top['n_genes']), 'gene')} {compared_text(tests)}"
    support += "." if top["module"] == "all" else f", for the module {top['module']}."
    if top["n_settings"] > 1:
        support += f" The p-value allows for the {top['n_settings']:.0f} settings tried."
    return (
        f"{verdict} {groups_text(tests)} (p = {top['p_value']:.3g}{method}).",
        f"{support} {finding_text(results, top)}".strip(),
    )
