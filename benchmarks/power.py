"""Power of each test on planted changes and real contrasts, and of the gene tests. Usage: power [REPETITIONS]

Writes docs/power.png.
"""

import itertools
import os
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu

from benchmarks.data import backgrounds, gene_set, samples_of, study
from benchmarks.trials import p_value, plan_for, repeated
from sled_cli import SledWarning, sled_test
from sled_cli.outputs.drawing import SERIES, house_style, new_figure
from sled_cli.simulation.changes import CHANGES, PlantedDesign

PLANTED = ("gain", "loss", "weaken", "leave", "split", "pair", "dense-gain")
METHODS = ("adaptive", "sled", "gsnca", "gsca", "dgca", "max", "ustat")
SIZES = {"thyroid": 50, "leukemia": 47, "breast": 50}
CONTRASTS = {
    "leukemia, T against B": ("leukemia", "lineage", "T", "B", 30),
    "leukemia, BCR/ABL against NEG": ("leukemia", "group", "BCR/ABL", "NEG", 37),
    "breast, Basal against LumA": ("breast", "subtype", "Basal", "LumA", 30),
    "thyroid, tumour against normal": ("thyroid", "group", "tumour", "normal", 12),
}


def planted(rng, background, change, tight, size):
    recipe, genes = CHANGES[change], gene_set(rng, background, tight)
    return PlantedDesign.of(genes, change, None, recipe.tight if tight else recipe.loose).draw(rng, size, size)


def rejections(cases, controls, seed):
    values, sheet = np.vstack([cases, controls]), pd.DataFrame({"group": np.repeat(["case", "control"], len(cases))})
    plan = plan_for(values, sheet, seed, method=METHODS)
    found = {method: p_value(plan, index) for index, method in enumerate(METHODS)}
    found["sled, auto"] = p_value(plan_for(values, sheet, seed, sparsity="auto"), 0)
    return {method: p <= 0.05 for method, p in found.items()}


def planted_trial(task):
    seed, (background, change, tight, _) = task
    draw = planted(np.random.default_rng([2, seed]), background, change, tight, SIZES[background])
    cell = f"{change}, {'tight' if tight else 'loose'}"
    return {"data": background, "cell": cell} | rejections(draw.cases, draw.controls, seed)


def real_trial(task):
    seed, (contrast, _) = task
    (name, column, *levels, size), rng = CONTRASTS[contrast], np.random.default_rng([3, seed])
    groups = [samples_of(name, column, level) for level in levels]
    genes = rng.choice(groups[0].shape[1], 40, replace=False)
    return {"data": "real", "cell": contrast} | rejections(
        *(rng.permutation(one[:, genes])[:size] for one in groups), seed
    )


def gene_trial(task):
    seed, change = task
    draw = planted(np.random.default_rng([4, seed]), "thyroid", change, True, 60)
    tests = sled_test(draw.cases, draw.controls, method="adaptive", seed=seed, permutations=499).gene_tests
    called = tests.gene[tests.q_value <= 0.05].astype(int)
    return {"change": change, "true": np.sum(draw.weights[called] > 0), "calls": len(called)}


def gene_tests(count):
    tasks = list(enumerate(["leave"] * 4 * count + ["none"] * 16 * count))
    leave, none = (part for _, part in pd.DataFrame(repeated(gene_trial, tasks)).groupby("change"))
    print(
        f"Two hubs leave, {len(leave)} runs: {leave.true.mean() / 2:.3f} found, "
        f"{1 - leave.true.sum() / leave.calls.sum():.3f} of calls are others"
    )
    print(f"No change, {len(none)} runs: any call in {(none.calls > 0).mean():.3f}")


def knockdown():
    """A gene truly changes if it is in a pair whose association the knockdown changes."""
    values, sheet = study("knockdown")
    folder = Path(os.environ["STUDIES"], "knockdown")
    truth = pd.read_csv(folder / "truth_triplets.tsv", sep="\t")
    for name in ("ADR1", "UME6"):
        genes, pairs = (
            (folder / f"genes_{name}.txt").read_text().split(),
            truth[(truth.cond == name) & truth.Association],
        )
        groups = [values.loc[sheet[name] == level, genes] for level in "12"]
        tests = sled_test(*groups, method="adaptive").gene_tests.set_index("gene")
        for label, scores in {"gene tests": tests.z_score.abs(), "leverage": sled_test(*groups).leverage}.items():
            changed = scores.index.isin([*pairs.TF, *pairs.Target])
            area = mannwhitneyu(scores[changed], scores[~changed]).statistic / (changed.sum() * (~changed).sum())
            print(f"{name}, {changed.sum()} of {len(scores)} genes change: AUC of {label} {area:.2f}")


def draw(table):
    figure = new_figure(9.6, 5.2)
    panels = figure.subplots(1, 2, width_ratios=[1.25, 1])
    cells = table.drop("real").groupby("cell", sort=False).mean()
    for axes, part, title in zip(panels, (cells, table.loc["real"]), ("Planted changes", "Real contrasts")):
        for method, colour, marker in zip(part, [*SERIES, "#999999"], "Dos^v<>P"):
            axes.scatter(
                part[method], range(len(part)), 45 if method == "adaptive" else 18, colour, marker=marker, label=method
            )
        axes.set_yticks(range(len(part)), [name.replace(", ", ",\n") if len(part) < 5 else name for name in part.index])
        axes.set(title=title, xlabel="Power at 0.05", xlim=(-0.02, 1.02), ylim=(len(part) - 0.5, -0.5), axisbelow=True)
        axes.grid(axis="y", color="#EEEEEE")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=8)
    figure.savefig(Path(__file__).parent.parent / "docs" / "power.png", dpi=110)


def main(count):
    tasks = list(enumerate(itertools.product(backgrounds(), PLANTED, (True, False), range(count))))
    real = list(enumerate(itertools.product(CONTRASTS, range(4 * count))))
    table = pd.DataFrame(repeated(planted_trial, tasks) + repeated(real_trial, real))
    table = table.groupby(["data", "cell"], sort=False).mean()
    print(table.round(2).to_string(), table.groupby("data").mean().round(3).to_string(), sep="\n", flush=True)
    with house_style():
        draw(table)
    gene_tests(count)
    knockdown()


if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    main(int(sys.argv[1]) if sys.argv[1:] else 50)
