"""An invented study with enough genes to tell what happened to all of them from what happened to a module."""

import numpy as np
import pandas as pd

from sled_cli.commands.api_arguments import read_arguments
from sled_cli.config.run import RunSettings
from sled_cli.notices import Notices
from sled_cli.study.loader import Loader

GROUPS = {"group_column": "group", "case": "ill", "control": "well"}
MODULE_SIZE = 20


class WideStudy:
    """Blocks of genes share a factor, from weakly to strongly, and the first five blocks are its modules."""

    def __init__(self, seed=0, n_samples=80, n_genes=400, n_cases=None):
        self.rng = np.random.default_rng(seed)
        n_blocks = n_genes // MODULE_SIZE
        factors = self.rng.normal(size=(n_samples, n_blocks)) * self.rng.uniform(0.5, 1.3, n_blocks)
        values = 10 + np.repeat(factors, MODULE_SIZE, axis=1) + self.rng.normal(size=(n_samples, n_genes))
        samples = pd.Index([f"S{number}" for number in range(n_samples)], name="sample")
        self.values = pd.DataFrame(values, samples).add_prefix("G")
        self.is_case = np.arange(n_samples) < (n_cases or n_samples // 2)
        self.sheet = pd.DataFrame({"group": np.where(self.is_case, "ill", "well")}, samples)
        blocks = self.values.columns.to_numpy().reshape(-1, MODULE_SIZE)
        self.modules = {f"m{number}": list(genes) for number, genes in enumerate(blocks[:5])}

    def add(self, by_sample, loading=0.7):
        """A factor on all genes."""
        self.values += np.outer(by_sample, loading * self.rng.normal(size=self.values.shape[1]))
        return self

    def with_hidden_factor(self):
        return self.add(self.rng.normal(size=len(self.is_case)) * np.where(self.is_case, 2.5, 1))

    def with_noisier_cases(self):
        self.values[self.is_case] += self.rng.normal(size=self.values[self.is_case].shape)
        return self

    def with_first_module_lost(self):
        genes = self.modules["m0"]
        self.values[genes] += 1.5 * self.rng.normal(size=(len(self.is_case), 1))
        self.values.loc[self.is_case, genes] = self.rng.permuted(
            self.values.loc[self.is_case, genes].to_numpy(), axis=0
        )
        return self

    def options(self, **changes):
        """Of `sled_test`, after the values."""
        return {"samples": self.sheet, "modules": self.modules} | GROUPS | changes

    def load(self, **changes):
        settings, given = read_arguments(RunSettings, self.values, None, self.options(**changes))
        notices = Notices()
        return Loader(settings, notices).study(settings, given=given), notices

    def failed(self, **changes):
        """Each failed check's message, by its name."""
        return {result.check: result.message for result in self.load(**changes)[0].checks if result.status == "warning"}

    def write(self):
        """Returns the flags that name the files."""
        self.values.T.rename_axis("gene").to_csv("x.tsv", sep="\t")
        self.sheet.to_csv("sheet.tsv", sep="\t")
        with open("sets.gmt", "w") as file:
            file.writelines("\t".join([name, "", *genes]) + "\n" for name, genes in self.modules.items())
        return (
            "--expression x.tsv --samples sheet.tsv --modules sets.gmt --group-column group --case ill --control well"
        )
