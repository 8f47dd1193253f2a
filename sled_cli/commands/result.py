"""What `sled_test` returns."""

import hashlib
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from warnings import warn

import numpy as np
import pandas as pd

from sled_cli.commands.run import Prepared, run_record
from sled_cli.config.base import ReportSettings
from sled_cli.errors import SledError, SledWarning, UsageError, listing
from sled_cli.execution.locks import alone_in
from sled_cli.formats.rows import cell_text
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.outputs.destination import Destination
from sled_cli.outputs.products import RUN, possible_run_files
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.wording import answer, best_test, ranked_modules, tests_of
from sled_cli.pipeline.checkpoints import Checkpoints, fingerprint_of
from sled_cli.pipeline.evidence import figure_data
from sled_cli.pipeline.outcomes import DIRECTIONS, Findings, Outcome
from sled_cli.pipeline.publish import publish

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class SledResult:
    """The tables are those of a result folder. With several settings, `p_value` is combined over them, and the
    other single values describe the setting with the smallest p-value."""

    results: pd.DataFrame = field(repr=False)
    modules: pd.DataFrame = field(repr=False)
    genes: pd.DataFrame = field(repr=False)
    dropped: pd.DataFrame = field(repr=False)
    warnings: list[str]
    gene_tests: pd.DataFrame | None = field(repr=False)
    _findings: Findings = field(repr=False)
    _prepared: Prepared = field(repr=False)
    _notices: Notices = field(repr=False)
    _input_genes: pd.Index = field(repr=False)
    _labelled: bool = field(repr=False)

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
        tested = pd.Series(best.fit.loading**2, [self._prepared.study.genes[gene] for gene in best.job.genes])
        values = tested.reindex([cell_text(gene) for gene in self._input_genes], fill_value=0.0).to_numpy()
        return pd.Series(values, self._input_genes, name="leverage") if self._labelled else values

    @property
    def null(self) -> np.ndarray:
        return self._best.null

    @property
    def nulls(self) -> dict[int, np.ndarray]:
        """Every test's null statistics, by its row of `results`."""
        return {row: outcome.null for row, outcome in self._findings.outcomes.items()}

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
        return self._findings.outcomes[tests_of(self.results, self._module)["p_value"].idxmin()]

    def save(
        self, folder: str | os.PathLike, force: bool = False, no_report: bool = False, figure_format: Any = None
    ) -> Path:
        """Write an ordinary result folder, as `sled run` does. `force` replaces another run, never other files."""
        path = Path(folder).expanduser()
        report = build(ReportSettings, {"no_report": no_report, "figure_format": figure_format})
        settings = replace(self._prepared.settings, no_report=report.no_report, figure_format=report.figure_format)
        # What is said of this folder is no part of the result, so it goes to a copy of the notices.
        notices = replace(self._notices, warnings=list(self.warnings), notes=list(self._notices.notes))
        inputs = [Path(entry["absolute_path"]) for entry in self._prepared.inputs.values()]
        destination = Destination(path, notices, bool(force), inputs)
        destination.require_free(possible_run_files(settings, list(ranked_modules(self.modules)["module"])))
        with alone_in(path, notices):
            earlier_work = Checkpoints(path).own_files()
            if not force and (earlier_work or destination.earlier_file(RUN)):
                raise SledError(f"{path} already holds a run. Use another folder, or force=True to replace it.")
            publish(destination, self._prepared.study, self._findings, self._stored.record, settings)
            for file in earlier_work:
                file.unlink()
        for message in notices.warnings[len(self.warnings) :]:
            warn(message, SledWarning, stacklevel=2)
        return path

    def plot(self, kind: str | None = None, module: str | None = None) -> "Figure":
        """One of the report's figures. By default, that of all modules for a screen, and else the top pairs."""
        from sled_cli.outputs.catalogue import drawings_of, screen_drawings
        from sled_cli.outputs.drawing import house_style

        ranked, run = ranked_modules(self.modules), self._stored
        chosen = ranked if module is None else ranked[ranked["module"] == module]
        if chosen.empty:
            raise UsageError(f"No tested module is named {module!r}. There are {listing(list(ranked['module']), 12)}.")
        row = best_test(self.results, chosen.iloc[0])
        data = next((data for data in run.figures if data.test == row), None)
        data = data or figure_data(self._prepared.study, row, self._findings.outcomes[row], [])
        drawings = (screen_drawings(run) if module is None else {}) | drawings_of(run, data)
        if kind is not None and kind not in drawings:
            raise UsageError(f"This result has no figure {kind!r}. Choose from {listing(list(drawings), 12)}.")
        with house_style():
            return drawings[kind or next(iter(drawings))].draw()

    def _repr_html_(self) -> str:
        from sled_cli.outputs.report import module_rows, templates

        content = {
            "answer": answer(self.results, self.modules),
            "modules": module_rows(self._stored),
            "warnings": self.warnings,
        }
        return templates().get_template("notebook.html").render(content)

    @property
    def _stored(self) -> StoredRun:
        """The data have no file, so their own checksum tells this run from others."""
        record, findings = run_record(self._prepared), self._findings
        identity = record["identity"] | {"values": hashlib.sha256(self._prepared.study.values.data).hexdigest()}
        record |= {
            "identity": identity,
            "fingerprint": fingerprint_of(identity),
            "python": True,
            "warnings": self.warnings,
        }
        return StoredRun(record, self.results, self.modules, self.genes, findings.figures, self.gene_tests)
