"""Real studies of thousands of genes, split at random, with an artefact in the cases or a change in a few modules."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.data import chosen_genes, count_backgrounds, samples_of, standardised

BACKGROUNDS = ("leukemia", "thyroid", "Pickrell", "Montgomery")
MOST_GENES = 3000
MOST_SAMPLES = 120
SMALLEST_MODULE = 15
LARGEST_MODULE = 200
# In standard deviations of a gene.
NOISE = 0.6
LOADING = 0.45


@cache
def whole_background(name):
    """Standardised, samples by genes. Its samples are of one kind, so that any split has no true difference."""
    if name == "leukemia":
        return standardised(samples_of("leukemia", "lineage", "B", MOST_GENES))
    if name == "thyroid":
        return standardised(samples_of("thyroid", "group", "normal"))
    counts = count_backgrounds()[name]
    logs = np.log2(1 + 1e6 * counts / counts.sum(axis=1, keepdims=True))
    # Many genes tie, and the default sort orders ties differently on different processors.
    highest_first = np.argsort(-np.median(logs, axis=0), kind="stable")
    return standardised(logs[:, highest_first[:MOST_GENES]])


class ArtefactStudy:
    """Every third has twice as many controls as cases. Its modules are chosen before anything is planted."""

    def __init__(self, background, number):
        self.rng = np.random.default_rng([23, BACKGROUNDS.index(background), number])
        whole = whole_background(background)
        self.values = whole[self.rng.permutation(len(whole))[:MOST_SAMPLES]]
        self._clean = standardised(self.values)
        case_share = 1 / 3 if number % 3 == 2 else 1 / 2
        self.is_case = np.arange(len(self.values)) < case_share * len(self.values)
        self.modules = {}

    def add_module(self, name, tight, largest=LARGEST_MODULE):
        size = round(np.exp(self.rng.uniform(np.log(SMALLEST_MODULE), np.log(largest))))
        self.modules[name] = chosen_genes(self.rng, self._clean, tight, size)
        return self.modules[name]

    def add_unchanged(self, count):
        for number in range(count):
            tight = number % 2 == 0
            self.add_module(f"{'tight' if tight else 'loose'} {number}", tight)

    def add_changed(self, change):
        """A tight module, named after its change."""
        genes = self.add_module(change, tight=True)
        cases = self.values[np.ix_(self.is_case, genes)]
        if change == "leave":
            for gene in range(2 + len(genes) // 25):
                cases[:, gene] = self.rng.permutation(cases[:, gene])
        elif change == "weaken":
            cases += 0.45 * self.rng.standard_normal(cases.shape)
        else:
            gaining = self.rng.choice(len(genes), 6 + len(genes) // 25, replace=False)
            cases[:, gaining] += 0.7 * self.rng.standard_normal((len(cases), 1))
        self.values[np.ix_(self.is_case, genes)] = cases

    def add_artefact(self, artefact):
        n_samples, n_genes = self.values.shape
        if artefact == "noise":
            self.values[self.is_case] += NOISE * self.rng.standard_normal((self.is_case.sum(), n_genes))
        elif artefact == "factor":
            factor = self.rng.standard_normal(n_samples) * np.where(self.is_case, 2, 1)
            self.values += np.outer(factor, LOADING * self.rng.standard_normal(n_genes))

    @property
    def arguments(self):
        """Of `sled_test`."""
        frame = pd.DataFrame(self.values).add_prefix("g")
        modules = {name: frame.columns[genes] for name, genes in self.modules.items()}
        return {"cases": frame[self.is_case], "controls": frame[~self.is_case], "modules": modules}
