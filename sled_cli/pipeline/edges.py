"""edges.tsv: the pairs that changed in a detailed test, each with its p-value."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.figure_data import edge_bars
from sled_cli.pipeline.gene_tables import gene_names
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.change import top_genes
from sled_cli.stats.methods.adaptive.features import scans_pairs
from sled_cli.stats.methods.largest_pair import PairTests
from sled_cli.stats.methods.method import Engine
from sled_cli.study.study import Study

EDGE_COLUMNS = [
    "source", "target", "interaction", "r_cases", "r_controls", "difference", "module", "significant",
    "source_symbol", "target_symbol", "method", "contrast", "p_value", "called",
]  # fmt: skip
# The pairs grow with the square of the genes, so only the top ones are listed, and the genes of the best called pairs.
EDGE_GENES = 500
MOST_FURTHER_PAIRS = 500
# Blocks of the run's own relabellings. Each costs the square of the genes, so a large module gets fewer.
MOST_BLOCKS = 10
LARGE_MODULE = 500
BLOCKS_FOR_A_CONTRAST = 2
# Most modules have no striking pair, and stop within the first few.
RELABELLINGS_AT_ONCE = 20


def edges_of(study: Study, outcome: Outcome, significant: bool, engine: Engine) -> pd.DataFrame:
    """The largest change first. The outcome must have a loading. `significant` is its module's verdict."""
    assert outcome.fit.loading is not None
    top = top_genes(outcome.fit.loading, EDGE_GENES)
    tests = tests_of_pairs(study, outcome, engine)
    members = top
    if significant and tests:
        members = np.concatenate([top, np.setdiff1d(_genes_of_best_pairs(tests), top)])

    left, right = np.triu_indices(len(members), 1)
    genes = outcome.genes[members]
    groups = outcome.data_in(study).groups(members)
    estimator = outcome.setting.relation.estimator
    r_cases, r_controls = (correlation_matrix(group, estimator)[left, right] for group in groups)
    of_pairs = np.full(len(left), np.nan) if tests is None else tests.p_values[members[left], members[right]]
    is_called = significant & (of_pairs <= SIGNIFICANCE)
    shifts = np.abs(r_cases - r_controls)
    bars = edge_bars(outcome.setting.of_donors)
    is_listed = is_called | ((right < len(top)) & (shifts >= bars.shift))
    largest_first = np.argsort(-shifts, kind="stable")
    pairs = largest_first[is_listed[largest_first]]

    ids, symbols = gene_names(study)
    sources = genes[left[pairs]]
    targets = genes[right[pairs]]
    columns = {
        "source": ids[sources],
        "target": ids[targets],
        "interaction": _interactions(r_cases[pairs], r_controls[pairs], bars.correlation),
        "r_cases": r_cases[pairs],
        "r_controls": r_controls[pairs],
        "difference": (r_cases - r_controls)[pairs],
        "module": outcome.job.module,
        "significant": significant,
        "source_symbol": symbols[sources],
        "target_symbol": symbols[targets],
        "method": outcome.job.method,
        "contrast": outcome.contrast.name,
        "p_value": of_pairs[pairs],
        "called": is_called[pairs],
    }
    return pd.DataFrame(columns, columns=EDGE_COLUMNS)


def tests_of_pairs(study: Study, outcome: Outcome, engine: Engine) -> PairTests | None:
    """None if there are too many. Bonferroni's rule allows for the choice of contrast."""
    job = outcome.job
    if not scans_pairs(len(outcome.genes)):
        return None
    tests = outcome.data_in(study).pair_tests(outcome.setting.relation.estimator, engine, _relabellings(outcome))
    return tests._replace(p_values=np.minimum(tests.p_values * len(job.comparison.contrasts), 1))


def _relabellings(outcome: Outcome) -> Iterator[np.ndarray]:
    # An enumeration is in no random order, so it could not be stopped early.
    relabellings = replace(outcome.job.relabellings, exact=False)
    most_blocks = MOST_BLOCKS
    if len(outcome.genes) > LARGE_MODULE:
        most_blocks = min(most_blocks, BLOCKS_FOR_A_CONTRAST * len(outcome.job.comparison.contrasts))
    for block in range(min(relabellings.n_blocks, most_blocks)):
        is_case = outcome.contrast.cases_in(relabellings.labels(block))
        yield from np.split(is_case, range(RELABELLINGS_AT_ONCE, len(is_case), RELABELLINGS_AT_ONCE))


def _genes_of_best_pairs(tests: PairTests) -> np.ndarray:
    called = np.argwhere(np.triu(tests.p_values <= SIGNIFICANCE, 1))
    best_first = np.argsort(-tests.changes[called[:, 0], called[:, 1]], kind="stable")
    return np.unique(called[best_first[:MOST_FURTHER_PAIRS]])


def _interactions(r_cases: np.ndarray, r_controls: np.ndarray, least: float) -> np.ndarray:
    in_cases = np.abs(r_cases) > least
    in_controls = np.abs(r_controls) > least
    conditions = {
        "gained": in_cases & ~in_controls,
        "lost": in_controls & ~in_cases,
        "reversed": in_cases & in_controls & (r_cases * r_controls < 0),
    }
    return np.select(list(conditions.values()), list(conditions), default="shifted")
