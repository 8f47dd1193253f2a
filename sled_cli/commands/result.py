"""What `sled_test` returns."""

import hashlib
import os
import textwrap
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from warnings import warn

import numpy as np
import pandas as pd

from sled_cli.commands.run import Prepared, run_record
from sled_cli.config.base import ReportSettings
from sled_cli.config.run import RunSettings
from sled_cli.errors import SledError, SledWarning, UsageError, counted, listing
from sled_cli.execution.locks import alone_in
from sled_cli.formats.rows import cell_text
from sled_cli.notices import Notices
from sled_cli.options import build
from sled_cli.outputs.destination import Destination
from sled_cli.outputs.figure_data import FigureData
from sled_cli.outputs.products import RUN, possible_run_files
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.wording import answer, best_test, one_line, ranked_modules, tests_of, where_title
from sled_cli.pipeline.checkpoints import Checkpoints, fingerprint_of
from sled_cli.pipeline.evidence import figure_data
from sled_cli.pipeline.network import Network, network_of
from sled_cli.pipeline.outcomes import DIRECTIONS, Findings, Outcome
from sled_cli.pipeline.publish import publish

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

REPR_WIDTH = 100


@dataclass(frozen=True, repr=False)
class SledResult:
    """What `sled_test` found. A notebook shows it as its summary.

    `p_value`, `statistic`, `direction`, `null` and `leverage` are single values of one module and one method. With
    several settings or contrasts, `p_value` is combined over them, and the others describe the best test: the one with
    the smallest p-value, or the first of those that tie. With several modules or methods, all five raise UsageError:
    use the tables, which are those of a result folder.

    Attributes
    ----------
    results : DataFrame
        A row for each test: each module, method, setting and contrast. A skipped module has NaN for its p-value, and
        the reason in `status`.
    modules : DataFrame
        A row for each module and method, with the p-values to publish: `p_value`, `q_value` and `p_fwer`.
    genes : DataFrame
        A row for each gene of each sLED or adaptive test, by falling `leverage`. It is empty for the other methods.
    dropped : DataFrame
        The `kind`, `name` and `reason` of whatever was left out, such as a gene, a sample or a module.
    warnings : list of str
        What the command would have warned of. `sled_test` has also raised each as a SledWarning.
    gene_tests : DataFrame or None
        Each gene's own `p_value`, `q_value` and `change`, if the methods include "adaptive".
    """

    results: pd.DataFrame
    modules: pd.DataFrame
    genes: pd.DataFrame
    dropped: pd.DataFrame
    warnings: list[str]
    gene_tests: pd.DataFrame | None
    _findings: Findings
    _prepared: Prepared
    _notices: Notices
    _input_genes: pd.Index  # in the caller's order
    _labelled: bool  # whether those are names, and not an array's positions

    @property
    def notes(self) -> list[str]:
        """What the command would have said it understood and did, such as what evening gave up."""
        return list(self._notices.notes)

    @property
    def checks(self) -> pd.DataFrame:
        """checks.tsv: each `check` of the study, with its `status`, `value` and `message`."""
        return self._findings.checks

    @property
    def background(self) -> pd.DataFrame | None:
        """background.tsv: the `tightness` and `z_score` of each module and decoy. None if there are no decoys."""
        return self._findings.background

    @property
    def edges(self) -> pd.DataFrame:
        """edges.tsv: the pairs that changed in each detailed module, with a `p_value` that allows for all its pairs."""
        return self._network.edges

    @property
    def nodes(self) -> pd.DataFrame:
        """nodes.tsv: a row for each gene of `edges`."""
        return self._network.nodes

    @cached_property
    def _network(self) -> Network:
        """It takes permutations of its own, so it is made only if it is wanted."""
        return network_of(self._prepared.study, self._findings)

    @property
    def statistic(self) -> float:
        """The observed statistic of the best test. For sLED, it is the sparse leading eigenvalue of D or of -D."""
        return self._best.statistic

    @property
    def p_value(self) -> float:
        """The module's p-value, which allows for all the settings and contrasts that were tried."""
        return float(self._module["p_value"])

    @property
    def direction(self) -> str | None:
        """Either "higher_in_cases" or "higher_in_controls", for pairs of genes whose loadings share a sign.

        It is None for identical groups, and for a method whose statistic has no direction.
        """
        return DIRECTIONS[self._best.fit.sign]

    @property
    def leverage(self) -> pd.Series | np.ndarray | None:
        """Each gene's share of the difference in the best test: the square of its loading.

        It has shape (n_genes,), in the order of the input's genes, with 0 for those that were left out. It sums to 1,
        unless the groups are identical. It is an array if the input was arrays, and otherwise a Series by gene. For
        files, that has only the genes that were used. It is None for a method that names no genes.
        """
        best = self._best
        if best.fit.loading is None:
            return None
        tested_ids = [self._prepared.study.genes[gene] for gene in best.genes]
        input_ids = [cell_text(gene) for gene in self._input_genes]
        by_tested_id = pd.Series(best.fit.loading**2, tested_ids)
        values = by_tested_id.reindex(input_ids, fill_value=0.0).to_numpy()
        if not self._labelled:
            return values
        return pd.Series(values, self._input_genes, name="leverage")

    @property
    def null(self) -> np.ndarray:
        """The best test's statistic under each relabelling, of shape (n_permutations,).

        There are fewer than were asked for if the design allows no more, or if `stop_after` ended the test.
        """
        return self._best.null

    @property
    def nulls(self) -> dict[int, np.ndarray]:
        """Every test's null statistics, each of shape (n_permutations,), by its row of `results`."""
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
        row = tests_of(self.results, self._module)["p_value"].idxmin()
        return self._findings.outcomes[row]

    def save(
        self, folder: str | os.PathLike, force: bool = False, no_report: bool = False, figure_format: Any = None
    ) -> Path:
        """Write a result folder as `sled run` does, which `sled report`, `enrich` and `replicate` accept.

        Parameters
        ----------
        folder : path
            It is made if need be. Files in it that sled did not write are never replaced.
        force : bool, default False
            Replace a run that the folder holds. A file of sled's that has been edited is kept under another name.
        no_report : bool, default False
            Write no report and no figures.
        figure_format : str or list of str, optional
            Formats for the figures beside PNG: "pdf", "svg" or both.

        Returns
        -------
        Path
            The folder.

        Raises
        ------
        UsageError
            If `no_report` or `figure_format` has a bad value.
        SledError
            If the folder holds a run and `force` is false, is in use by another sled, or has a file that is not sled's
            under a name that the result needs.

        Warns
        -----
        SledWarning
            For what concerns this folder, such as an edited file that was renamed. `warnings` stays as it is.
        """
        path = Path(folder).expanduser()
        report = build(ReportSettings, {"no_report": no_report, "figure_format": figure_format})
        settings = replace(self._prepared.settings, no_report=report.no_report, figure_format=report.figure_format)
        # What is said of this folder is no part of the result, so it goes to a copy of the notices.
        notices = replace(self._notices, warnings=list(self.warnings), notes=list(self._notices.notes))
        inputs = [Path(entry["absolute_path"]) for entry in self._prepared.inputs.values()]
        self._publish(Destination(path, notices, bool(force), inputs), settings)
        for message in notices.warnings[len(self.warnings) :]:
            warn(message, SledWarning, stacklevel=2)
        return path

    def _publish(self, destination: Destination, settings: RunSettings) -> None:
        folder = destination.folder
        tested = list(ranked_modules(self.modules)["module"])
        destination.require_free(possible_run_files(settings, tested))
        with alone_in(folder, destination.notices):
            earlier_checkpoints = Checkpoints(folder).own_files()
            if not destination.force and (earlier_checkpoints or destination.earlier_file(RUN)):
                raise SledError(f"{folder} already holds a run. Use another folder, or force=True to replace it.")
            publish(
                destination, self._prepared.study, self._findings, self._stored.record, settings, self._prepared.workers
            )
            for file in earlier_checkpoints:
                file.unlink()

    def plot(self, kind: str | None = None, module: str | None = None, ax: "Axes | None" = None) -> "Figure":
        """Draw one of the report's figures. Nothing is shown or written.

        Parameters
        ----------
        kind : str, optional
            Every module has "null". Where the method names genes, there are also "pairs", "connectivity", "networks",
            "heatmaps", and "scree" for sLED or "genes" for the adaptive test; other designs add "groups" or "trait",
            and `cells="within"` adds "donors".
            A screen has "volcano", "overview" and with `by` "levels", unless `module` is given. So too a run
            has "study_components" and "study_depths", of its samples, and with decoys "background". The default is a
            screen's "volcano", or else "pairs", or else "null".
        module : str, optional
            The module to draw, at the setting that the report shows. The default is the report's top module.
        ax : matplotlib.axes.Axes, optional
            Where to draw. A figure of several panels, such as "pairs", divides the place of `ax` among them.

        Returns
        -------
        matplotlib.figure.Figure
            A new one, or that of `ax`.

        Raises
        ------
        UsageError
            If no tested module has that name, or this result has no such figure. The message lists those there are.
        """
        from sled_cli.outputs.catalogue import background_drawings, drawings_of, screen_drawings, study_drawings
        from sled_cli.outputs.drawing import drawing_into, house_style

        run = self._stored
        drawings = drawings_of(run, self._figure_data(module))
        if module is None:
            drawings = screen_drawings(run) | drawings | background_drawings(run) | study_drawings(run)
        if kind is None:
            kind = next(iter(drawings))
        if kind not in drawings:
            raise UsageError(f"This result has no figure {kind!r}. Choose from {listing(list(drawings), 12)}.")
        with house_style(), drawing_into(ax):
            figure = drawings[kind].draw()
        return figure if ax is None else cast("Figure", ax.figure.figure)  # `ax.figure` may be a subfigure.

    def _figure_data(self, module: str | None) -> FigureData:
        """The run has made it only for the modules that a report details."""
        ranked = ranked_modules(self.modules)
        chosen = ranked if module is None else ranked[ranked["module"] == module]
        if chosen.empty:
            raise UsageError(f"No tested module is named {module!r}. There are {listing(list(ranked['module']), 12)}.")
        row = best_test(self.results, chosen.iloc[0])
        for data in self._findings.figures:
            if data.test == row:
                return data
        return figure_data(self._prepared.study, row, self._findings.outcomes[row], [])

    def __repr__(self) -> str:
        headline, support = answer(self.results, self.modules, self.checks)
        lines = [f"SledResult: {headline}", support]
        if self.warnings:
            lines.append(f"See .warnings for {counted(len(self.warnings), 'warning')}.")
        lines.append("Tables: .modules, .results, .genes, .gene_tests, .edges, .nodes, .checks. Figures: .plot().")
        return "\n".join(textwrap.fill(one_line(line), REPR_WIDTH) for line in lines)

    def _repr_html_(self) -> str:
        from sled_cli.outputs.report import module_rows, templates

        content = {
            "answer": answer(self.results, self.modules, self.checks),
            "modules": module_rows(self._stored),
            "where_title": where_title(self.results),
            "warnings": self.warnings,
        }
        return templates().get_template("notebook.html").render(content)

    @property
    def _stored(self) -> StoredRun:
        """The data have no file, so their own checksum tells this run from others."""
        record = run_record(self._prepared)
        study = self._prepared.study
        tested = study.donors.correlations if study.donors else study.values
        identity = record["identity"] | {"values": hashlib.sha256(tested.data).hexdigest()}
        record |= {
            "identity": identity,
            "fingerprint": fingerprint_of(identity),
            "python": True,
            "warnings": self.warnings,
        }
        return replace(
            self._findings.tables,
            record=record,
            checks=self.checks,
            background=self.background,
            portrait=study.portrait,
        )
