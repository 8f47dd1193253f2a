"""The cleaned study that shards leave for `merge`, so that it needs no input file."""

import json
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sled_cli.errors import DataError
from sled_cli.outputs.folder import replacing
from sled_cli.stats.cells.table import DonorTable
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.description.portrait import Portrait
from sled_cli.stats.design import Design
from sled_cli.study.checks.verdict import CheckResult
from sled_cli.study.evening.record import Evening
from sled_cli.study.study import Decoys, Module, Study
from sled_cli.version import FORMAT_VERSION

# What reading an archive raises if it is missing, cut short, or of other arrays.
DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
DESIGN_ARRAYS = ("labels", "strata", "subjects", "covariates")
Arrays = Mapping[str, np.ndarray]


# These three are stored as JSON lists, so the order of their fields is part of the format.
class _StoredModule(NamedTuple):
    name: str
    genes: list[int]
    listed: int
    skipped: str | None = None
    description: str | None = None
    variance_removed: float | None = None


class _StoredContrast(NamedTuple):
    names: Sequence[str]
    name: str | None
    kind: str | None
    case: int


class _Text(NamedTuple):
    """All of a study that is not an array. Format 1 ends with the modules, and format 2 with the skipped levels."""

    fingerprint: str
    genes: list[str]
    symbols: list[str] | None
    samples: list[str]
    modules: Sequence[_StoredModule]
    contrasts: Sequence[Sequence[_StoredContrast]] = ()  # by comparison
    permuted_within: Sequence[str] = ()
    revised: bool = False
    skipped_levels: Sequence[tuple[str, str]] = ()
    evenings: Sequence[Evening] = ()
    format_version: int = 2  # at most, where it is not stored
    checks: Sequence[CheckResult] = ()
    portrait: str | None = None  # as JSON


def save_study(path: Path, study: Study, own_labels: np.ndarray | None, fingerprint: str) -> None:
    """Unless an earlier shard has. One of an older format is replaced, since its values may have been corrected."""
    if path.exists() and not _is_older(path):
        return
    arrays: dict[str, Any] = {
        "values": study.values,
        "own_labels": own_labels,
        "trait": study.trait,
        "n_cells": study.n_cells,
        "is_testable": study.is_testable,
    }
    for number, comparison in enumerate(study.comparisons):
        arrays |= _arrays_of(comparison, number)
    if study.decoys:
        arrays |= {f"decoy_{name}": array for name, array in vars(study.decoys).items()}
    if study.donors:
        arrays |= {f"donor_{name}": array for name, array in vars(study.donors).items()}
    text = json.dumps(_text_of(study, fingerprint))
    arrays["text"] = np.frombuffer(text.encode(), np.uint8)
    with replacing(path) as file:
        np.savez(file, **{name: array for name, array in arrays.items() if array is not None})


def _is_older(path: Path) -> bool:
    try:
        with np.load(path) as arrays:
            return _read_text(arrays).format_version < FORMAT_VERSION
    except DAMAGE:
        return False


def _arrays_of(comparison: Comparison, number: int) -> dict[str, np.ndarray | None]:
    arrays = {f"{name}_{number}": getattr(comparison.design, name) for name in DESIGN_ARRAYS}
    arrays[f"samples_{number}"] = comparison.samples
    for index, contrast in enumerate(comparison.contrasts):
        arrays[f"samples_{number}_{index}"] = contrast.samples
    return arrays


def _decoys_from(arrays: Arrays) -> Decoys | None:
    if "decoy_values" not in arrays:
        return None
    values, members, sizes, in_study, n_in_matrix = (arrays[f"decoy_{field.name}"] for field in fields(Decoys))
    return Decoys(values, members, sizes, in_study, int(n_in_matrix))


def _donors_from(arrays: Arrays) -> DonorTable | None:
    if "donor_pairs" not in arrays:
        return None
    return DonorTable(*(arrays[f"donor_{field.name}"] for field in fields(DonorTable)))


