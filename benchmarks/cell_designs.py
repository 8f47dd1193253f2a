"""Size within donors under other designs than two groups: python -m benchmarks.cell_designs [DEALS]

Each design takes the donors' counts in random order, and gives samples: their counts, whether they have the artefact,
and their row of the sheet.
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import sparse

from benchmarks.cell_studies import ARTEFACTS, CELL_TYPES, Deal, background, neighbours
from benchmarks.cells import p_values
from benchmarks.trials import repeated
from sled_cli import SledWarning

N_MODULES = 4
# The share of samples whose batch is not their group's usual one.
ASTRAY = 0.2
TWO_ARTEFACTS = ("0.4 of the depth", "half the genes 4 times lower")


def row(donor, is_case, **others):
    return {"donor": donor, "group": "case" if is_case else "control"} | others


def parts_of(donors, n_parts, rng):
    """Each donor's number, a part's number and its cells. Donors too small to divide are left out."""
    for donor, counts in enumerate(donors):
        if len(counts) >= 20 * n_parts:
            for part, cells in enumerate(np.array_split(rng.permutation(counts), n_parts)):
                yield donor, part, cells


def paired(donors, rng):
    return [(cells, side, row(donor, side)) for donor, side, cells in parts_of(donors, 2, rng)]


def paired_in_batches(donors, rng):
    samples = []
    for donor, side, cells in parts_of(donors, 2, rng):
        in_poor_batch = bool(side) != (rng.random() < ASTRAY)
        samples.append((cells, in_poor_batch, row(donor, side, batch="AB"[in_poor_batch])))
    return samples


def with_dropouts(donors, rng):
    """A third of the donors are only controls, and they alone have the artefact."""
    samples = []
    for donor, side, cells in parts_of(donors, 2, rng):
        dropped_out = donor % 3 == 0
        if not (dropped_out and side):
            samples.append((cells, dropped_out, row(donor, side)))
    return samples


def in_batches(donors, rng):
    samples = []
    for donor, counts in enumerate(donors):
        in_poor_batch = bool(donor % 2) != (rng.random() < ASTRAY)
        samples.append((counts, in_poor_batch, row(donor, donor % 2, batch="AB"[in_poor_batch])))
    return samples


def older_cases(donors, rng):
    """The cases are older by a standard deviation, and have the artefact."""
    return [
        (counts, donor % 2, row(donor, donor % 2, age=50 + 10 * (rng.normal() + donor % 2)))
        for donor, counts in enumerate(donors)
    ]


def cases_with_three_samples(donors, rng):
    """One of a case's has the artefact."""
    samples = []
    for donor, part, cells in parts_of(donors, 3, rng):
        is_case = donor % 2
        samples.append((cells, is_case and part == 0, row(donor, is_case, sample=f"{donor}-{part * is_case}")))
    return samples


def three_groups(donors, rng):
    return [
        (counts, donor % 3 == 0, {"donor": donor, "group": "abc"[donor % 3]}) for donor, counts in enumerate(donors)
    ]


def three_visits(donors, rng):
    """A third of the donors miss the first, and a third the second. The first has the artefact."""
    return [
        (cells, visit == 0, {"donor": donor, "group": "abc"[visit]})
        for donor, visit, cells in parts_of(donors, 3, rng)
        if (donor % 3, visit) not in ((0, 0), (1, 1))
    ]


def two_types(donors, rng):
    """In one type, cases have the artefact and are often missing."""
    samples = []
    for donor, kind, cells in parts_of(donors, 2, rng):
        is_affected = donor % 2 and kind
        if not (is_affected and rng.random() < 0.4):
            samples.append((cells, is_affected, row(donor, donor % 2, cell_type="TU"[kind])))
    return samples


DESIGNS = {
    paired: {},
    paired_in_batches: {"covariates": "batch"},
    with_dropouts: {},
    in_batches: {"strata": "batch"},
    older_cases: {"covariates": "age"},
    cases_with_three_samples: {},
    three_groups: {"groups": "a,b,c", "case": None, "control": None},
    two_types: {"by": "cell_type"},
    three_visits: {"groups": "a,b,c", "case": None, "control": None},
}


def dealt(cells, design, artefact, rng):
    modules = [neighbours(cells, rng) for _ in range(N_MODULES)]
    half = rng.permutation(np.unique(modules))[::2]
    samples = design([cells.donors[donor] for donor in rng.permutation(len(cells.donors))], rng)
    alter = ARTEFACTS[artefact]
    counts = [alter(own.copy(), modules[0], half, rng) if is_altered else own for own, is_altered, _ in samples]
    rows = np.repeat(np.arange(len(samples)), list(map(len, counts)))
    sheet = pd.DataFrame([of_sample for *_, of_sample in samples]).iloc[rows].reset_index(drop=True)
    return Deal(sparse.csr_matrix(np.vstack(counts)), sheet, modules)


def trial(task):
    cell_type, design, artefact, seed = task
    streams = [seed, CELL_TYPES.index(cell_type), list(DESIGNS).index(design), TWO_ARTEFACTS.index(artefact)]
    study = dealt(background(*cell_type), design, artefact, np.random.default_rng(streams))
    return [
        {"design": design.__name__, "artefact": artefact, "method": method, "rate": value <= 0.05}
        for (method, _), value in p_values(study, seed, "within", **DESIGNS[design]).items()
    ]


def sizes(n_deals=25):
    for cell_type in CELL_TYPES:
        background(*cell_type)  # Before the workers start, so that they share it.
    tasks = [
        (cell_type, design, artefact, seed)
        for cell_type in CELL_TYPES
        for design in DESIGNS
        for artefact in TWO_ARTEFACTS
        for seed in range(n_deals)
    ]
    table = pd.DataFrame([row for rows in repeated(trial, tasks) for row in rows])
    print("Fewest tests behind a rate:", table.groupby(["design", "artefact", "method"]).size().min())
    return table.pivot_table("rate", "design", ["method", "artefact"], sort=False)


if __name__ == "__main__":
    warnings.simplefilter("ignore", SledWarning)
    print(sizes(*map(int, sys.argv[1:])).round(3).to_string())
