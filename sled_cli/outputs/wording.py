"""Results in plain words, for the screen and the report."""

from typing import Any

import pandas as pd

from sled_cli.config import SIGNIFICANCE
from sled_cli.errors import counted
from sled_cli.stats.methods import METHODS, method_named

CITATION = (
    "Zhu L, Lei J, Devlin B, Roeder K (2017). Testing high-dimensional covariance matrices, with application to "
    "detecting schizophrenia risk genes. Annals of Applied Statistics 11(3):1810-1831."
)


def lead_method(modules: pd.DataFrame) -> str:
    """The method that a summary opens with."""
    methods = list(dict.fromkeys(modules["method"]))
    return next((name for name in METHODS if name in methods and method_named(name).names_genes), methods[0])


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
    return ", ".join(parts + ["whitened"] * (str(test["whitened"]).lower() == "true"))


def answer(results: pd.DataFrame, modules: pd.DataFrame) -> tuple[str, str]:
    """A headline, and the sentences that support it."""
    ranked = ranked_modules(modules)
    top = ranked.iloc[0]
    test = results.loc[best_test(results, top)]
    groups = f"{test['n_cases']:,.0f} cases and {test['n_controls']:,.0f} controls"
    if len(ranked) > 1:
        found, strict = (int((ranked[column] <= SIGNIFICANCE).sum()) for column in ("q_value", "p_fwer"))
        verb = "differs" if found < 2 else "differ"
        return (
            f"{f'{found:,}' if found else 'None'} of {len(ranked):,} modules {verb} in co-expression at a "
            "5% false discovery rate.",
            f"Compared {groups}. Smallest p-value: {top['p_value']:.3g}, for {module_label(top)} (q = "
            f"{top['q_value']:.3g})."
            + (f" {counted(strict, 'module')} also within a 5% family-wise error rate." if found else ""),
        )
    significant = top["p_value"] <= SIGNIFICANCE
    verdict = "Co-expression differs" if significant else "No significant difference in co-expression"
    support = f"Compared {counted(int(test['n_genes']), 'gene')} in {groups}"
    support += "." if top["module"] == "all" else f", for the module {top['module']}."
    if top["n_settings"] > 1:
        support += f" The p-value allows for the {top['n_settings']:.0f} settings tried."
    support = f"{support} {change_sentences(test, significant)}".strip()
    return f"{verdict} between {test['cases']} and {test['controls']} (p = {top['p_value']:.3g}).", support


def methods_paragraph(record: dict[str, Any], results: pd.DataFrame, modules: pd.DataFrame) -> str:
    settings, tests, ranked = record["settings"], results[results["p_value"].notna()], ranked_modules(modules)
    first, methods = tests.iloc[0], [method_named(name) for name in settings["method"]]
    scope = f"each of {len(ranked):,} gene sets" if len(ranked) > 1 else f"{first['n_genes']:,.0f} genes"
    names = " and with ".join(method.title for method in methods)
    covariates, strata = (
        ", ".join(settings["covariates"]),
        ", ".join([*settings["strata"], *record["design"].get("permuted_within", [])]),
    )
    sentences = [
        f"We compared the co-expression of {scope} between {first['n_cases']:,.0f} cases and "
        f"{first['n_controls']:,.0f} "
        f"controls with {names}, as implemented in sled {record['versions']['sled']}.",
        {
            "none": "",
            "log2": "Values were transformed to log2(x + 1).",
            "log-cpm": "Counts were transformed to log2(CPM + 1).",
        }[settings["transform"]],
        "Missing values, if any, were replaced by the gene's group mean, after any difference in their rate "
        "between the groups had been evened out."
        if settings["missing"] == "impute"
        else "",
        f"The effects of {covariates} were removed by linear regression, with the group in the model."
        if covariates
        else "",
    ]
    if settings["align"] != "none":
        scaled = tests["relation"] != "covariance"
        scaling = " and scaled" if scaled.all() else " and, except for tests of covariance, scaled" * bool(scaled.any())
        robust = tests["alignment"] == "robust"
        where = "" if robust.all() else " in heavy-tailed sets"
        weighting = f", with less weight on outlying samples{where}" if robust.any() else ""
        sentences.append(f"Each gene was centred{scaling} within each group{weighting}.")
    for method in methods:
        sparsities = tests["sparsity"][tests["method"] == method.name].unique()
        sentences += method.sentences(settings, sparsities, len(ranked) > 1)
    if fixed := [method for method in methods if method.compares == "covariance"]:
        sentences.append(
            f"The {'comparison' if len(fixed) == len(methods) else 'other tests'} used covariance matrices."
        )
    how = f" within {strata}" * bool(strata) + f", respecting {settings['subject']}" * bool(settings["subject"])
    count = f"{record['design']['permutations']:,}"
    if not any(method.permutes for method in methods):
        sentences.append(f"P-values came from {count} bootstrap draws (seed {settings['seed']}).")
    elif settings["permutation_file"]:
        sentences.append(f"P-values came from {count} relabellings that we supplied.")
    elif record["design"]["exact"]:
        sentences.append(f"P-values came from all {count} other relabellings of the samples{how}.")
    else:
        sentences.append(
            f"P-values came from {'up to ' * bool(settings['stop_after'])}{count} permutations of the "
            f"labels{how} (seed {settings['seed']})."
        )
    if (tests["p_value_kind"] == "sequential").any():
        sentences.append(f"A test was stopped at {settings['stop_after']} exceedances (Besag and Clifford 1991).")
    if (ranked["n_settings"] > 1).any():
        sentences.append("Settings were combined by their minimum p-value, calibrated on the same permutations.")
    if len(ranked) > 1:
        family = "Holm's method" if ranked["fwer_method"].iloc[0] == "holm" else "the Westfall-Young step-down method"
        sentences.append(
            "Across sets, we adjusted for the false discovery rate (Benjamini-Hochberg) and the "
            f"family-wise error rate ({family})."
        )
    return " ".join(filter(None, sentences))
