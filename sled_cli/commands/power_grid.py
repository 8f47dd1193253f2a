"""The grid of `sled power`: each design at each sample size."""

import itertools
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sled_cli.commands.planting import WGCNA_CAVEAT, planted, warn_if_modelled
from sled_cli.config.power import PowerSettings
from sled_cli.config.simulation import CHANGES
from sled_cli.notices import Notices
from sled_cli.pipeline.checkpoints import fingerprint_of
from sled_cli.pipeline.planning import settings_for
from sled_cli.simulation.changes import PlantedDesign
from sled_cli.simulation.designs import PaperDesign
from sled_cli.stats.design import Design
from sled_cli.stats.methods.method import Setting
from sled_cli.study.loader import Loader

# A checkpoint has 64 bits for a cell's key.
KEY_HEX_DIGITS = 16


@dataclass(frozen=True)
class DesignLabels:
    base: str
    difference: str
    distribution: str | None  # None for a background
    genes: int
    planted_genes: int | None  # None for the paper's differences
    strength: float | None


@dataclass(frozen=True)
class CellLabels(DesignLabels):
    """The first columns of power.tsv. They make a cell's key and so its seeds: a new field would change every study."""

    n_cases: int
    n_controls: int

    @property
    def key(self) -> int:
        return int(fingerprint_of(asdict(self))[:KEY_HEX_DIGITS], 16)

    @property
    def n_samples(self) -> int:
        return self.n_cases + self.n_controls

    @property
    def groups(self) -> Design:
        """Cases first."""
        return Design(np.arange(self.n_samples) < self.n_cases)


@dataclass(frozen=True)
class Cell:
    """One design at one sample size, with the tests that each of its simulated studies gets."""

    labels: CellLabels
    design: PaperDesign | PlantedDesign
    tests_by_method: list[tuple[Setting, ...]]

    @property
    def samples_from(self) -> str:
        if isinstance(self.design, PlantedDesign) and self.design.is_real(self.labels.n_samples):
            return "background"
        return "model"


class _LabelledDesign(NamedTuple):
    labels: DesignLabels
    design: PaperDesign | PlantedDesign


def grid_of(settings: PowerSettings, loader: Loader) -> dict[int, Cell]:
    """Each distinct cell by its key, in the order of power.tsv."""
    if settings.background:
        designs = _background_designs(settings.background, settings, loader)
    else:
        designs = _paper_designs(settings, loader.notices)
    cells = {}
    for (design_labels, design), n_cases in itertools.product(designs, settings.n_cases):
        labels = CellLabels(**asdict(design_labels), n_cases=n_cases, n_controls=_n_controls(n_cases, settings))
        tests = [settings_for(settings, method, labels.genes, loader.notices) for method in settings.method]
        cells[labels.key] = Cell(labels, design, tests)
    return cells


def _background_designs(file: Path, settings: PowerSettings, loader: Loader) -> list[_LabelledDesign]:
    background, genes = loader.background(file)
    most_cases = max(settings.n_cases)
    warn_if_modelled(background, most_cases + _n_controls(most_cases, settings), loader.notices)
    designs = []
    for change in settings.differences:
        for planted_genes, strength in _amounts(settings):
            design = planted(background, change, planted_genes, strength, file)
            labels = DesignLabels(
                base="background",
                difference=change,
                distribution=None,
                genes=len(genes),
                planted_genes=design.planted_genes,
                strength=design.strength,
            )
            designs.append(_LabelledDesign(labels, design))
    return designs


def _paper_designs(settings: PowerSettings, notices: Notices) -> list[_LabelledDesign]:
    if "wgcna" in settings.base:
        notices.warn(WGCNA_CAVEAT)
    designs = []
    choices = itertools.product(settings.base, settings.difference, settings.distribution, settings.genes)
    for base, difference, distribution, n_genes in choices:
        paper = PaperDesign(base, difference, distribution, n_genes, blocks=settings.blocks, support=settings.support)
        labels = DesignLabels(base, difference, distribution, n_genes, planted_genes=None, strength=None)
        if difference not in CHANGES:
            designs.append(_LabelledDesign(labels, paper))
            continue
        for planted_genes, strength in _amounts(settings):
            design = planted(paper, difference, planted_genes, strength)
            with_amounts = replace(labels, planted_genes=design.planted_genes, strength=design.strength)
            designs.append(_LabelledDesign(with_amounts, design))
    return designs


def _amounts(settings: PowerSettings) -> list[tuple[int | None, float | None]]:
    """Each number of planted genes with each strength. None leaves it to the change, which has defaults of its own."""
    counts = settings.planted_genes if "planted_genes" in settings.given else (None,)
    strengths = settings.strength if "strength" in settings.given else (None,)
    return list(itertools.product(counts, strengths))


def _n_controls(n_cases: int, settings: PowerSettings) -> int:
    return round(n_cases * settings.control_ratio)
