"""A methods paragraph for a paper, and the command that gives the result again."""

import shlex
from typing import Any

import pandas as pd

from sled_cli.config.base import RUNNING_OPTIONS
from sled_cli.config.run import RunSettings
from sled_cli.options import declared_options, flag_name
from sled_cli.outputs.wording import compared_text, ranked_modules
from sled_cli.stats.methods.registry import method_named

CITATION = (
    "Zhu L, Lei J, Devlin B, Roeder K (2017). Testing high-dimensional covariance matrices, with application to "
    "detecting schizophrenia risk genes. Annals of Applied Statistics 11(3):1810-1831."
)
DESIGN_SENTENCES = {
    "rest": "Each group was compared with the others under one permutation of all labels, and the smallest p-value was "
    "calibrated on the same permutations. Pairs of groups were then permuted on their own, with Holm's correction.",
    "level": "Groups were compared in each level, and the smallest p-value was calibrated on the same permutations.",
    "trait": "The samples were cut at the trait's thirds, and the outer two were compared.",
}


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
        f"We compared the co-expression of {scope} {compared_text(tests)} with {names}, as implemented in sled "
        f"{record['versions']['sled']}.",
        DESIGN_SENTENCES.get(first["contrast_kind"], ""),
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
    if settings["align"] != "none" and first["contrast_kind"] == "trait":
        sentences.append("Each gene's trend in mean and spread along the trait was removed first.")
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


def command_text(record: dict[str, Any]) -> str:
    """With the options that decide the numbers, wherever they were set."""
    words = ["sled", "run"]
    for name, field in declared_options(RunSettings).items():
        value = record["settings"].get(name)
        values = value if isinstance(value, list | tuple) else [value]
        if value is None or name in (*RUNNING_OPTIONS, "out") or field.default in (value, tuple(values)):
            continue
        texts = [f"{one:.10g}" if isinstance(one, float) else str(one) for one in values]
        for text in texts if field.metadata["kind"].repeats else [",".join(texts)]:
            words += [flag_name(name), text][: 1 if value is True else 2]
    return shlex.join(words)
