"""Known changes in co-expression, planted in the cases of real or simulated samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sled_cli.simulation.background import connectivity, normal_samples_like
from sled_cli.simulation.designs import Draw, PaperDesign

# Genes whose mean |r| is above this are one tight module, in which a loss is easier to see.
TIGHT_CORRELATION = 0.3


@dataclass(frozen=True)
class Change:
    """Some genes of the cases become sqrt(1 - strength) * themselves + sqrt(strength) * a replacement."""

    # From the planted genes' standardised values, cases by genes. It gives a column for each, or one for all.
    replacement: Callable[[Generator, np.ndarray], np.ndarray]
    default_genes: Callable[[int], int]  # how many to plant, of so many
    tight: float  # the default strength in a tight module
    loose: float  # and in any other
    among_hubs: bool = False  # whether the genes come from the best connected third
    is_pair: bool = False  # whether there are always two genes, of which only the first is altered


def _new_factor(rng: Generator, cases: np.ndarray) -> np.ndarray:
    return rng.standard_normal((len(cases), 1))


def _signed_factor(rng: Generator, cases: np.ndarray) -> np.ndarray:
    factor = _new_factor(rng, cases)
    signs = rng.choice([-1, 1], cases.shape[1])
    return factor * signs


def _shuffled_apart(rng: Generator, cases: np.ndarray) -> np.ndarray:
    """Each gene is shuffled alone, and so loses all its ties."""
    return rng.permuted(cases, axis=0)


def _shuffled_together(rng: Generator, cases: np.ndarray) -> np.ndarray:
    """The genes keep their ties to each other, and lose those to the rest."""
    return rng.permutation(cases)


def _opposed_partner(rng: Generator, cases: np.ndarray) -> np.ndarray:
    """The second gene, with the sign that works against its correlation with the first."""
    sign = np.copysign(1, cases[:, 0] @ cases[:, 1])
    return -sign * cases[:, 1:2]


# A strength's text is part of the key, and so of the seeds, of a cell of `sled power`: 1 may not become 1.0.
# config/simulation.py lists the names again, because it cannot import NumPy.
CHANGES = {
    "factor": Change(_new_factor, lambda n_genes: 15, tight=0.5, loose=0.5),
    "gain": Change(_new_factor, lambda n_genes: min(6, n_genes), tight=0.4, loose=0.4),
    "loss": Change(_shuffled_apart, lambda n_genes: min(6, n_genes), tight=0.5, loose=0.9),
    "weaken": Change(_shuffled_apart, lambda n_genes: n_genes, tight=0.3, loose=0.3),
    "leave": Change(_shuffled_apart, lambda n_genes: 2, tight=1, loose=1, among_hubs=True),
    "split": Change(_shuffled_together, lambda n_genes: max(2, n_genes // 3), tight=0.4, loose=0.9),
    "pair": Change(_opposed_partner, lambda n_genes: 2, tight=0.5, loose=0.5, is_pair=True),
    "dense-gain": Change(_signed_factor, lambda n_genes: n_genes, tight=0.15, loose=0.15),
    "none": Change(_new_factor, lambda n_genes: 2, tight=0, loose=0),
}


@dataclass(frozen=True)
class PlantedDesign:
    """Samples from a background, or from one of the paper's designs, with a change planted in the cases."""

    background: np.ndarray | PaperDesign  # if an array, samples by genes
    planted_genes: int
    strength: float  # the share of their variance that is replaced
    change: str = "factor"  # a key of CHANGES

    @classmethod
    def of(
        cls, background: np.ndarray | PaperDesign, change: str, planted_genes: int | None, strength: float | None
    ) -> "PlantedDesign":
        """With the change's own number of genes and strength, where none is given or the change allows no other."""
        recipe = CHANGES[change]
        if not planted_genes or recipe.is_pair:
            n_genes = background.genes if isinstance(background, PaperDesign) else background.shape[1]
            planted_genes = recipe.default_genes(n_genes)
        if strength is None or change == "none":
            strength = recipe.tight if _is_tight(background) else recipe.loose
        return cls(background, planted_genes, strength, change)

    def is_real(self, n_samples: int) -> bool:
        """Whether a study of this size is dealt from the background's own samples, and not drawn from a model."""
        return isinstance(self.background, np.ndarray) and n_samples <= len(self.background)

    def draw(self, rng: Generator, n_cases: int, n_controls: int) -> Draw:
        """A study with new samples and newly chosen genes. The background is left as it was."""
        if isinstance(self.background, PaperDesign):
            unchanged = self.background.draw(rng, n_cases, n_controls)
            samples = np.vstack([unchanged.cases, unchanged.controls])
            population = samples
        else:
            population = self.background - self.background.mean(axis=0)
            samples = self._samples_from(rng, population, n_cases + n_controls)
        cases = samples[:n_cases]
        controls = samples[n_cases:]

        genes = self._choose_genes(rng, population)
        spreads = population[:, genes].std(axis=0, ddof=1)
        self._plant(rng, cases, genes, spreads)

        weights = np.zeros(samples.shape[1])
        if self.strength:
            weights[genes] = 1 / self.planted_genes
        return Draw(cases, controls, weights)

    def _samples_from(self, rng: Generator, population: np.ndarray, count: int) -> np.ndarray:
        if not self.is_real(count):
            return normal_samples_like(rng, population, count)
        dealt = rng.permutation(len(population))[:count]
        return population[dealt]

    def _choose_genes(self, rng: Generator, population: np.ndarray) -> np.ndarray:
        n_genes = population.shape[1]
        if not CHANGES[self.change].among_hubs:
            return rng.choice(n_genes, self.planted_genes, replace=False)
        n_hubs = max(n_genes // 3, self.planted_genes)
        hubs = np.argsort(-connectivity(population))[:n_hubs]
        return rng.choice(hubs, self.planted_genes, replace=False)

    def _plant(self, rng: Generator, cases: np.ndarray, genes: np.ndarray, spreads: np.ndarray) -> None:
        """Alters `cases` in place. Each gene's replacement is scaled to that gene's spread."""
        recipe = CHANGES[self.change]
        standardised = recipe.replacement(rng, cases[:, genes] / spreads)
        n_altered = 1 if recipe.is_pair else len(genes)
        altered = genes[:n_altered]
        replacement = standardised * spreads[:n_altered]
        cases[:, altered] = math.sqrt(1 - self.strength) * cases[:, altered] + math.sqrt(self.strength) * replacement


def _is_tight(background: np.ndarray | PaperDesign) -> bool:
    if isinstance(background, PaperDesign):
        return False
    return connectivity(background).mean() > TIGHT_CORRELATION
