"""modules.tsv: a row for each module and method, with the p-value to publish."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
import pandas as pd

from sled_cli.outputs.tables import MODULE_COLUMNS
from sled_cli.outputs.wording import ranked_modules
from sled_cli.pipeline.adjustments import AdjustedModule
from sled_cli.pipeline.module_tests import ModuleKey, ModuleTest
from sled_cli.pipeline.result_rows import Count, Stories, Text
from sled_cli.pipeline.shapes import Story
from sled_cli.stats.description.overlap import representatives
from sled_cli.study.study import Module, Study


@dataclass(frozen=True, slots=True, kw_only=True)
class ModuleRow:
    """docs/outputs.md says what the columns mean."""

    module: str
    method: str
    description: str | None
    n_genes: int
    n_listed: int
    status: str

    n_settings: Count = np.nan
    p_value: float = np.nan
    q_value: float = np.nan
    p_fwer: float = np.nan
    fwer_method: Text = np.nan
    p_value_kind: Text = np.nan

    z_score: float = np.nan
    effect_size: float = np.nan
    change: Text = np.nan
    view: Text = np.nan
    pattern: Text = np.nan
    mean_abs_r_cases: float = np.nan
    mean_abs_r_controls: float = np.nan
    rms_change: float = np.nan
    contrast: Text = np.nan
    similar_to: None = None  # known only once the finished table has ranked the modules


def module_table(study: Study, rows: Sequence[ModuleRow]) -> pd.DataFrame:
    """The rows in their order, with `similar_to` added: a better-ranked module that has nearly the same genes.

    Under --remove-factors it has `variance_removed` too.
    """
    cells_of = attrgetter(*MODULE_COLUMNS)
    table = pd.DataFrame([cells_of(row) for row in rows], columns=MODULE_COLUMNS)
    similar_to = _similar_sets(study, list(ranked_modules(table)["module"]))
    table["similar_to"] = [similar_to.get(row.module) for row in rows]
    removed = {module.name: module.variance_removed for module in study.modules}
    if any(share is not None for share in removed.values()):
        table["variance_removed"] = np.array([removed[row.module] for row in rows], float)
    return table


def _similar_sets(study: Study, best_first: list[str]) -> dict[str, str]:
    """For each module that has nearly the genes of a better one, that one's name."""
    genes = {module.name: module.genes for module in study.modules}
    places = representatives([genes[name] for name in best_first])
    leaders = [best_first[place] for place in places]
    return {name: leader for name, leader in zip(best_first, leaders) if leader != name}


def module_rows(
    study: Study,
    methods: Sequence[str],
    tests: dict[ModuleKey, ModuleTest],
    adjusted: dict[ModuleKey, AdjustedModule],
    stories: Stories,
) -> list[ModuleRow]:
    """By module and then by method, the skipped modules too. `tests` and `adjusted` need only have the others."""
    rows = []
    for module, method in itertools.product(study.modules, methods):
        if module.skipped:
            rows.append(_skipped_row(module, method))
        else:
            key = (module.name, method)
            rows.append(_tested_row(module, tests[key], adjusted[key], stories))
    return rows


def _skipped_row(module: Module, method: str) -> ModuleRow:
    return ModuleRow(
        module=module.name,
        method=method,
        description=module.description,
        n_genes=len(module.genes),
        n_listed=module.listed,
        status=f"skipped: {module.skipped}",
    )


def _tested_row(module: Module, test: ModuleTest, adjusted: AdjustedModule, stories: Stories) -> ModuleRow:
    strongest = test.strongest
    change = strongest.description.change
    return ModuleRow(
        module=module.name,
        method=strongest.job.method,
        description=module.description,
        n_genes=len(module.genes),
        n_listed=module.listed,
        status="ok",
        n_settings=len(strongest.job.settings),
        p_value=test.p_value,
        q_value=adjusted.q_value,
        p_fwer=adjusted.p_fwer,
        fwer_method=adjusted.fwer_method,
        p_value_kind=test.overall.p_value_kind,
        z_score=strongest.z_score,
        effect_size=change.effect_size,
        change=change.word,
        **stories.get(strongest, Story())._asdict(),
        **strongest.description.sizes._asdict(),
        contrast=strongest.contrast.name,
    )
