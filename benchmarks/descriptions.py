"""How true the descriptions are. Usage: descriptions [patterns] [modules] [genes] [intervals] [noise] [sizes]"""

import itertools
import sys
import warnings

import numpy as np
import pandas as pd

from benchmarks import evening, validity
from benchmarks.planted_shapes import SET_SIZE, SHAPES, module_of, simulated
from benchmarks.trials import repeated
from sled_cli import SledWarning, sled_test
from sled_cli.outputs.tables import SIZE_COLUMNS
from sled_cli.pipeline.edges import tests_of_pairs

BACKGROUNDS = ("thyroid", "leukemia", "breast")
GROUP_SIZES = (60, 30)
# Studies with no true difference in co-expression.
NULL_DESIGNS = {
    name: (validity.ROWS | evening.SIZE)[name]
    for name in (
        "shifted means and spreads",
        "shifted, 15 against 60",
        "150 genes",
        "batches and a covariate",
        "gaps at random",
        "outlying samples, 16 against 16",
        "three groups",
        "6 visits against 2",
        "a quarter of the reads",
    )
}


def adaptive(*data, seed, permutations=99, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SledWarning)
        return sled_test(*data, **options | {"method": "adaptive"}, seed=seed, permutations=permutations)


def trials(function, *choices):
    return pd.DataFrame(repeated(function, list(enumerate(itertools.product(*choices)))))


def pattern_trial(task):
    seed, (size, n_genes, name, shape, _) = task
    rng = np.random.default_rng([15, seed])
    right, tight, plant = SHAPES[shape]
    cases, controls, _ = plant(rng, module_of(rng, name, tight, n_genes), size)
    pattern = adaptive(cases, controls, seed=seed).modules.pattern[0]
    verdict = "right" if pattern == right else "unclear" if pattern == "unclear" else "wrong"
    return {"size": size, "genes": n_genes, "data": name, "shape": shape, "pattern": pattern, "verdict": verdict}


def patterns():
    findings = trials(pattern_trial, GROUP_SIZES, [SET_SIZE], BACKGROUNDS, SHAPES, range(40)).dropna()
    by_study = [findings["size"], findings.data]
    print(
        pd.crosstab(by_study, findings.verdict, normalize="index")
        .round(3)
        .join(findings.groupby(by_study).size().rename("of"))
    )
    for size, of_size in findings.groupby("size"):
        print(f"{size} a group", pd.crosstab(of_size["shape"], of_size.pattern).reindex(SHAPES).to_string(), sep="\n")
        shares = pd.crosstab([of_size["shape"], of_size.data], of_size.verdict, normalize="index")
        print(shares.unstack().reindex(SHAPES).round(2).to_string())


def modules():
    """Other sizes of module, at 60 a group."""
    findings = trials(pattern_trial, [60], (15, 120), BACKGROUNDS, SHAPES, range(10)).dropna()
    print(pd.crosstab(findings.genes, findings.verdict, normalize="index", margins=True).round(3))
    print(findings.groupby("genes").size())


def gene_trial(task):
    seed, (size, shape, name, _) = task
    rng = np.random.default_rng([12, seed])
    right, tight, plant = SHAPES[shape]
    cases, controls, genes = plant(rng, module_of(rng, name, tight), size)
    tests = adaptive(cases, controls, seed=seed, permutations=199).gene_tests
    called = tests[tests.q_value <= 0.05]
    true_calls = called[called.gene.astype(int).isin(genes)]
    counts = {
        "planted": len(genes),
        "true": len(true_calls),
        "false share": 1 - len(true_calls) / len(called) if len(called) else 0,
        "runs": 1,
        "named": np.sum(true_calls.change == right.removeprefix("genes_")),
    }
    return {"size": size, "shape": shape, "data": name} | counts


def genes():
    table = trials(gene_trial, GROUP_SIZES, ("a hub flips", "two hubs leave"), BACKGROUNDS, range(100))
    sums = table.groupby(["size", "shape", "data"]).sum()
    rates = {
        "found": sums.true / sums.planted,
        "false discovery rate": sums["false share"] / sums.runs,
        "right word": sums.named / sums.true,
    }
    print(pd.DataFrame(rates).round(3).to_string())


