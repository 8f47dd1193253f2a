"""What the figures of one test are drawn from."""

from dataclasses import dataclass

import pandas as pd

from sled_cli.outputs.figure_data import FigureData


@dataclass(frozen=True)
class Finding:
    test: pd.Series  # its row of results.tsv
    p_value: float  # its module's, which allows for every setting and contrast
    genes: pd.DataFrame  # its part of genes.tsv, by rank, with a `label` for each gene
    data: FigureData
    title: str
    cases: str  # the groups' names, short enough for a label
    controls: str

    def matrix_genes(self) -> pd.DataFrame:
        """The genes of the matrices in `data`, indexed by their places there. Those with leverage come first."""
        return self.genes.iloc[self.data.ranks].reset_index(drop=True)
