"""Size and power on single cells: python -m benchmarks.cells [sizes|other_sizes|power|findings] [DEALS]"""

import sys
import time
import warnings
from collections import Counter

import anndata
import numpy as np
import pandas as pd

from benchmarks.cell_studies import ARTEFACTS, CELL_TYPES, CHANGES, any_genes, background, deal, neighbours
from benchmarks.trials import p_value, repeated, without_checks
from sled_cli import SledWarning, sled_test
from sled_cli.commands.api_arguments import read_arguments
from sled_cli.config.run import RunSettings
from sled_cli.errors import DataError
from sled_cli.notices import Notices
from sled_cli.pipeline.planning import plan_run
from sled_cli.study.loader import Loader

DESIGN = {"group_column": "group", "case": "case", "control": "control", "subject": "donor", "permutations": 99}
ANALYSES = {
    "within": {"cells": "within", "method": "adaptive,sled"},
    "pseudobulk": {"cells": "pseudobulk", "method": "adaptive"},
    "subject": {"transform": "log-cpm", "method": "adaptive"},
}
GROUP_SIZES = {"all donors": None, "6 a group": (6, 6), "6 against 18": (6, 18)}
TIGHT_AND_LOOSE = (neighbours,) * 4 + (any_genes,) * 2
MAIN_ARTEFACTS = list(ARTEFACTS)[:4]


def arguments_for(study, seed, analysis):
    cells = anndata.AnnData(study.counts, obs=study.sheet.rename(index=str))
    modules = {f"set {number}": genes.tolist() for number, genes in enumerate(study.modules)}
    return cells, DESIGN | ANALYSES[analysis] | {"modules": modules, "seed": seed}


def p_values(study, seed, analysis, **design):
    """By method and module. One that is not tested has none. Pairs of --groups go by names of their own."""
    cells, options = arguments_for(study, seed, analysis)
    options = {name: value for name, value in (options | design).items() if value is not None}
    settings, given = read_arguments(RunSettings, cells, None, options)
    try:
        with without_checks():
            loaded = Loader(settings, Notices()).study(settings, given=given)
    except DataError:
        return {}
    plan = plan_run(loaded, settings, None, Notices())
    found = {}
    for index, job in enumerate(plan.jobs):
        contrast = job.comparison.contrasts[0]
        if contrast.kind == "pair":
            found[f"{job.method}, pairs", f"{job.module}, {contrast.name}"] = p_value(plan, index)
        else:
            found[job.method, job.module] = p_value(plan, index)
    return found


def dealt(cell_type, alteration, sizes, draws, seed):
    rng = np.random.default_rng([seed, CELL_TYPES.index(cell_type), [*ARTEFACTS, *CHANGES].index(alteration)])
    return deal(background(*cell_type), alteration, GROUP_SIZES[sizes], draws, rng)


def trial(task):
    cell_type, alteration, sizes, analysis, draws, seed = task
    study = dealt(cell_type, alteration, sizes, draws, seed)
    started = time.perf_counter()
    found = p_values(study, seed, analysis)
    seconds = time.perf_counter() - started
    common = {"type": cell_type[1], "alteration": alteration, "sizes": sizes, "seconds": seconds}
    return [
        common | {"test": f"{analysis} {method}", "set": draws[int(module[4:])].__name__, "rate": value <= 0.05}
        for (method, module), value in found.items()
    ]


def trials(cell_types, alterations, sizes, analysis, draws, n_deals):
    for cell_type in cell_types:
        background(*cell_type)  # Before the workers start, so that they share it.
    tasks = [
        (cell_type, alteration, size, analysis, draws, seed)
        for cell_type in cell_types
        for alteration in alterations
        for size in sizes
        for seed in range(n_deals)
    ]
    return pd.DataFrame([row for rows in repeated(trial, tasks) for row in rows])


def rates(table, rows):
    return table.pivot_table("rate", rows, "alteration", sort=False)


def sizes(n_deals=150):
    table = trials(CELL_TYPES, MAIN_ARTEFACTS, ["all donors", "6 a group"], "within", TIGHT_AND_LOOSE, n_deals)
    print(rates(table, ["test", "sizes", "set"]).round(3).to_string())
    print("Fewest tests behind a rate:", table.groupby(["test", "sizes", "type", "alteration"]).size().min())
    return rates(table, ["test", "sizes", "type"])


def other_sizes(n_deals=40):
    tables = [
        trials(CELL_TYPES, list(ARTEFACTS)[4:], ["all donors"], "within", TIGHT_AND_LOOSE, n_deals),
        trials(CELL_TYPES, MAIN_ARTEFACTS, ["6 against 18"], "within", TIGHT_AND_LOOSE, n_deals),
        trials(CELL_TYPES, MAIN_ARTEFACTS, ["all donors"], "pseudobulk", TIGHT_AND_LOOSE, n_deals),
    ]
    table = pd.concat(tables)
    print(rates(table, ["test", "sizes", "type"]).round(3).to_string())
    return rates(table, ["test", "sizes"])


def power(n_deals=25):
    """With each analysis's size on the same deals, and its seconds for loading and 99 permutations."""
    alterations = [*MAIN_ARTEFACTS, *CHANGES]
    tables = [trials(CELL_TYPES, alterations, ["all donors"], name, (neighbours,), n_deals) for name in ANALYSES]
    tables.append(trials(CELL_TYPES, list(CHANGES), ["6 a group"], "within", (neighbours,), n_deals))
    table = pd.concat(tables)
    print(rates(table, ["sizes", "test", "type"]).round(2).to_string())
    return rates(table, ["sizes", "test"]).assign(seconds=table.groupby(["sizes", "test"]).seconds.mean())


def whole_run(task):
    cell_type, alteration, seed = task
    study = dealt(cell_type, alteration, "all donors", (neighbours,), seed)
    cells, options = arguments_for(study, seed, "within")
    result = sled_test(cells, **options | {"method": "adaptive", "permutations": 499})
    called = set(result.gene_tests.query("q_value <= 0.05").gene.astype(int))
    hubs = set(study.modules[0][:2].tolist())
    return {
        "alteration": alteration,
        "pattern": result.modules.pattern[0],
        "any gene": bool(called),
        "hubs found": len(called & hubs) / 2,
        "others among calls": len(called - hubs) / max(len(called), 1),
        "any pair": bool(result.edges.called.any()),
        "any check": bool((result.checks.status == "warning").any()),
        "warned of depth": any("Depth varies far more" in warning for warning in result.warnings),
    }


def findings(n_deals=15):
    """What whole runs say: patterns, genes, pairs and checks."""
    alterations = ["no difference", "0.4 of the depth", "cells' depth varies tenfold", *CHANGES]
    tasks = [(kind, alteration, seed) for kind in CELL_TYPES for alteration in alterations for seed in range(n_deals)]
    table = pd.DataFrame(repeated(whole_run, tasks))
    for alteration, patterns in table.groupby("alteration").pattern:
        print(alteration, dict(Counter(patterns.dropna()).most_common()))
    return table.drop(columns="pattern").groupby("alteration", sort=False).mean()


PARTS = {"sizes": sizes, "other_sizes": other_sizes, "power": power, "findings": findings}

if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    for part in sys.argv[1:2] or PARTS:
        print(f"{part}\n{PARTS[part](*map(int, sys.argv[2:])).round(3).to_string()}\n", flush=True)
