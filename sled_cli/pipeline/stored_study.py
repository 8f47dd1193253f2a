"""The cleaned study that shards leave for `merge`, so that it needs no input file."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from sled_cli.errors import DataError
from sled_cli.outputs.folder import replacing
from sled_cli.stats.comparison import Comparison, Contrast
from sled_cli.stats.design import Design
from sled_cli.study.modules import Module
from sled_cli.study.study import Study

DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
DESIGN_ARRAYS = ("labels", "strata", "subjects", "covariates")


def save_study(path: Path, study: Study, own_labels: np.ndarray | None, fingerprint: str) -> None:
    """Unless an earlier shard has. One of format 1 is replaced, since its values may have been corrected."""
    if path.exists() and not _is_format_1(path):
        return
    modules = [[one.name, one.genes.tolist(), one.listed, one.skipped, one.description] for one in study.modules]
    arrays: dict[str, Any] = {"values": study.values, "own_labels": own_labels, "trait": study.trait}
    contrasts = []
    for number, comparison in enumerate(study.comparisons):
        arrays |= {f"{name}_{number}": getattr(comparison.design, name) for name in DESIGN_ARRAYS}
        arrays[f"samples_{number}"] = comparison.samples
        arrays |= {f"samples_{number}_{index}": one.samples for index, one in enumerate(comparison.contrasts)}
        contrasts.append([[one.names, one.name, one.kind, one.case] for one in comparison.contrasts])
    text = [
        fingerprint,
        study.genes,
        study.symbols,
        study.samples,
        modules,
        contrasts,
        study.permuted_within,
        study.revised,
        study.skipped_levels,
    ]
    arrays["text"] = np.frombuffer(json.dumps(text).encode(), np.uint8)
    with replacing(path) as file:
        np.savez(file, **{name: array for name, array in arrays.items() if array is not None})


def is_stored_study(path: Path) -> bool:
    """Whether sled wrote it."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
    except DAMAGE:
        return False
    return {"values.npy", "text.npy"} <= names and bool({"labels_0.npy", "is_case.npy"} & names)


def _is_format_1(path: Path) -> bool:
    try:
        with np.load(path) as arrays:
            return "is_case" in arrays
    except DAMAGE:
        return False


def load_study(path: Path, fingerprint: str, names: tuple[str, str]) -> tuple[Study, np.ndarray | None]:
    """Format 1 did not store the groups' `names`."""
    try:
        with np.load(path) as arrays:
            owner, genes, symbols, samples, listed, *newer = json.loads(arrays["text"].tobytes())
            modules = [Module(name, np.array(columns, int), *rest) for name, columns, *rest in listed]
            if newer:
                comparisons = [_comparison(arrays, *numbered) for numbered in enumerate(newer[0])]
                details = (tuple(newer[1]), newer[2], arrays.get("trait"), newer[3])
            else:
                design = Design(arrays["is_case"], arrays.get("strata"), arrays.get("subjects"))
                comparisons, details = [Comparison(design, (Contrast(names),))], ((), False, None, ())
            if owner == fingerprint:
                study = Study(arrays["values"], genes, symbols, samples, comparisons, modules, *details)
                return study, arrays.get("own_labels")
    except DAMAGE:
        pass
    raise DataError(f"{path} is missing, damaged or another run's. Delete it, and run any one shard again.")


def _comparison(arrays: Any, number: int, described: list[list]) -> Comparison:
    contrasts = tuple(
        Contrast((names[0], names[1]), name, kind, arrays.get(f"samples_{number}_{index}"), case)
        for index, (names, name, kind, case) in enumerate(described)
    )
    design = Design(*(arrays.get(f"{name}_{number}") for name in DESIGN_ARRAYS))
    return Comparison(design, contrasts, arrays.get(f"samples_{number}"))