def true_sizes(cases, controls):
    pairs = np.triu_indices(cases.shape[1], 1)
    r_cases, r_controls = (np.corrcoef(group.T)[pairs] for group in (cases, controls))
    return np.abs(r_cases).mean(), np.abs(r_controls).mean(), np.sqrt(np.mean((r_cases - r_controls) ** 2))


def interval_trial(task):
    """The background is the population, so the truth is known. With visits, each has a part of noise of its own."""
    seed, (name, (size, visits), tight, change, _) = task
    rng = np.random.default_rng([13, seed])
    controls = module_of(rng, name, tight)
    n_changed, share = {"none": (0, 0), "weaken": (None, 0.4), "leave": (2, 1)}[change]
    cases = controls.copy()
    cases[:, :n_changed] = (1 - share) ** 0.5 * cases[:, :n_changed] + share**0.5 * rng.permuted(
        cases[:, :n_changed], axis=0
    )
    noise = 0.5 * (visits > 1)
    samples = np.vstack([group[rng.integers(len(group), size=size)] for group in (cases, controls)])
    subjects = np.repeat(np.arange(2 * size), visits)
    values = samples[subjects] + noise * rng.normal(size=(len(subjects), cases.shape[1]))
    sheet = pd.DataFrame({"group": np.where(subjects < size, "a", "b"), "subject": subjects})
    design = {"samples": sheet, "group_column": "group", "case": "a", "control": "b", "subject": "subject"}
    row = adaptive(values, seed=seed, permutations=1, **design).modules.iloc[0]
    truths = np.array(true_sizes(cases, controls)) / (1 + noise**2)
    covers = {name: row[f"{name}_low"] <= truth <= row[f"{name}_high"] for name, truth in zip(SIZE_COLUMNS, truths)}
    return {"data": name, "design": f"{size} subjects, {visits} visits", "tight": tight} | covers


def intervals():
    designs = ((60, 1), (30, 1), (30, 3))
    table = trials(interval_trial, BACKGROUNDS, designs, (True, False), ("none", "weaken", "leave"), range(60))
    print(table.groupby(["design", "tight", "data"]).mean().round(3).to_string())


def noise_trial(task):
    seed, (size, name, tight, _) = task
    rng = np.random.default_rng([16, seed])
    cases, controls, _ = simulated("none")(rng, module_of(rng, name, tight), size)
    result = adaptive(cases, controls, seed=seed, permutations=1)
    return {"size": size, "tight": tight, "rms_change": result.modules.rms_change[0]}


def noise():
    """What `rms_change` comes to in random splits, where the truth is 0."""
    table = trials(noise_trial, GROUP_SIZES, BACKGROUNDS, (True, False), range(200))
    table["is_positive"] = table.rms_change > 0
    by_design = table.groupby(["size", "tight"])
    summary = {
        "above 0": by_design.is_positive.mean(),
        "95th percentile": by_design.rms_change.quantile(0.95),
        "largest": by_design.rms_change.max(),
    }
    print(pd.DataFrame(summary).round(3).to_string())


def size_trial(task):
    seed, (name, number) = task
    study = NULL_DESIGNS[name](number)
    values = study.draw() if hasattr(study, "draw") else study.values
    options = {key: value for key, value in study.options.items() if key not in ("pair", "sparsity")}
    if "groups" not in options:
        options |= {"case": "case", "control": "control"}
    options |= {"samples": study.sheet, "group_column": "group", "module": getattr(study, "genes", None)}
    result = adaptive(values, seed=seed, **options)
    findings = result._findings
    outcome = findings.outcomes[findings.figures[0].test]
    has_a_pair = tests_of_pairs(result._prepared.study, outcome, findings.engine).p_values.min() <= 0.05
    return {
        "design": name,
        "any pair p <= 0.05": has_a_pair,
        "any pair called": has_a_pair and result.p_value <= 0.05,
        "any gene called": (result.gene_tests.q_value <= 0.05).any(),
        "any called reversed": (result.gene_tests.change == "reversed").any(),
    }


def sizes():
    table = trials(size_trial, NULL_DESIGNS, range(600))
    print(table.groupby("design", sort=False).mean().round(3).to_string())


PARTS = {part.__name__: part for part in (patterns, modules, genes, intervals, noise, sizes)}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        print(part, flush=True)
        PARTS[part]()
