"""The pairs that changed among a finding's top genes, for edges.tsv."""

import numpy as np

from sled_cli.outputs.figure_data import EDGE_CORRELATION, EDGE_SHIFT
from sled_cli.pipeline.outcomes import Outcome
from sled_cli.stats.correlation import correlation_matrix
from sled_cli.stats.description.leverage import Ranking
from sled_cli.study.study import Study

EDGE_GENES = 500
EDGE_COLUMNS = [
    "source", "target", "interaction", "r_cases", "r_controls", "difference", "module", "significant", "source_symbol",
    "target_symbol", "method", "contrast",
]  # fmt: skip


def edges_of(study: Study, outcome: Outcome, significant: bool) -> list[tuple]:
    if outcome.fit.loading is None:
        return []
    ranking = Ranking(outcome.fit.loading)
    genes = outcome.job.genes[ranking.order[: min(ranking.n_selected, EDGE_GENES)]]
    left, right = np.triu_indices(len(genes), 1)
    cases, controls = (
        correlation_matrix(group, outcome.setting.relation.estimator)[left, right]
        for group in outcome.groups(study.values, genes)
    )
    in_cases, in_controls = np.abs(cases) > EDGE_CORRELATION, np.abs(controls) > EDGE_CORRELATION
    kinds = np.select(
        [
            np.abs(cases - controls) < EDGE_SHIFT,
            in_cases & ~in_controls,
            in_controls & ~in_cases,
            in_cases & (cases * controls < 0),
        ],
        ["", "gained", "lost", "reversed"],
        "shifted",
    )
    symbols = study.symbols or [""] * len(study.genes)
    edges = []
    for pair in np.argsort(-np.abs(cases - controls), kind="stable"):
        if kinds[pair]:
            source, target = genes[left[pair]], genes[right[pair]]
            edges.append((
                study.genes[source], study.genes[target], str(kinds[pair]), cases[pair], controls[pair],
                cases[pair] - controls[pair], outcome.job.module, significant,
                symbols[source] or None, symbols[target] or None, outcome.job.method, outcome.contrast.name,
            ))  # fmt: skip
    return edges
