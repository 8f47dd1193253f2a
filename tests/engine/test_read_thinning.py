import numpy as np
from scipy import sparse, stats

from sled_cli.engine.read_thinning import Chances, Keys, thin_reads


def thin(counts, of_rows, of_columns, groups=None):
    rng = np.random.default_rng(0)
    keys = Keys(*(rng.integers(2**64, size=size, dtype=np.uint64) for size in counts.shape))
    groups = np.zeros(len(counts), np.int64) if groups is None else groups
    matrix = sparse.csr_matrix(counts.astype(np.int64))
    chances = Chances(np.asarray(of_rows, float), groups, np.array(of_columns, float))
    thin_reads(matrix.indptr.astype(np.int64), matrix.indices, matrix.data, chances, keys)
    return matrix.toarray()


def test_what_is_kept_is_binomial_and_independent_between_genes_and_cells():
    kept = thin(np.full((20_000, 4), 6), np.full(20_000, 0.6), [[0.5] * 4])
    expected = stats.binom.pmf(np.arange(7), 6, 0.3) * kept.size
    assert stats.chisquare(np.bincount(kept.ravel(), minlength=7), expected).pvalue > 0.001
    neighbours = np.corrcoef(np.hstack([kept[1:], kept[:-1]]).T)
    assert np.abs(neighbours - np.eye(8)).max() < 0.03


def test_each_cell_takes_the_chances_of_its_own_group():
    kept = thin(np.full((2, 2), 1000), [1, 1], [[1, 0], [0, 1]], groups=np.array([1, 0]))
    assert kept.tolist() == [[0, 1000], [1000, 0]]
