"""The paper's simulated designs (section 3)."""

import math
from dataclasses import dataclass

import numpy as np

WGCNA_SAMPLES = 279


@dataclass(frozen=True)
class Draw:
    cases: np.ndarray
    controls: np.ndarray
    weights: np.ndarray  # each gene's share of the difference; 0 for genes outside it


@dataclass(frozen=True)
class PaperDesign:
    base: str
    difference: str
    distribution: str
    genes: int
    blocks: str = "ten-blocks"
    support: str = "leading"

    def draw(self, rng: np.random.Generator, n_cases: int, n_controls: int) -> Draw:
        return self.sample(rng, *self.covariances(rng), n_cases, n_controls)

    def sample(
        self,
        rng: np.random.Generator,
        control_covariance: np.ndarray,
        difference: np.ndarray,
        n_cases: int,
        n_controls: int,
    ) -> Draw:
        controls = self._noise(rng, n_controls) @ _square_root(control_covariance)
        cases = self._noise(rng, n_cases) @ _square_root(control_covariance + difference)
        return Draw(cases, controls, np.diag(difference) / (np.trace(difference) or 1))

    def covariances(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Sigma_1 and D, with the paper's shift that makes both Sigma_1 and Sigma_1 + D positive definite."""
        base = self._base(rng)
        difference = self._difference(rng, math.sqrt(np.diag(base).max() * math.log(self.genes)))
        lowest = min(np.linalg.eigvalsh(base)[0], np.linalg.eigvalsh(base + difference)[0])
        return base + (abs(lowest) + 0.05) * np.eye(self.genes), difference

    def _base(self, rng: np.random.Generator) -> np.ndarray:
        if self.base == "wgcna":
            return np.cov(_eigengene_module(rng, self.genes), rowvar=False)
        index = np.arange(self.genes)
        if self.base == "noisy-diagonal":
            upper = np.triu(rng.random((self.genes, self.genes)) < 0.05, 1)
            pattern = (upper | upper.T).astype(float)
        elif self.base == "exp-decay":
            pattern = 0.5 ** np.abs(index[:, None] - index)
        else:
            block = index // (math.ceil(self.genes / 10) if self.blocks == "ten-blocks" else 10)
            in_a_block = (block < self.genes // 10) | (self.blocks == "ten-blocks")
            pattern = 0.55 * (block[:, None] == block) * in_a_block
        np.fill_diagonal(pattern, 1)
        spread = np.sqrt(rng.uniform(0.5, 2.5, self.genes))
        return pattern * np.outer(spread, spread)

    def _difference(self, rng: np.random.Generator, level: float) -> np.ndarray:
        difference = np.zeros((self.genes, self.genes))
        strong = self.genes // 10
        if self.difference == "block":
            upper = np.triu(rng.uniform(level / 4, level, (strong, strong)))
            signal = upper + np.triu(upper, 1).T
        elif self.difference == "spiked":
            spike = np.concatenate([rng.normal(1, 0.1, strong), rng.normal(0.1, 0.1, self.genes // 5 - strong)])
            signal = 4 * level * np.outer(spike, spike) / (spike @ spike)
        else:
            return difference
        genes = (rng.permutation(self.genes) if self.support == "random" else np.arange(self.genes))[: len(signal)]
        difference[np.ix_(genes, genes)] = signal
        return difference

    def _noise(self, rng: np.random.Generator, n_samples: int) -> np.ndarray:
        shape = (n_samples, self.genes)
        if self.distribution == "gamma":
            return rng.gamma(4, 0.5, shape) - 2
        if self.distribution == "t":
            return rng.standard_t(12, shape)
        if self.distribution == "negative-binomial":
            return rng.negative_binomial(2, 0.5, shape) - 2.0  # mean 2, dispersion 2
        return rng.standard_normal(shape)


def _square_root(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values)) @ vectors.T


def _eigengene_module(rng: np.random.Generator, n_genes: int) -> np.ndarray:
    """An approximation, with a normal eigengene in place of the paper's restricted one.

    These are the documented defaults of WGCNA's simulateDatExpr: correlations with the eigengene fall evenly from 1
    to 0.3, 30% of them are negative, and background noise of sd 0.1 is added to all genes.
    """
    members = int(0.8 * n_genes)
    correlations = np.zeros(n_genes)
    correlations[:members] = (1 - 0.7 * np.arange(1, members + 1) / members) * rng.choice(
        [1, -1], members, p=[0.7, 0.3]
    )
    eigengene = rng.standard_normal((WGCNA_SAMPLES, 1))
    own, background = rng.standard_normal((2, WGCNA_SAMPLES, n_genes))
    return eigengene * correlations + own * np.sqrt(1 - correlations**2) + 0.1 * background
