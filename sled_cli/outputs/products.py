"""The sets of files that the commands write. Their names differ, so they can share a folder."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from sled_cli.config.run import RunSettings
from sled_cli.outputs.folder import BACKGROUND, CHECKS, GENE_TESTS, MULTIQC, NODES, RUN_FILES, RUN_RECORD

FIGURES = "figures"
# Of a module's name, as many characters as go into the names of its figures.
MODULE_NAME_LENGTH = 40


@dataclass(frozen=True)
class Product:
    """Files that are written together and replaced together."""

    name: str
    marker: str  # written last, so that it stands for them all
    tables: tuple[str, ...] = ()
    figures: tuple[str, ...] = ()  # without their endings

    def files(self, formats: Iterable[str] = ()) -> list[str]:
        """Their names within a folder, with each figure as a PNG and in these `formats`."""
        return [self.marker, *self.tables, *figure_files(self.figures, formats)]


RUN = Product("run", RUN_RECORD, RUN_FILES)
REPORT = Product("report", "report.html")  # Its figures depend on the results.
ENRICHMENT = Product("enrichment", "enrichment.json", ("enrichment.tsv",))
REPLICATION = Product("replication", "replication.json", ("replication.tsv",), ("replication",))
ROBUSTNESS = Product(
    "robustness",
    "robustness.json",
    ("robustness.tsv", "robustness_p_values.tsv", "robustness_ranks.tsv", "stability.tsv"),
    ("robustness", "stability"),
)
TUNE = Product("tune", "tune.json", ("tune.tsv",), ("tune",))
MODULES = Product("modules", "modules.json", ("gene_modules.tsv", "hub_genes.tsv"), ("modules",))
SIMULATION = Product("simulate", "simulate.json", ("truth.tsv", "cases.tsv", "controls.tsv"))
ATLAS = Product("simulate", "simulate.json", ("truth.tsv", "cells.h5ad", "sets.gmt"))
POWER = Product("power", "power.json", ("power.tsv",), ("power",))


def figure_files(stems: Iterable[str], formats: Iterable[str]) -> Iterator[str]:
    """Each figure is a PNG, whatever other formats are asked for."""
    endings = dict.fromkeys(["png", *formats])
    for stem in stems:
        for ending in endings:
            yield f"{FIGURES}/{stem}.{ending}"


def module_stem(rank: int, module: str) -> str:
    """How the names of a detailed module's figures begin. The rank keeps apart modules that are spelled alike here."""
    plain = re.sub(r"[^A-Za-z0-9]+", "-", module).strip("-")[:MODULE_NAME_LENGTH]
    return f"{rank:02d}_{plain or 'module'}"


def possible_run_files(settings: RunSettings, modules: Sequence[str] = ()) -> Iterator[str]:
    """Every name that a run of these modules may need, whichever of them come first."""
    yield from RUN.files()
    yield MULTIQC
    yield CHECKS
    yield NODES
    if settings.background:
        yield BACKGROUND
    if any(method.tests_genes for method in settings.methods):
        yield GENE_TESTS
    if not settings.no_report:
        yield REPORT.marker
        yield from figure_files(_possible_figures(settings, modules), settings.figure_format)


def _possible_figures(settings: RunSettings, modules: Sequence[str]) -> Iterator[str]:
    yield from ("study_components", "study_depths")
    if settings.background:
        yield "background"
    if len(modules) > 1:
        yield from ("overview", "volcano")
    if len(modules) > 1 and settings.by:
        yield "levels"
    kinds = _kinds_of_figure(settings)
    ranks = range(1, min(settings.report_modules, len(modules)) + 1)
    for rank, module in itertools.product(ranks, modules):
        stem = module_stem(rank, module)
        yield from (f"{stem}_{kind}" for kind in kinds)


def _kinds_of_figure(settings: RunSettings) -> list[str]:
    """Those that catalogue.py may offer. It chooses by the results, and here only the settings are known.

    If a kind is missing here, a file in its way is refused only once the run is done.
    """
    naming_genes = [method for method in settings.methods if method.names_genes]
    if not naming_genes:
        return ["null"]
    lead, *others = naming_genes
    kinds = ["null", "pairs", "connectivity", "networks", "heatmaps"]
    kinds.append("genes" if lead.tests_genes else "scree")
    if settings.within_donors:
        kinds.append("donors")
    if not settings.plain_design:
        kinds.append("trait" if settings.trait else "groups")
    return kinds + [f"{method.name}_pairs" for method in others]
