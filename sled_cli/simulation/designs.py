"""The paper's simulated designs (section 3).

A checkpoint of `sled power` is resumed with further draws, so their order is part of the stored format.
"""

import math
from dataclasses import dataclass

import numpy as np

# Both groups' covariances are shifted until no eigenvalue is below this.
EIGENVALUE_MARGIN = 0.05
# The three exact bases: each gene's variance is uniform in this range, and each base has one constant of its own.
VARIANCE_RANGE = (0.5, 2.5)
NOISY_PAIR_SHARE = 0.05
NEIGHBOUR_CORRELATION = 0.5
BLOCK_CORRELATION = 0.55

# As many as the paper's controls.
WGCNA_SAMPLES = 279
WGCNA_MEMBER_SHARE = 0.8
# The documented defaults of WGCNA's simulateDatExpr. Correlations with the eigengene fall evenly from 1 to 0.3, 30% of
# them are negative, and background noise is added to all genes.
WGCNA_CORRELATION_FALL = 0.7
WGCNA_SIGN_SHARES = (0.7, 0.3)
WGCNA_BACKGROUND_SPREAD = 0.1


@dataclass(frozen=True)
class Draw:
    """One simulated study."""

    cases: np.ndarray  # samples by genes
    controls: np.ndarray
    weights: np.ndarray  # each gene's share of the difference; 0 for genes outside it


