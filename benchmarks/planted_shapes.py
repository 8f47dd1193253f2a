"""Changes of a known shape, planted in real samples."""

from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.data import chosen_genes, samples_of, standardised, study
from sled_cli.simulation.changes import PlantedDesign

SET_SIZE = 40


@cache
def _within_groups(name, column, n_genes):
    """Standardised within each known group, so that the study has 60 samples a group to give."""
    values, sheet = study(name)
    by_group = values.iloc[:, :n_genes].groupby(sheet[column])
    return standardised(by_group.transform(standardised).to_numpy())


@cache
def background(name):
    if name == "thyroid":
        return standardised(samples_of("thyroid", "group", "normal"))
    return _within_groups(name, {"leukemia": "lineage", "breast": "subtype"}[name], 2000)


def module_of(rng, name, tight=True, size=SET_SIZE):
    scores = background(name)
    return scores[:, chosen_genes(rng, scores, tight, size)]


class Planted(NamedTuple):
    cases: np.ndarray
    controls: np.ndarray
    genes: np.ndarray  # those that were altered


def simulated(change, n_genes=None, strength=None):
    def plant(rng, module, size):
        draw = PlantedDesign.of(module, change, n_genes, strength).draw(rng, size, size)
        return Planted(draw.cases, draw.controls, np.flatnonzero(draw.weights))

    return plant


def in_the_controls(plant):
    def swapped(rng, module, size):
        cases, controls, genes = plant(rng, module, size)
        return Planted(controls, cases, genes)

    return swapped


def _eigengene_weights(module):
    return np.linalg.svd(module, full_matrices=False)[2][0]


def flipped_hub(rng, module, size):
    cases, controls, _ = simulated("none")(rng, module, size)
    hubs = np.argsort(-np.abs(_eigengene_weights(module)))[: module.shape[1] // 3]
    genes = rng.choice(hubs, 1)
    cases[:, genes] *= -1
    return Planted(cases, controls, genes)


def new_links(n_genes, n_factors, share):
    """These genes keep their ties to the eigengene. Of what it leaves, this share becomes new factors."""

    def plant(rng, module, size):
        cases, controls, _ = simulated("none")(rng, module, size)
        genes = rng.permutation(module.shape[1])[:n_genes]
        weights = _eigengene_weights(module)
        fitted = np.outer(cases @ weights, weights[genes])
        residuals = cases[:, genes] - fitted
        loadings = rng.normal(size=(n_factors, len(genes)))
        factors = rng.normal(size=(size, n_factors)) @ (loadings / np.linalg.norm(loadings, axis=0))
        cases[:, genes] = fitted + (1 - share) ** 0.5 * residuals + share**0.5 * residuals.std(axis=0) * factors
        return Planted(cases, controls, genes)

    return plant


# Each with its right pattern, and whether its sets are tight.
SHAPES = {
    "all genes weaken": ("weaker", True, simulated("weaken")),
    "all genes tighten": ("stronger", True, in_the_controls(simulated("weaken"))),
    "two hubs leave": ("genes_left", True, simulated("leave")),
    "six genes half leave": ("genes_left", True, simulated("loss")),
    "two hubs join": ("genes_joined", True, in_the_controls(simulated("leave"))),
    "a hub flips": ("genes_reversed", True, flipped_hub),
    "a lone pair, tight": ("pair", True, new_links(2, 1, 0.85)),
    "a lone pair, loose": ("pair", False, simulated("gain", 2, 0.75)),
    "six genes gain a factor": ("part", True, simulated("gain")),
    "a third split off": ("part", True, simulated("split")),
    "a weak factor in all": ("diffuse", True, simulated("dense-gain")),
    "six new factors in all": ("diffuse", True, new_links(None, 6, 0.5)),
}
