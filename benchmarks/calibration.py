"""What each option repairs or gains, as rejection rates at 0.05 on real samples. Usage: calibration [NAME...]"""

import sys

import numpy as np

from benchmarks.data import b_lineage, module_values
from benchmarks.trials import repeated
from sled_cli.engine.differences import Relation
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign
from sled_cli.stats.design import Design
from sled_cli.stats.inference.pvalues import combined_p_value, holm, westfall_young
from sled_cli.stats.inference.relabelling import Relabellings
from sled_cli.stats.methods.method import Engine, Setting
from sled_cli.stats.methods.pooling import statistic_for, whole_null

EXPRESSION = b_lineage()
MODULES = module_values(EXPRESSION)
THREE = tuple(Setting(sparsity=c) for c in (0.2, 0.3, 0.5))
DEFAULT = (Setting(),)
BOTH = (Setting(sparsity=0.25), Setting(sparsity=0.25, whitened=True))


def run(rng, values, design, settings=DEFAULT, permutations=99, align="auto"):
    seed = int(rng.integers(2**31))
    statistic = statistic_for(values, design, settings, Engine(align, seed))
    null = whole_null(statistic, Relabellings.plan(design, seed, permutations))
    return null, statistic.observed


def p_value(rng, values, design, settings=DEFAULT):
    return combined_p_value(*run(rng, values, design, settings))


def real_samples(rng, count=94):
    """100 genes of one of the three largest modules, in shuffled samples."""
    module = MODULES[rng.choice(["turquoise", "blue", "brown"])]
    return module[np.ix_(rng.permutation(95)[:count], rng.choice(module.shape[1], 100, replace=False))]


def halves(count=94):
    return np.arange(count) < count // 2


def heavy_tails(rng):
    """Combined over three sparsities. Alignment is blind to shifts, so none is added."""
    normal, is_case = real_samples(rng, 95)[:, :40], np.arange(95) < 47
    normal = (normal - normal.mean(axis=0)) / normal.std(axis=0)
    studies = {
        "purple": rng.permutation(MODULES["purple"]),
        "magenta": rng.permutation(MODULES["magenta"]),
        "each sample scaled as for t with 4 degrees of freedom": normal / np.sqrt(rng.chisquare(4, (95, 1)) / 4),
        "one factor, and noise from t with 3": rng.normal(size=(95, 1)) + rng.standard_t(3, (95, 40)),
        "log-normal": np.exp(normal),
    }
    return {
        f"{name}: {align}": combined_p_value(*run(rng, values, Design(is_case), THREE, 99, align))
        for name, values in studies.items()
        for align in ("auto", "plain")
    }


def repeated_measures(rng):
    """Each real sample is a subject, measured again with noise of half its sd."""
    results = {}
    for name, n_subjects, repeats in (("3 samples a subject", 32, 3), ("pairs", 40, 2)):
        subjects = np.repeat(np.arange(n_subjects), repeats)
        values = real_samples(rng, n_subjects)[subjects]
        values = values + 0.5 * values.std(axis=0) * rng.standard_normal(values.shape)
        is_case = np.arange(len(values)) % 2 == 0 if name == "pairs" else halves(len(values))
        results[f"{name}, ignored"] = p_value(rng, values, Design(is_case))
        results[f"{name}, --subject"] = p_value(rng, values, Design(is_case, subjects=subjects))
    return results


def zeros(rng):
    """Poisson counts around real profiles, with gene means from 0.1 to 3: about half are zero."""
    values, is_case = real_samples(rng), halves()
    counts = rng.poisson(2 ** (values - values.mean(axis=0)) * np.exp(rng.uniform(np.log(0.1), np.log(3), 100)))
    counts = counts[:, (np.ptp(counts[is_case], axis=0) > 0) & (np.ptp(counts[~is_case], axis=0) > 0)]
    logged, design = np.log2(counts + 1.0), Design(is_case)
    results = {"raw counts": p_value(rng, counts * 1.0, design), "--transform log2": p_value(rng, logged, design)}
    for estimator in ("spearman", "bicor"):
        results[f"log2, {estimator}"] = p_value(rng, logged, design, (Setting(relation=Relation(estimator=estimator)),))
    return results


def screen(rng):
    """Five modules under a global null, each with three sparsities."""
    design, seed = Design(rng.permutation(95) < 47), rng.integers(2**31)
    names = ("purple", "magenta", "pink", "black", "red")
    runs = [run(np.random.default_rng(seed), MODULES[name], design, THREE, 299) for name in names]
    stopped = np.array([combined_p_value(null, observed, 20) for null, observed in runs])
    null, observed = runs[chosen := rng.integers(len(runs))]
    return {
        "best of three settings, uncorrected": min(combined_p_value(null[:, [k]], observed[[k]]) for k in range(3)),
        "combined": combined_p_value(null, observed),
        "combined, --stop-after 20": stopped[chosen],
        "family-wise, Westfall-Young": westfall_young(*map(list, zip(*runs))).min(),
        "family-wise, --stop-after 20 and Holm": holm(stopped).min(),
    }


def whitening(rng):
    draws = {
        "new factor, 47 against 48": PlantedDesign(real_samples(rng, 95), 15, 0.5).draw(rng, 47, 48),
        "new factor, 12 against 12": PlantedDesign(real_samples(rng, 95), 15, 0.5).draw(rng, 12, 12),
    }
    studies = {name: (np.vstack([draw.cases, draw.controls]), len(draw.cases)) for name, draw in draws.items()}
    lost = real_samples(rng, 95)
    lost[:47, :15] = (lost[:47, :15] + rng.permuted(lost[:47, :15], axis=0)) * 0.5**0.5
    studies["partial loss, 47 against 48"] = (lost, 47)
    results = {}
    for name, (values, n_cases) in studies.items():
        null, observed = run(rng, values, Design(np.arange(len(values)) < n_cases), BOTH)
        for option, columns in (("off", [0]), ("on", [1]), ("both", [0, 1])):
            results[f"{name}: {option}"] = combined_p_value(null[:, columns], observed[columns])
    return results


def methods(rng):
    draw = PaperDesign("exp-decay", "none", "normal", 100).draw(rng, 100, 100)
    studies = {
        "normal, 100 against 100": np.vstack([draw.cases, draw.controls]),
        "real, 47 against 47": real_samples(rng),
    }
    return {
        f"{name}: {method}": p_value(
            rng, values, Design(halves(len(values))), (Setting(method, Relation("covariance")),)
        )
        for name, values in studies.items()
        for method in ("sled", "max", "mboot", "ustat", "sfrob", "rproj")
    }


# Each with its random stream and its repetitions.
SCENARIOS = {
    repeated_measures: (3, 1000),
    zeros: (4, 1000),
    screen: (5, 300),
    whitening: (6, 200),
    methods: (7, 1000),
    heavy_tails: (8, 500),
}


def repetition(task):
    scenario, index = task
    return scenario(np.random.default_rng([SCENARIOS[scenario][0], index]))


def main():
    for scenario, (_, count) in SCENARIOS.items():
        if scenario.__name__ in sys.argv[1:] or not sys.argv[1:]:
            results = repeated(repetition, [(scenario, index) for index in range(count)])
            print(f"{scenario.__name__}, {count} repetitions")
            for name in results[0]:
                print(f"  {name:<64}{np.mean([result[name] <= 0.05 for result in results]):.3f}", flush=True)


if __name__ == "__main__":
    main()