def _text_of(study: Study, fingerprint: str) -> _Text:
    modules = [_stored_module(module) for module in study.modules]
    return _Text(
        fingerprint=fingerprint,
        genes=study.genes,
        symbols=study.symbols,
        samples=study.samples,
        modules=modules,
        contrasts=[_stored_contrasts(comparison) for comparison in study.comparisons],
        permuted_within=study.permuted_within,
        revised=study.revised,
        skipped_levels=study.skipped_levels,
        evenings=study.evenings,
        format_version=FORMAT_VERSION,
        checks=study.checks,
        portrait=study.portrait.to_json() if study.portrait else None,
    )


def _stored_module(module: Module) -> _StoredModule:
    genes = module.genes.tolist()
    return _StoredModule(module.name, genes, module.listed, module.skipped, module.description, module.variance_removed)


def _module_from(stored: _StoredModule) -> Module:
    genes = np.array(stored.genes, int)
    return Module(stored.name, genes, stored.listed, stored.skipped, stored.description, stored.variance_removed)


def _stored_contrasts(comparison: Comparison) -> list[_StoredContrast]:
    return [
        _StoredContrast(contrast.names, contrast.name, contrast.kind, contrast.case)
        for contrast in comparison.contrasts
    ]


def is_stored_study(path: Path) -> bool:
    """Whether sled wrote it, in any format."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
    except DAMAGE:
        return False
    has_labels = "labels_0.npy" in names or "is_case.npy" in names
    return has_labels and {"values.npy", "text.npy"} <= names


def load_study(
    path: Path, fingerprint: str, names: tuple[str, str], run_format: int = FORMAT_VERSION
) -> tuple[Study, np.ndarray | None]:
    """The study, and the relabellings of any --permutation-file. Format 1 did not store the groups' `names`.

    Raises a DataError if the file cannot be read, has another fingerprint, or is older than `run_format`.
    """
    try:
        with np.load(path) as arrays:
            text = _read_text(arrays)
            if text.fingerprint == fingerprint and text.format_version >= run_format:
                return _study_from(arrays, text, names), arrays.get("own_labels")
    except DAMAGE:
        pass
    raise DataError(f"{path} is missing, damaged or another run's. Delete it, and run any one shard again.")


def _read_text(arrays: Arrays) -> _Text:
    fingerprint, genes, symbols, samples, modules, *since_format_2 = json.loads(arrays["text"].tobytes())
    modules = [_StoredModule(*items) for items in modules]
    return _Text(fingerprint, genes, symbols, samples, modules, *since_format_2)


def _study_from(arrays: Arrays, text: _Text, names: tuple[str, str]) -> Study:
    if text.contrasts:
        comparisons = [_comparison_from(arrays, number, stored) for number, stored in enumerate(text.contrasts)]
    else:
        comparisons = [_comparison_from_format_1(arrays, names)]
    modules = [_module_from(stored) for stored in text.modules]
    return Study(
        values=arrays["values"],
        genes=text.genes,
        symbols=text.symbols,
        samples=text.samples,
        comparisons=comparisons,
        modules=modules,
        permuted_within=tuple(text.permuted_within),
        revised=text.revised,
        trait=arrays.get("trait"),
        skipped_levels=text.skipped_levels,
        evenings=tuple(Evening(*items) for items in text.evenings),
        decoys=_decoys_from(arrays),
        checks=tuple(CheckResult(*items) for items in text.checks),
        portrait=Portrait.from_json(text.portrait) if text.portrait else None,
        n_cells=arrays.get("n_cells"),
        is_testable=arrays.get("is_testable"),
        donors=_donors_from(arrays),
    )


def _comparison_from(arrays: Arrays, number: int, stored_contrasts: Sequence[_StoredContrast]) -> Comparison:
    contrasts = []
    for index, items in enumerate(stored_contrasts):
        stored = _StoredContrast(*items)
        cases, controls = stored.names
        samples = arrays.get(f"samples_{number}_{index}")
        contrasts.append(Contrast((cases, controls), stored.name, stored.kind, samples, stored.case))
    design_arrays: dict[str, Any] = {name: arrays.get(f"{name}_{number}") for name in DESIGN_ARRAYS}
    return Comparison(Design(**design_arrays), tuple(contrasts), samples=arrays.get(f"samples_{number}"))


def _comparison_from_format_1(arrays: Arrays, names: tuple[str, str]) -> Comparison:
    design = Design(arrays["is_case"], strata=arrays.get("strata"), subjects=arrays.get("subjects"))
    return Comparison(design, (Contrast(names),))
