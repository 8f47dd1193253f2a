"""Rejection rates with no true difference in co-expression. Usage: validity [REPETITIONS] [NAME...]

A row's repetitions are dealt evenly to the three studies, with tight and loose sets of 40 genes.
"""

import itertools
import sys

import numpy as np
import pandas as pd

from benchmarks.data import b_lineage, backgrounds, gene_set, module_values, standardised
from benchmarks.trials import p_value, plan_for, repeated

SETS = list(itertools.product(backgrounds(), (True, False)))
MODULES = module_values(b_lineage())


class Trial:
    """Real samples in random groups. Each step adds one complication, and the options that answer it."""

    def __init__(self, number, sizes=(36, 36), n_genes=40):
        self.rng, self.options = np.random.default_rng([1, number]), {}
        self.values = self.rng.permutation(gene_set(self.rng, *SETS[number % len(SETS)], n_genes))[: sum(sizes)]
        self.is_case = np.arange(sum(sizes)) < sizes[0]
        self.sheet = pd.DataFrame({"group": np.where(self.is_case, "case", "control")})

    def using(self, **options):
        self.options |= options
        return self

    def _effects(self, columns):
        self.values += columns @ self.rng.normal(size=(columns.shape[1], self.values.shape[1]))

    def _covariates(self, **columns):
        self.sheet = self.sheet.assign(**columns)
        return self.using(covariates=[*self.options.get("covariates", []), *columns])

    def shifted(self, group=None):
        group, n_genes = self.is_case if group is None else group, self.values.shape[1]
        self.values[group] = self.values[group] * self.rng.uniform(0.5, 2, n_genes) + self.rng.normal(size=n_genes)
        return self

    def batches(self):
        """18 batches of 4, most of whose samples are of one group."""
        batch = np.argsort(np.argsort(self.is_case + self.rng.normal(0, 0.45, len(self.is_case)))) // 4
        self._effects(batch[:, None] == np.unique(batch))
        return self._covariates(batch=[f"b{number}" for number in batch])

    def spreads(self, count=1):
        """Covariates five times as wide in the cases."""
        columns = self.rng.normal(size=(len(self.values), count)) * np.where(self.is_case, 5, 1)[:, None]
        self._effects(columns)
        return self._covariates(**{f"x{number}": column for number, column in enumerate(columns.T)})

    def gaps(self, lowness=0.0, marker=np.nan):
        """25% in the cases and 3% in the controls."""
        scores = lowness * standardised(self.values) + (1 - lowness**2) ** 0.5 * self.rng.normal(size=self.values.shape)
        self.values[scores < np.where(self.is_case, -0.674, -1.881)[:, None]] = marker
        return self.using(missing="impute")

    def zeros(self):
        self.values += 25
        return self.gaps(0.7, 0).using(missing_value=0)

    def heavy(self):
        """Each sample is scaled as in a multivariate t with 4 degrees of freedom."""
        self.values /= np.sqrt(self.rng.chisquare(4, (len(self.values), 1)) / 4)
        return self

    def outlying(self):
        """A real module in which a few samples stand far out."""
        self.values = self.rng.permutation(MODULES[self.rng.choice(["purple", "magenta"])])[: len(self.values)]
        return self.using(sparsity=0.4)

    def repeated(self, times):
        """Each sample becomes a subject, measured again with noise of half its spread."""
        subjects = np.repeat(np.arange(len(self.values)), times)
        self.values = self.values[subjects] + 0.5 * self.rng.normal(size=(len(subjects), self.values.shape[1]))
        self.sheet, self.is_case = self.sheet.loc[subjects].reset_index(names="subject"), self.is_case[subjects]
        return self.using(subject="subject")

    def three_groups(self, differing=False):
        """12, 24 and 36 samples, the first with other means and spreads, and perhaps with a new factor."""
        self.sheet["group"] = np.repeat(["c", "a", "b"], [12, 24, 36])
        first = (self.sheet.group == "c").to_numpy()
        self.values[first] += differing * 2 * self.rng.normal(size=(12, 1))
        return self.shifted(first).using(groups="a,b,c", pair=differing)

    def trait(self):
        """Skewed and with ties. Means and spreads follow it."""
        trait = np.round(3 * self.rng.lognormal(0, 0.8, len(self.values)))
        self.values *= np.exp(np.outer(np.log1p(trait), self.rng.normal(0.2, 0.2, self.values.shape[1])))
        self._effects(standardised(np.column_stack([trait, np.log1p(trait)])))
        self.sheet["age"] = trait
        return self.using(trait="age")

    def tissues(self):
        """Every subject in two levels, and most in a third."""
        self.repeated(3)
        self.sheet["tissue"] = np.tile(["x", "y", "z"], len(self.values) // 3)
        self._effects(pd.get_dummies(self.sheet.tissue).to_numpy(float))
        kept = (self.sheet.tissue != "z").to_numpy() | (self.rng.random(len(self.values)) < 0.8)
        self.values, self.sheet = self.values[kept], self.sheet[kept].reset_index(drop=True)
        return self.using(by="tissue")

    def levels(self, count):
        """The same samples in each, but dealt to the groups anew, so that the levels' tests are independent."""
        self.values = np.vstack([self.rng.permutation(self.values) for _ in range(count)])
        self.sheet = pd.concat([self.sheet.assign(level=f"l{level}") for level in range(count)], ignore_index=True)
        return self.using(by="level")


def whitened(trial, **options):
    return trial.using(whiten="on", method="sled", **options)


ROWS = {
    "shifted means and spreads": lambda n: Trial(n, (30, 30)).shifted().using(method="sled,adaptive,gsca,gsnca,dgca"),
    "shifted, 15 against 60": lambda n: Trial(n, (15, 60)).shifted(),
    "150 genes": lambda n: Trial(n, (30, 30), 150).shifted(),
    "whitened": lambda n: whitened(Trial(n, (30, 30)).shifted()),
    "leaning batches": lambda n: Trial(n).batches(),
    "a covariate of unequal spread": lambda n: Trial(n).spreads(),
    "gaps at random": lambda n: Trial(n).gaps(),
    "gaps at the lowest values": lambda n: Trial(n).gaps(1),
    "zeros, mostly at low values": lambda n: Trial(n).zeros(),
    "outlying samples, 8 against 8": lambda n: Trial(n, (8, 8)).outlying(),
    "outlying samples, 16 against 16": lambda n: Trial(n, (16, 16)).outlying(),
    "heavy tails, 8 against 8": lambda n: Trial(n, (8, 8)).heavy(),
    "three groups": lambda n: Trial(n).three_groups(),
    "a pair beside a group that differs": lambda n: Trial(n).three_groups(differing=True),
    "a trait": lambda n: Trial(n, (45, 45)).trait(),
    "levels that share subjects": lambda n: Trial(n, (16, 24)).tissues(),
    "six levels": lambda n: Trial(n, (20, 20)).levels(6),
    "sparsity auto": lambda n: Trial(n).using(sparsity="auto", method="sled"),
    "whitened, batches": lambda n: whitened(Trial(n).batches()),
    "whitened, a covariate": lambda n: whitened(Trial(n).spreads()),
    "whitened, gaps": lambda n: whitened(Trial(n).gaps()),
    "batches and gaps": lambda n: Trial(n).batches().gaps(),
    "a covariate and gaps": lambda n: Trial(n).spreads().gaps(),
    "batches and a covariate": lambda n: Trial(n).batches().spreads(),
    "whitened, heavy tails": lambda n: whitened(Trial(n).heavy()),
    "whitened, Spearman": lambda n: whitened(Trial(n, (30, 30)).shifted(), correlation="spearman"),
    "whitened, bicor, adjacency": lambda n: whitened(Trial(n, (30, 30)), correlation="bicor", relation="adjacency"),
    "whitened, covariance": lambda n: whitened(Trial(n, (30, 30)), relation="covariance"),
    "Spearman, five covariates": lambda n: Trial(n).spreads(5).using(correlation="spearman"),
    "outlying, 16 subjects against 16": lambda n: Trial(n, (16, 16)).outlying().repeated(3),
}


def p_values(task):
    trial = ROWS[task[0]](task[1])
    options = {"method": "sled,adaptive"} | trial.options
    n_methods, first = len(options["method"].split(",")), options.pop("pair", False)
    plan = plan_for(trial.values, trial.sheet, task[1], **options)
    return {
        plan.jobs[index].method: p_value(plan, index) for index in range(first * n_methods, (first + 1) * n_methods)
    }


def main(arguments):
    count = int(arguments.pop(0)) if arguments and arguments[0].isdecimal() else 2004
    print(f"{count} repetitions a row: rejected at 0.05, at 0.01, and at 0.05 in the worst of the six kinds of set")
    for name in ROWS:
        if not arguments or name in arguments:
            table = pd.DataFrame(repeated(p_values, [(name, number) for number in range(count)]))
            worst = (table <= 0.05).groupby(table.index % len(SETS)).mean().max()
            rates = (
                f"{method} {(p <= 0.05).mean():.3f} {(p <= 0.01).mean():.3f} {worst[method]:.3f}"
                for method, p in table.items()
            )
            print(f"{name:<36}", "   ".join(rates), flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
