"""The test as one Python call."""

import os
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.commands.run import prepare_study, run_in_memory
from sled_cli.config import RunSettings
from sled_cli.errors import UsageError
from sled_cli.formats.rows import cell_text
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.outputs.wording import tests_of
from sled_cli.pipeline.outcomes import DIRECTIONS, Outcome
from sled_cli.study.gene_sets import GeneSetFile
from sled_cli.study.loader import Given, Loader
from sled_cli.study.sheet import Sheet

COMMAND_ONLY = {"expression", "group_column", "case", "control", "out", "shard", "dry_run", "layer", "worksheet"}


@dataclass(frozen=True)
class SledResult:
    """The tables are those of a result folder. With several settings, `p_value` is combined over them, and the
    other single values describe the setting with the smallest p-value."""

    results: pd.DataFrame = field(repr=False)
    modules: pd.DataFrame = field(repr=False)
    genes: pd.DataFrame = field(repr=False)
    dropped: pd.DataFrame = field(repr=False)
    warnings: list[str]
    _outcomes: dict[int, Outcome] = field(repr=False)
    _input_genes: pd.Index = field(repr=False)
    _tested_genes: list[str] = field(repr=False)
    _labelled: bool = field(repr=False)
    gene_tests: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def statistic(self) -> float:
        return self._best.statistic

    @property
    def p_value(self) -> float:
        return float(self._module["p_value"])

    @property
    def direction(self) -> str | None:
        return DIRECTIONS[self._best.fit.sign]

    @property
    def leverage(self) -> pd.Series | np.ndarray | None:
        """In the order of the input's genes, 0 for those left out: a Series for DataFrames, an array for arrays."""
        best = self._best
        if best.fit.loading is None:
            return None
        tested = pd.Series(best.fit.loading**2, [self._tested_genes[gene] for gene in best.job.genes])
        values = tested.reindex([cell_text(gene) for gene in self._input_genes], fill_value=0.0).to_numpy()
        return pd.Series(values, self._input_genes, name="leverage") if self._labelled else values

    @property
    def null(self) -> np.ndarray:
        return self._best.null

    @property
    def nulls(self) -> dict[int, np.ndarray]:
        """Every test's null statistics, by its row of `results`."""
        return {row: outcome.null for row, outcome in self._outcomes.items()}

    @property
    def _module(self) -> pd.Series:
        tested = self.modules[self.modules["p_value"].notna()]
        if len(tested) > 1:
            raise UsageError(
                "Several modules or methods were tested, so there is no one value. Use .modules and .results."
            )
        return tested.iloc[0]

    @property
    def _best(self) -> Outcome:
        return self._outcomes[tests_of(self.results, self._module)["p_value"].idxmin()]


def sled_test(cases: Any, controls: Any, **options: Any) -> SledResult:
    """Test two samples-by-genes arrays or DataFrames. Options are named as the flags of `sled run`.

    `samples` may also be a DataFrame indexed by sample, and `module` a list of genes. Nothing is printed or written.
    """
    if stray := sorted(COMMAND_ONLY & {name for name, value in options.items() if value is not None}):
        raise UsageError(
            f"{', '.join(stray)}: only for the command line. sled_test reads two matrices and writes nothing."
        )
    sheet = options.pop("samples") if isinstance(options.get("samples"), pd.DataFrame) else None
    is_list = not isinstance(options.get("module"), str | os.PathLike | None)
    genes = [cell_text(gene) for gene in options.pop("module")] if is_list else None
    settings, notices = build(RunSettings, options), Notices()
    if is_list and settings.modules:
        raise UsageError("Give module (one gene list) or modules (many sets), not both.")
    loader = Loader(settings, notices)
    study = loader.study(
        settings,
        given=Given(
            {"cases": cases, "controls": controls},
            None if sheet is None else Sheet.from_frame(sheet),
            None if genes is None else GeneSetFile.of("module", genes),
        ),
    )
    findings = run_in_memory(prepare_study(loader, study, settings, settings.workers or 1), notices)
    axis = 0 if settings.genes_in == "rows" else 1
    frame = next((data for data in (cases, controls) if isinstance(data, pd.DataFrame)), None)
    input_genes = pd.RangeIndex(np.shape(cases)[axis]) if frame is None else frame.axes[axis].to_flat_index().unique()
    dropped = pd.DataFrame(notices.left_out, columns=["kind", "name", "reason"])
    tables = (findings.results, findings.modules, findings.genes, dropped)
    return SledResult(
        *tables, notices.warnings, findings.outcomes, input_genes, study.genes, frame is not None, findings.gene_tests
    )
