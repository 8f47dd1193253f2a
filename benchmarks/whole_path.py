"""Building modules, the designs beyond two groups, and replication. Usage: whole_path [NAME...]"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy.special import comb

from benchmarks.data import EXAMPLE, backgrounds, example_data, study
from benchmarks.trials import p_value, plan_for, repeated
from sled_cli import SledWarning, sled_modules, sled_replicate, sled_test

METHODS = ("adaptive", "sled")


def adjusted_rand(first, second):
    counts = pd.crosstab(np.asarray(first), np.asarray(second)).to_numpy()
    both, rows, columns = (comb(one, 2).sum() for one in (counts, counts.sum(axis=1), counts.sum(axis=0)))
    chance = rows * columns / comb(counts.sum(), 2)
    return (both - chance) / ((rows + columns) / 2 - chance)


def recovery():
    genes, values = pd.read_parquet(EXAMPLE / "cases.parquet").index, pd.DataFrame(example_data())
    built = sled_modules(values[:37].set_axis(genes, axis=1), values[37:].set_axis(genes, axis=1)).set_index("gene")
    theirs = pd.read_csv(EXAMPLE / "modules.tsv", sep="\t", index_col="gene").module
    print(f"Against WGCNA: adjusted Rand index {adjusted_rand(built.module[theirs.index], theirs):.2f}")
    truth = np.repeat(range(7), [200, 120, 80, 60, 40, 40, 460])
    for low, high in ((0.6, 0.9), (0.45, 0.6)):
        rng = np.random.default_rng(0)
        loadings = rng.uniform(low, high, len(truth)) * (truth < 6)
        values = (
            rng.normal(size=(100, 7))[:, truth] * loadings + rng.normal(size=(100, 1000)) * (1 - loadings**2) ** 0.5
        )
        built = sled_modules(values[:50], values[50:])
        print(f"Planted, loadings {low} to {high}: {adjusted_rand(built.module, truth[built.gene.astype(int)]):.2f}")


def _built_and_tested(number):
    rng, name = np.random.default_rng([6, number]), list(backgrounds())[number % 3]
    values = rng.permutation(backgrounds()[name])[:80, rng.permutation(backgrounds()[name].shape[1])[:600]]
    built = sled_modules(values[:35], values[35:], min_size=15)
    sheet, rows = pd.DataFrame({"group": np.repeat(["case", "control"], [35, 45])}), []
    for _, genes in built[built.module != "grey"].groupby("module").gene:
        plan = plan_for(values[:, genes.astype(int)], sheet, number, method=METHODS)
        rows.append({"study": name} | {method: p_value(plan, index) <= 0.05 for index, method in enumerate(METHODS)})
    return rows


def build_then_test():
    table = pd.DataFrame([row for rows in repeated(_built_and_tested, range(180)) for row in rows]).groupby("study")
    print(table.mean().assign(modules=table.size()).round(3).to_string())


def _design_trial(task):
    """132 samples, with a factor in 12 of 30 independent genes."""
    design, number = task
    rng, sheet = np.random.default_rng([7, number]), pd.DataFrame({"group": np.repeat(["a", "b", "c"], 44)})
    sheet["age"] = rng.random(132)
    share = (0.8 * sheet.age if design == "trait" else 0.6 * (sheet.group == "c")).to_numpy()[:, None]
    values = rng.normal(size=(132, 30))
    values[:, :12] = np.sqrt(1 - share) * values[:, :12] + np.sqrt(share) * rng.normal(size=(132, 1))
    options = {"trait": "age"} if design == "trait" else {"groups": "a,b,c"}
    tests = {"adaptive": {"method": "adaptive"}, "sled": {}, "sled, auto": {"sparsity": "auto"}}
    return {
        name: p_value(plan_for(values, sheet, number, **options, **test), 0) <= 0.05 for name, test in tests.items()
    }


def design_power():
    for design in ("groups", "trait"):
        print(design, pd.DataFrame(repeated(_design_trial, [(design, n) for n in range(100)])).mean().to_dict())


def replication():
    values, sheet = study("breast")
    train, test = (sheet[sheet.cohort == cohort] for cohort in ("train", "test"))
    design = {"group_column": "subtype", "groups": "Basal,Her2,LumA"}
    modules = sled_modules(values.loc[train.index], samples=train, min_size=10, **design)
    first = sled_test(values.loc[train.index], samples=train, modules=modules, method="adaptive", **design)
    print(first.modules[["module", "n_genes", "p_value", "q_value"]].to_string())
    print(sled_replicate(first, values.loc[test.index], samples=test, **design).to_string())
    rng, found = np.random.default_rng(8), []
    for seed in range(200):
        shuffled = test.assign(subtype=rng.permutation(test.subtype))
        options = design | {"samples": shuffled, "permutations": 99, "seed": seed}
        found += list(sled_replicate(first, values.loc[test.index], **options).p_value <= 0.05)
    print(f"With shuffled labels: {np.mean(found):.3f} of {len(found)} tests")


if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    for part in (recovery, build_then_test, design_power, replication):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
