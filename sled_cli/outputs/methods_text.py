"""A methods paragraph for a paper, and the command that gives the result again."""

import shlex
from dataclasses import Field
from typing import TYPE_CHECKING, Any

import pandas as pd

from sled_cli.config.base import RUNNING_OPTIONS
from sled_cli.config.run import RunSettings
from sled_cli.errors import counted
from sled_cli.options import declared_options, flag_name
from sled_cli.outputs import cell_sentences
from sled_cli.outputs.wording import compared_text, ranked_modules
from sled_cli.stats.description.effect_sizes import RESAMPLES
from sled_cli.stats.inference.decoys import MARGIN
from sled_cli.stats.inference.pvalues import BOUND
from sled_cli.stats.methods.registry import method_named

if TYPE_CHECKING:
    from sled_cli.stats.methods.method import Method

CITATION = (
    "Zhu L, Lei J, Devlin B, Roeder K (2017). Testing high-dimensional covariance matrices, with application to "
    "detecting schizophrenia risk genes. Annals of Applied Statistics 11(3):1810-1831."
)
# By the kind of contrast. Two plain groups need no explaining.
DESIGN_SENTENCES = {
    "rest": "Each group was compared with the others under one permutation of all labels, and the smallest p-value was "
    "calibrated on the same permutations. Pairs of groups were then permuted on their own, with Holm's correction.",
    "level": "Groups were compared in each level of {by}, and the smallest p-value was calibrated on the same "
    "permutations.",
    "trait": "The samples were cut at the trait's thirds, and the outer two were compared.",
}
SIZE_FACTOR_SOURCES = {"ratios": "the median of ratios (Anders and Huber 2010)", "totals": "the samples' totals"}
TRANSFORM_SENTENCES = {
    "none": "",
    "counts": "Counts were divided by size factors from {sources}, and transformed to log2(x + 1). Genes with under 2 "
    "reads in most samples were left out.",
    "log2": "Values were transformed to log2(x + 1).",
    "log-cpm": "Counts were transformed to log2(CPM + 1).",
}


