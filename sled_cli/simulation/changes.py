"""Known changes in co-expression, planted in the cases of real or simulated samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sled_cli.simulation.designs import Draw, PaperDesign

# Genes whose mean |r| is above this are one tight module, in which a loss is easier to see.
TIGHT_CORRELATION = 0.3
Generator = np.random.Generator


def _new_factor(rng: Generator, cases: np.ndarray) -> np.ndarray:
    return rng.standard_normal((len(cases), 1))


def _signed_factor(rng: Generator, cases: np.ndarray) -> np.ndarray:
    return _new_factor(rng, cases) * rng.choice([-1, 1], cases.shape[1])


def _shuffled_apart(rng: Generator, cases: np.ndarray) -> np.ndarray:
    return rng.permuted(cases, axis=0)


def _shuffled_together(rng: Generator, cases: np.ndarray) -> np.ndarray:
    return rng.permutation(cases)


def _opposed_partner(rng: Generator, cases: np.ndarray) -> np.ndarray:
    return -np.copysign(1, cases[:, 0] @ cases[:, 1]) * cases[:, 1:2]


class Change(NamedTuple):
    """Some genes of the cases become sqrt(1 - s) * themselves + sqrt(s) * something else."""

    other: Callable[[Generator, np.ndarray], np.ndarray]  # from those genes' standardised values
    genes: Callable[[int], int]  # how many, of so many
    tight: float  # s
    loose: float
    hubs: bool = False  # whether they come from the best connected third
    mixed: int | None = None  # if only so many of them are altered


CHANGES = {
    "factor": Change(_new_factor, lambda size: 15, 0.5, 0.5),
    "gain": Change(_new_factor, lambda size: min(6, size), 0.4, 0.4),
    "loss": Change(_shuffled_apart, lambda size: min(6, size), 0.5, 0.9),
    "weaken": Change(_shuffled_apart, lambda size: size, 0.3, 0.3),
    "leave": Change(_shuffled_apart, lambda size: 2, 1, 1, hubs=True),
    "split": Change(_shuffled_together, lambda size: max(2, size // 3), 0.4, 0.9),
    "pair": Change(_opposed_partner, lambda size: 2, 0.5, 0.5, mixed=1),
    "dense-gain": Change(_signed_factor, lambda size: size, 0.15, 0.15),
    "none": Change(_new_factor, lambda size: 2, 0, 0),
}


def connectivity(background: np.ndarray) -> np.ndarray:
    """Each gene's mean |r| with up to 500 others."""
    scores = (background - background.mean(axis=0)) / background.std(axis=0)
    others = np.arange(0, scores.shape[1], -(-scores.shape[1] // 500))
    strengths = np.abs(scores.T @ scores[:, others]) / len(scores)
    strengths[others, np.arange(len(others))] = np.nan
    return np.nanmean(strengths, axis=1)


@dataclass(frozen=True)
class PlantedDesign:
    """Samples from a background, or from one of the paper's designs, with a change planted in the cases."""

    background: np.ndarray | PaperDesign
    planted_genes: int
    strength: float
    change: str = "factor"

    @classmethod
    def of(
        cls, background: np.ndarray | PaperDesign, change: str, planted_genes: int | None, strength: float | None
    ) -> "PlantedDesign":
        """With the change's own number of genes and strength, where none is given."""
        recipe = CHANGES[change]
        if isinstance(background, PaperDesign):
            size, tight = background.genes, False
        else:
            size, tight = background.shape[1], connectivity(background).mean() > TIGHT_CORRELATION
        strength = (recipe.tight if tight else recipe.loose) if strength is None or change == "none" else strength
        return cls(background, 2 if recipe.mixed else planted_genes or recipe.genes(size), strength, change)

    def is_real(self, n_samples: int) -> bool:
        return isinstance(self.background, np.ndarray) and n_samples <= len(self.background)

    def draw(self, rng: Generator, n_cases: int, n_controls: int) -> Draw:
        if isinstance(self.background, PaperDesign):
            draw = self.background.draw(rng, n_cases, n_controls)
            samples = centred = np.vstack([draw.cases, draw.controls])
        else:
            centred, count = self.background - self.background.mean(axis=0), n_cases + n_controls
            real = self.is_real(count)
            samples = (
                centred[rng.permutation(len(centred))[:count]] if real else _normal_samples_like(rng, centred, count)
            )
        recipe, n_genes, cases = CHANGES[self.change], centred.shape[1], samples[:n_cases]
        if recipe.hubs:
            hubs = np.argsort(-connectivity(centred))[: max(n_genes // 3, self.planted_genes)]
            genes = rng.choice(hubs, self.planted_genes, replace=False)
        else:
            genes = rng.choice(n_genes, self.planted_genes, replace=False)
        spread, altered = centred[:, genes].std(axis=0, ddof=1), genes[: recipe.mixed]
        other = recipe.other(rng, cases[:, genes] / spread) * spread[: recipe.mixed]
        cases[:, altered] = math.sqrt(1 - self.strength) * cases[:, altered] + math.sqrt(self.strength) * other
        weights = np.zeros(n_genes)
        weights[genes] = 1 / self.planted_genes if self.strength else 0
        return Draw(cases, samples[n_cases:], weights)


def _normal_samples_like(rng: np.random.Generator, centred: np.ndarray, count: int) -> np.ndarray:
    """Normal samples with the background's correlations, shrunk as Schafer and Strimmer (2005) do.

    Unshrunk, every new sample would lie in the span of the old ones, and any planted factor would stand out.
    """
    n, n_genes = centred.shape
    spread = centred.std(axis=0)
    scores = centred / spread
    gram = scores @ scores.T if n <= n_genes else scores.T @ scores
    squared_correlations = (gram**2).sum() / n**2 - n_genes
    fourth_moments = (((scores**2).sum(axis=1) ** 2).sum() - (scores**4).sum()) / n
    shrinkage = float(np.clip((fourth_moments - squared_correlations) / (n - 1) / squared_correlations, 0, 1))
    shared = rng.standard_normal((count, n)) @ scores / math.sqrt(n)
    return (math.sqrt(1 - shrinkage) * shared + math.sqrt(shrinkage) * rng.standard_normal(shared.shape)) * spread
