"""The thinned counts of the genes that are needed, in about three bytes for each that is not 0."""

from typing import Any, NamedTuple

import numpy as np

LARGEST_BYTE = 255
BYTES_PER_COUNT = 3


class _Piece(NamedTuple):
    """What one tile of the matrix had, as the arrays of a CSR matrix."""

    cells: np.ndarray  # the place of each of its rows, in rising order
    pointers: np.ndarray
    genes: np.ndarray
    counts: np.ndarray


class HeldCounts:
    """Cells have *places*: those of the first sample come first, and so on. Genes are numbered as in `genes`."""

    def __init__(self, genes: list[str], n_cells: np.ndarray) -> None:
        """`n_cells` is by sample."""
        self.genes = genes
        self._number_of = {gene: number for number, gene in enumerate(genes)}
        self._ends = np.cumsum([0, *n_cells])
        self.depths = np.zeros(self._ends[-1])  # by place, over all the file's genes
        self.is_seen = np.zeros((len(n_cells), len(genes)), bool)  # by sample: whether its level can test the gene
        self._pieces: list[_Piece] = []

    def numbers_of(self, genes: list[str]) -> np.ndarray:
        return np.array([self._number_of[gene] for gene in genes], int)

    def where_seen(self, genes: list[str]) -> np.ndarray:
        """`is_seen`, by sample and these genes."""
        return self.is_seen[:, self.numbers_of(genes)]

    def seen_anywhere(self) -> list[str]:
        """The genes that some level can test."""
        return [self.genes[number] for number in np.flatnonzero(self.is_seen.any(axis=0))]

    def add(self, places: np.ndarray, genes: np.ndarray, counts: Any) -> None:
        """`counts` is a CSR matrix of the cells at these rising `places`, by these `genes`. It is overwritten."""
        # A few large counts would double the size of all, so what they have beyond one byte is kept apart.
        excess = counts.copy()
        np.minimum(counts.data, LARGEST_BYTE, out=counts.data)
        excess.data -= counts.data
        excess.eliminate_zeros()
        self._store(places, genes, counts)
        self._store(places, genes, excess)

    def _store(self, places: np.ndarray, genes: np.ndarray, counts: Any) -> None:
        if not counts.nnz:
            return
        has_any = np.diff(counts.indptr) > 0
        piece = _Piece(
            cells=_narrowest(places[has_any]),
            pointers=_narrowest(np.append(counts.indptr[:-1][has_any], counts.nnz)),
            genes=_narrowest(genes)[counts.indices],
            counts=_narrowest(counts.data),
        )
        self._pieces.append(piece)

    def depths_of(self, sample: int) -> np.ndarray:
        return self.depths[self._ends[sample] : self._ends[sample + 1]]

    def counts_of(self, sample: int) -> Any:
        """A CSC matrix of the sample's cells by the genes. The two parts of a large count add up in it."""
        from scipy import sparse  # Slow to import, and most runs do not need it.

        first, stop = self._ends[sample : sample + 2]
        nothing = np.empty(0, np.uint8)
        cells = [nothing]
        genes = [nothing]
        counts = [nothing]
        for piece in self._pieces:
            low, high = np.searchsorted(piece.cells, (first, stop))
            pointers = piece.pointers[low : high + 1]
            stored = slice(pointers[0], pointers[-1])
            among_samples_cells = (piece.cells[low:high].astype(np.int64) - first).astype(np.int32)
            cells.append(np.repeat(among_samples_cells, np.diff(pointers).astype(np.intp)))
            genes.append(piece.genes[stored])
            counts.append(piece.counts[stored])
        entries = (np.concatenate(counts, dtype=np.int32), (np.concatenate(cells), np.concatenate(genes)))
        return sparse.csc_matrix(entries, shape=(stop - first, len(self.genes)))


def _narrowest(whole_numbers: np.ndarray) -> np.ndarray:
    return whole_numbers.astype(np.min_scalar_type(whole_numbers.max()))