def methods_paragraph(record: dict[str, Any], results: pd.DataFrame, modules: pd.DataFrame) -> str:
    """What was done, from run.json and the two tables. Tests that were skipped have no say in it."""
    settings = record["settings"]
    methods = [method_named(name) for name in settings["method"]]
    tests = results[results["p_value"].notna()]
    ranked = ranked_modules(modules)
    is_within = settings.get("cells") == "within"
    sentences = [
        _opening_sentence(record, methods, tests, len(ranked)),
        DESIGN_SENTENCES.get(tests["contrast_kind"].iloc[0], "").format(by=settings.get("by")),
        *cell_sentences.of_samples(settings),
        *(entry["sentence"] for entry in record.get("evening", [])),  # Older formats have none.
        *(cell_sentences.of_preparation(record) if is_within else _sample_sentences(record, tests)),
        *_method_sentences(settings, methods, tests, len(ranked)),
        "" if is_within else _trend_sentence(settings, tests),
        _covariance_sentence(methods),
        f"P-values came from {_source_of_p_values(record, methods)}.",
        *_stopping_sentences(record, tests),
        *_multiplicity_sentences(ranked),
        _background_sentence(settings, ranked),
        *_description_sentences(settings, methods, ranked),
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def _opening_sentence(record: dict[str, Any], methods: list["Method"], tests: pd.DataFrame, n_modules: int) -> str:
    scope = f"each of {n_modules:,} gene sets" if n_modules > 1 else f"{tests['n_genes'].iloc[0]:,.0f} genes"
    titles = " and with ".join(method.title for method in methods)
    return (
        f"We compared the co-expression of {scope} {compared_text(tests)} with {titles}, as implemented in sled "
        f"{record['versions']['sled']}."
    )


def _sample_sentences(record: dict[str, Any], tests: pd.DataFrame) -> list[str]:
    settings = record["settings"]
    if settings.get("cells"):
        settings = settings | {"transform": "counts"}
    return [*_preparation_sentences(settings, record.get("size_factors", [])), _alignment_sentence(settings, tests)]


def _preparation_sentences(settings: dict[str, Any], sized_by: list[str]) -> list[str]:
    sources = " or, in sparser levels, ".join(SIZE_FACTOR_SOURCES[source] for source in sized_by)
    sentences = [TRANSFORM_SENTENCES[settings["transform"]].format(sources=sources)]
    if settings["missing"] == "impute":
        sentences.append(
            "Missing values, if any, were replaced by the gene's group mean, after any difference in their rate "
            "between the groups had been evened out."
        )
    if covariates := ", ".join(settings["covariates"]):
        sentences.append(f"The effects of {covariates} were removed by linear regression, with the group in the model.")
    if count := settings.get("remove_factors"):  # An older run lacks the option.
        sentences.append(
            f"We regressed out {counted(count, 'leading principal component')} of all genes, which were centred within "
            "each group (after Parsana et al. 2019)."
        )
    return sentences


def _alignment_sentence(settings: dict[str, Any], tests: pd.DataFrame) -> str:
    """From the tests and not the settings, because `--align auto` decides for each module."""
    if settings["align"] == "none":
        return ""
    sentence = "Each gene was centred"
    scaled = tests["relation"] != "covariance"
    if scaled.all():
        sentence += " and scaled"
    elif scaled.any():
        sentence += " and, except for tests of covariance, scaled"
    sentence += " within each group"
    robust = tests["alignment"] == "robust"
    if robust.all():
        sentence += ", with less weight on outlying samples"
    elif robust.any():
        sentence += ", with less weight on outlying samples in heavy-tailed sets"
    return f"{sentence}."


def _method_sentences(
    settings: dict[str, Any], methods: list["Method"], tests: pd.DataFrame, n_modules: int
) -> list[str]:
    sentences = []
    for method in methods:
        sparsities = tests["sparsity"][tests["method"] == method.name].unique()
        sentences += method.sentences(settings, sparsities, several_modules=n_modules > 1)
    return sentences


def _trend_sentence(settings: dict[str, Any], tests: pd.DataFrame) -> str:
    if settings["align"] != "none" and tests["contrast_kind"].iloc[0] == "trait":
        return "Each gene's trend in mean and spread along the trait was removed first."
    return ""


def _covariance_sentence(methods: list["Method"]) -> str:
    """For the methods that can compare nothing else."""
    compare_covariance = [method.compares == "covariance" for method in methods]
    if all(compare_covariance):
        return "The comparison used covariance matrices."
    if any(compare_covariance):
        return "The other tests used covariance matrices."
    return ""


def _source_of_p_values(record: dict[str, Any], methods: list["Method"]) -> str:
    settings = record["settings"]
    count = f"{record['design']['permutations']:,}"
    if not any(method.permutes for method in methods):
        return f"{count} bootstrap draws (seed {settings['seed']})"
    if settings["permutation_file"]:
        return f"{count} relabellings that we supplied"
    if record["design"]["exact"]:
        return f"all {count} other relabellings of the samples{_restrictions(record)}"
    if _stop_after(record):
        count = f"up to {count}"
    return f"{count} permutations of the labels{_restrictions(record)} (seed {settings['seed']})"


def _restrictions(record: dict[str, Any]) -> str:
    """How relabelling was held in, as in " within batch, respecting patient"."""
    settings = record["settings"]
    strata = [*settings["strata"], *record["design"].get("permuted_within", [])]
    text = ""
    if strata:
        text += f" within {', '.join(strata)}"
    if settings.get("cells"):
        text += ", moving whole donors" + (" in each level separately" if settings["by"] else "")
    elif settings["subject"]:
        text += f", respecting {settings['subject']}"
    return text


def _stop_after(record: dict[str, Any]) -> int | None:
    """Older formats have only the option."""
    return record["design"].get("stop_after") or record["settings"]["stop_after"]


def _stopping_sentences(record: dict[str, Any], tests: pd.DataFrame) -> list[str]:
    sentences = []
    if tests["p_value_kind"].isin(["sequential", BOUND]).any():
        sentences.append(f"A test was stopped at {_stop_after(record)} exceedances (Besag and Clifford 1991).")
    if (tests["p_value_kind"] == BOUND).any():
        sentences.append(
            f"Sets were also stopped once they passed at a false discovery rate of {record['settings']['fdr']:g} on "
            "anytime-valid upper bounds for p (Fischer, Barry and Ramdas), which we report for them."
        )
    return sentences


def _multiplicity_sentences(ranked: pd.DataFrame) -> list[str]:
    sentences = []
    if (ranked["n_settings"] > 1).any():
        sentences.append("Settings were combined by their minimum p-value, calibrated on the same permutations.")
    if len(ranked) > 1:
        by_holm = ranked["fwer_method"].iloc[0] == "holm"
        family_wise = "Holm's method" if by_holm else "the Westfall-Young step-down method"
        sentences.append(
            "Across sets, we adjusted for the false discovery rate (Benjamini-Hochberg) and the "
            f"family-wise error rate ({family_wise})."
        )
    return sentences


def _background_sentence(settings: dict[str, Any], ranked: pd.DataFrame) -> str:
    if "p_specific" not in ranked or ranked["p_specific"].isna().all():
        return ""
    return (
        f"For a competitive p-value, each set was compared with {settings['background']:,} decoy sets from the same "
        "matrix, less those that overlapped it. Their z-scores were regressed on size, tightness and redundancy. The "
        f"set's residual, lowered by {MARGIN:.0%} of any positive fitted value, was ranked among the decoys', and the "
        "result was raised to the set's own p-value if that was larger."
    )


def _description_sentences(settings: dict[str, Any], methods: list["Method"], ranked: pd.DataFrame) -> list[str]:
    if ranked["rms_change"].isna().all():  # An older run did none of this.
        return []
    sentences = []
    if any(method.tests_genes for method in methods):
        sentences.append("Each gene was also tested for a reversal of its tie to the others, in the same p-value.")
    units = "subjects" if settings["subject"] else "samples"
    if settings.get("cells"):
        units = "donors"
    noise = "sandwich" if settings.get("cells") == "within" else "jackknife"
    sentences.append(
        "Effect sizes were each group's mean absolute correlation, and the root mean square change in correlation less "
        f"its {noise} estimate of noise, with 95% intervals from {RESAMPLES} resamples of the {units}."
    )
    return sentences


def command_text(record: dict[str, Any]) -> str:
    """With the options that decide the numbers, wherever they were set."""
    words = ["sled", "run"]
    for name, field in declared_options(RunSettings).items():
        if name not in RUNNING_OPTIONS and name != "out":
            words += _option_words(field, record["settings"].get(name))  # An older run lacks the newer options.
    return shlex.join(words)


def _option_words(field: Field, value: Any) -> list[str]:
    """No words for an option that has its default."""
    values = tuple(value) if isinstance(value, list | tuple) else (value,)  # JSON makes lists of tuples.
    if value is None or field.default in (value, values):
        return []
    flag = flag_name(field.name)
    if value is True:
        return [flag]
    texts = [f"{item:.10g}" if isinstance(item, float) else str(item) for item in values]
    if not field.metadata["kind"].repeats:
        return [flag, ",".join(texts)]
    words = []
    for text in texts:
        words += [flag, text]
    return words
