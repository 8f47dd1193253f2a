"""Real samples in random groups that are then measured differently. A study's number picks its background and set."""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.data import backgrounds, chosen_genes, count_backgrounds, gene_set, standardised
from sled_cli.stats.preparation.counts import size_factors

SET_SIZE = 40
# Three backgrounds, each with tight and loose sets.
N_KINDS = 6
# Sets are chosen among genes with this median count.
EXPRESSED = 10
# Beside its set, a study of counts holds this many of its background's genes, for speed.
OTHER_GENES = 1000


def kind_of(number, names):
    """A background's name, and whether the set is tight."""
    background, is_loose = divmod(number % N_KINDS, 2)
    return list(names)[background], not is_loose


class VisitStudy:
    """Each real sample is a subject. A visit adds as much variance again, half of it with the genes' real correlation.

    With `leaving`, that many genes have no tie to the others in the cases.
    """

    genes = None

    def __init__(self, number, leaving=0):
        self.rng = np.random.default_rng([9, number])
        self.background = self.rng.permutation(gene_set(self.rng, *kind_of(number, backgrounds()), SET_SIZE))
        self.leaving = leaving
        self.options = {"subject": "subject"}
        self.sheet = pd.DataFrame()

    def _add(self, group, n_subjects, visits, first_subject):
        """`visits` is one number, or several to choose among."""
        subjects = first_subject + np.arange(n_subjects)
        counts = self.rng.choice(np.atleast_1d(visits), n_subjects)
        added = pd.DataFrame({"subject": np.repeat(subjects, counts), "group": group})
        self.sheet = pd.concat([self.sheet, added], ignore_index=True)

    def nested(self, case_visits, control_visits, sizes=(24, 24)):
        self._add("case", sizes[0], case_visits, self._n_subjects)
        self._add("control", sizes[1], control_visits, self._n_subjects)
        return self

    def paired(self, case_visits, control_visits, size=30):
        first_subject = self._n_subjects
        self._add("case", size, case_visits, first_subject)
        self._add("control", size, control_visits, first_subject)
        return self

    def in_batches(self, count):
        """Each sample's is random, so most subjects span several."""
        self.sheet["batch"] = [f"b{batch}" for batch in self.rng.integers(count, size=len(self.sheet))]
        self.options["covariates"] = "batch"
        return self

    def three_groups(self, *visits):
        for group, n_visits in zip("abc", visits):
            self._add(group, 20, n_visits, self._n_subjects)
        self.options["groups"] = "a,b,c"
        return self

    def along_a_trait(self, fewest, most):
        """The older a subject, the more visits."""
        ages = np.sort(self.rng.uniform(20, 80, 60))
        expected = np.linspace(fewest, most, len(ages))
        counts = np.clip(np.round(expected + self.rng.normal(size=len(ages))), fewest, most).astype(int)
        subjects = np.repeat(np.arange(len(ages)), counts)
        self.sheet = pd.DataFrame({"subject": subjects, "age": ages[subjects], "group": "none"})
        self.options["trait"] = "age"
        return self

    def in_two_tissues(self, many, few):
        """The cases have more visits in one, and the controls in the other."""
        for tissue, visits in (("liver", (many, few)), ("lung", (few, many))):
            first_row = len(self.sheet)
            self._add("case", 24, visits[0], 0)
            self._add("control", 24, visits[1], 24)
            self.sheet.loc[first_row:, "tissue"] = tissue
        self.options["by"] = "tissue"
        return self

    @property
    def _n_subjects(self):
        return self.sheet.subject.max() + 1 if len(self.sheet) else 0

    def draw(self):
        """Samples by genes."""
        subjects = self.sheet.subject.to_numpy()
        n_real = len(self.background)
        correlated = self.rng.normal(size=(len(subjects), n_real)) @ self.background / np.sqrt(n_real)
        values = self.background[subjects] + (correlated + self.rng.normal(size=correlated.shape)) / np.sqrt(2)

        is_case = (self.sheet.group == "case").to_numpy()
        untied = self.rng.normal(size=(n_real, self.leaving))[subjects]
        untied += self.rng.normal(size=untied.shape)
        values[is_case, : self.leaving] = untied[is_case]
        return values


@cache
def _expressed_genes(name, by_totals):
    """Their columns, and their standardised logs, normalised by totals or by size factors."""
    counts = count_backgrounds()[name]
    columns = np.flatnonzero(np.median(counts, axis=0) >= EXPRESSED)
    depths = counts.sum(axis=1) if by_totals else size_factors(counts)
    return columns, standardised(np.log((counts[:, columns] + 0.5) / depths[:, None]))


class CountStudy:
    """All of a background's samples, with the set's genes first. With `leaving`, that many of them lose their ties."""

    def __init__(self, number, leaving=0, case_share=0.5, tight_by_totals=True):
        self.rng = np.random.default_rng([10, number])
        name, tight = kind_of(number, count_backgrounds())
        counts = count_backgrounds()[name]
        expressed, scores = _expressed_genes(name, tight_by_totals)
        in_set = expressed[chosen_genes(self.rng, scores, tight, SET_SIZE)]
        others = self.rng.permutation(np.setdiff1d(np.arange(counts.shape[1]), in_set))[:OTHER_GENES]
        self.counts = self.rng.permutation(counts[:, np.concatenate([in_set, others])])
        self.is_case = np.arange(len(counts)) < round(case_share * len(counts))
        self.sheet = pd.DataFrame({"group": np.where(self.is_case, "case", "control")})
        self.genes = [f"G{column}" for column in range(SET_SIZE)]
        self.options = {"transform": "counts"}
        self._untie(leaving)

    def _untie(self, n_genes):
        """Each of these genes trades counts among cases of like depth."""
        cases = np.flatnonzero(self.is_case)
        by_depth = cases[np.argsort(self.counts[cases].sum(axis=1))]
        for gene in range(n_genes):
            for alike in np.array_split(by_depth, 4):
                self.counts[alike, gene] = self.rng.permutation(self.counts[alike, gene])

    def _thin(self, chances, everyone):
        """`chances` is by sample, by gene or both, and applies to the cases unless to `everyone`."""
        is_thinned = (self.is_case | everyone)[:, None]
        self.counts = self.rng.binomial(self.counts, np.where(is_thinned, chances, 1))
        return self

    def shallower(self, share, everyone=False):
        return self._thin(share, everyone)

    def varying_depth(self, fold, everyone=False):
        return self._thin(fold ** -self.rng.random((len(self.counts), 1)), everyone)

    def lower_expression(self, least, most, everyone=False):
        chances = np.ones(self.counts.shape[1])
        chances[:SET_SIZE] = 1 / self.rng.uniform(least, most, SET_SIZE)
        return self._thin(chances, everyone)

    def three_groups(self):
        """The cases are one of them."""
        others = self.rng.permutation(np.resize(["b", "c"], len(self.is_case)))
        self.sheet["group"] = np.where(self.is_case, "a", others)
        self.options["groups"] = "a,b,c"
        return self

    def along_a_trait(self, fold):
        """Depth falls with age."""
        share_of_life = self.rng.random(len(self.counts))
        self.sheet["age"] = 20 + 60 * share_of_life
        self.options["trait"] = "age"
        return self._thin(fold ** -share_of_life[:, None], everyone=True)

    def draw(self):
        """Samples by genes."""
        return pd.DataFrame(self.counts).add_prefix("G")