@dataclass(frozen=True)
class PaperDesign:
    """The controls have covariance Sigma_1, and the cases Sigma_1 + D. The fields are options of `sled simulate`."""

    base: str  # the pattern of Sigma_1
    difference: str  # that of D: "block" or "spiked". With any other, D is 0.
    distribution: str
    genes: int
    blocks: str = "ten-blocks"
    support: str = "leading"

    def draw(self, rng: np.random.Generator, n_cases: int, n_controls: int) -> Draw:
        """A study from covariances that are drawn anew."""
        control_covariance, difference = self.covariances(rng)
        return self.sample(rng, control_covariance, difference, n_cases, n_controls)

    def covariances(self, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Sigma_1 and D, genes by genes, with the paper's shift that makes both groups' matrices positive definite."""
        base = self._base(rng)
        largest_variance = np.diag(base).max()
        level = math.sqrt(largest_variance * math.log(self.genes))
        difference = self._difference(rng, level)
        lowest = min(_lowest_eigenvalue(base), _lowest_eigenvalue(base + difference))
        shift = abs(lowest) + EIGENVALUE_MARGIN
        return base + shift * np.eye(self.genes), difference

    def sample(
        self,
        rng: np.random.Generator,
        control_covariance: np.ndarray,
        difference: np.ndarray,
        n_cases: int,
        n_controls: int,
    ) -> Draw:
        """A study from the two matrices that `covariances` gave."""
        controls = self._noise(rng, n_controls) @ _square_root(control_covariance)
        cases = self._noise(rng, n_cases) @ _square_root(control_covariance + difference)
        return Draw(cases, controls, _shares_of_trace(difference))

    def _base(self, rng: np.random.Generator) -> np.ndarray:
        if self.base == "wgcna":
            return np.cov(_eigengene_module(rng, self.genes), rowvar=False)
        if self.base == "noisy-diagonal":
            pattern = _noisy_pattern(rng, self.genes)
        elif self.base == "exp-decay":
            pattern = _decaying_pattern(self.genes)
        else:
            pattern = _block_pattern(self.genes, self.blocks)
        np.fill_diagonal(pattern, 1)
        spreads = np.sqrt(rng.uniform(*VARIANCE_RANGE, self.genes))
        return pattern * np.outer(spreads, spreads)

    def _difference(self, rng: np.random.Generator, level: float) -> np.ndarray:
        difference = np.zeros((self.genes, self.genes))
        if self.difference == "block":
            signal = _block_signal(rng, self.genes, level)
        elif self.difference == "spiked":
            signal = _spiked_signal(rng, self.genes, level)
        else:
            return difference
        order = rng.permutation(self.genes) if self.support == "random" else np.arange(self.genes)
        differing = order[: len(signal)]
        difference[np.ix_(differing, differing)] = signal
        return difference

    def _noise(self, rng: np.random.Generator, n_samples: int) -> np.ndarray:
        """Independent values with mean 0. Their variance is 1, but 1.2 for t and 4 for the negative binomial."""
        size = (n_samples, self.genes)
        if self.distribution == "gamma":
            return rng.gamma(shape=4, scale=0.5, size=size) - 2
        if self.distribution == "t":
            return rng.standard_t(df=12, size=size)
        if self.distribution == "negative-binomial":
            return rng.negative_binomial(n=2, p=0.5, size=size) - 2.0  # mean 2, dispersion 2
        return rng.standard_normal(size)


def _noisy_pattern(rng: np.random.Generator, n_genes: int) -> np.ndarray:
    """1 for a few random pairs, and 0 for the rest."""
    chosen = rng.random((n_genes, n_genes)) < NOISY_PAIR_SHARE
    upper = np.triu(chosen, 1)
    return (upper | upper.T).astype(float)


def _decaying_pattern(n_genes: int) -> np.ndarray:
    positions = np.arange(n_genes)
    distances = np.abs(positions[:, None] - positions)
    return NEIGHBOUR_CORRELATION**distances


def _block_pattern(n_genes: int, blocks: str) -> np.ndarray:
    """The authors' script makes ten blocks. The paper's text has ten genes in each, and any left over stand alone."""
    if blocks == "ten-blocks":
        block_size = math.ceil(n_genes / 10)
        n_blocks = 10
    else:
        block_size = 10
        n_blocks = n_genes // 10
    pattern = np.zeros((n_genes, n_genes))
    for block in range(n_blocks):
        members = slice(block * block_size, (block + 1) * block_size)
        pattern[members, members] = BLOCK_CORRELATION
    return pattern


def _block_signal(rng: np.random.Generator, n_genes: int, level: float) -> np.ndarray:
    """A symmetric matrix for a tenth of the genes, with every entry positive."""
    n_differing = n_genes // 10
    upper = np.triu(rng.uniform(level / 4, level, (n_differing, n_differing)))
    return upper + np.triu(upper, 1).T


def _spiked_signal(rng: np.random.Generator, n_genes: int, level: float) -> np.ndarray:
    """A matrix of rank one for a fifth of the genes, half of which differ only weakly."""
    n_strong = n_genes // 10
    n_weak = n_genes // 5 - n_strong
    strong = rng.normal(loc=1, scale=0.1, size=n_strong)
    weak = rng.normal(loc=0.1, scale=0.1, size=n_weak)
    spike = np.concatenate([strong, weak])
    return 4 * level * np.outer(spike, spike) / (spike @ spike)


def _eigengene_module(rng: np.random.Generator, n_genes: int) -> np.ndarray:
    """Samples by genes. An approximation, with a normal eigengene in place of the paper's restricted one."""
    n_members = int(WGCNA_MEMBER_SHARE * n_genes)
    strengths = 1 - WGCNA_CORRELATION_FALL * np.arange(1, n_members + 1) / n_members
    signs = rng.choice([1, -1], n_members, p=WGCNA_SIGN_SHARES)
    correlations = np.zeros(n_genes)
    correlations[:n_members] = strengths * signs

    eigengene = rng.standard_normal((WGCNA_SAMPLES, 1))
    gene_noise = rng.standard_normal((WGCNA_SAMPLES, n_genes))
    background_noise = rng.standard_normal((WGCNA_SAMPLES, n_genes))
    module = eigengene * correlations + gene_noise * np.sqrt(1 - correlations**2)
    return module + WGCNA_BACKGROUND_SPREAD * background_noise


def _shares_of_trace(difference: np.ndarray) -> np.ndarray:
    trace = np.trace(difference)
    if trace == 0:
        return np.zeros(len(difference))
    return np.diag(difference) / trace


def _lowest_eigenvalue(matrix: np.ndarray) -> float:
    return np.linalg.eigvalsh(matrix)[0]


def _square_root(covariance: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(values)) @ vectors.T
