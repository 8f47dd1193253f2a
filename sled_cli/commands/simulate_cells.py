"""`sled simulate --cells-per-donor`: an atlas as an h5ad file, with its gene sets and the truth."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config.simulate import SimulateSettings
from sled_cli.errors import UsageError
from sled_cli.execution.locks import alone_in
from sled_cli.notices import Notices
from sled_cli.outputs.products import ATLAS
from sled_cli.pipeline.side_results import SideResults
from sled_cli.simulation.atlas import CELL_CHANGES, GENES_PER_MODULE, MODULE_SIZE, Atlas, CellChange

# In place of the defaults for samples.
DEFAULTS = {"genes": 400, "n_cases": 12, "n_controls": 12}
# HDF5 stores a growing array in pieces of so many values.
STORED_AT_ONCE = 2**16


def simulate_cells(settings: SimulateSettings, notices: Notices) -> tuple[pd.DataFrame, int]:
    """Writes cells.h5ad, sets.gmt and truth.tsv. Returns the last, and the number of all genes."""
    try:
        import anndata.io  # noqa: F401
    except ImportError:
        raise UsageError("Writing h5ad needs an extra. Reinstall with: pip install '.[h5ad]'") from None
    atlas = _atlas_of(settings)
    results = SideResults(ATLAS, settings.out, settings, notices)
    results.require_room(may_replace=settings.force)

    genes = numbered("gene", atlas.n_genes)
    modules = numbered("module", len(atlas.modules))
    changed = genes[: atlas.change.n_genes]
    truth = pd.DataFrame({"gene": changed, "module": modules[0], "cell_type": numbered("type", atlas.n_types)[0]})
    files: dict[str, Callable[[Path], None]] = {
        "cells.h5ad": partial(_write_h5ad, atlas, genes, settings.seed, notices),
        "sets.gmt": partial(_write_gmt, dict(zip(modules, atlas.modules)), genes),
    }
    with alone_in(settings.out, notices):
        results.write({"truth": truth}, {}, {"inputs": {}}, files)
    return truth, atlas.n_genes


def numbered(prefix: str, count: int) -> list[str]:
    digits = len(str(count))
    return [f"{prefix}{number:0{digits}d}" for number in range(1, count + 1)]


def _atlas_of(settings: SimulateSettings) -> Atlas:
    chosen: dict[str, Any] = {
        name: getattr(settings, name) if name in settings.given else DEFAULTS[name] for name in DEFAULTS
    }
    (difference,) = settings.differences
    if difference not in CELL_CHANGES:
        raise UsageError(f"For cells, --difference is one of {', '.join(CELL_CHANGES)}.")
    if chosen["genes"] < GENES_PER_MODULE:
        raise UsageError(f"For cells, --genes is at least {GENES_PER_MODULE}.")
    if (settings.planted_genes or 0) > MODULE_SIZE:
        raise UsageError(f"For cells, --planted-genes is at most a module's {MODULE_SIZE}.")
    usual = CELL_CHANGES[difference]
    change = CellChange(
        n_genes=settings.planted_genes or usual.n_genes,
        strength=usual.strength if settings.strength is None else settings.strength,
    )
    assert settings.cells_per_donor is not None
    return Atlas(
        chosen["genes"], chosen["n_cases"], chosen["n_controls"], settings.cells_per_donor, settings.cell_types, change
    )


def _write_gmt(modules: dict[str, range], genes: list[str], path: Path) -> None:
    with open(path, "w", encoding="utf-8") as file:
        for name, members in modules.items():
            file.write("\t".join([name, "", *(genes[gene] for gene in members)]) + "\n")


def _write_h5ad(atlas: Atlas, genes: list[str], seed: int, notices: Notices, path: Path) -> None:
    """A batch at a time, so that an atlas need not fit in memory."""
    import h5py
    from anndata.io import write_elem

    with h5py.File(path, "w") as store:
        store.attrs.update({"encoding-type": "anndata", "encoding-version": "0.1.0"})
        donors, types = _write_counts(store.create_group("X"), atlas, np.random.default_rng(seed), notices)
        # Another seed gives other people, as in a second atlas.
        people = numbered(f"donor{seed}_", atlas.n_cases + atlas.n_controls)
        columns = {
            "donor": _categories(donors, people),
            "condition": _categories((donors >= atlas.n_cases).astype(int), ["case", "control"]),
            "cell_type": _categories(types, numbered("type", atlas.n_types)),
        }
        write_elem(store, "obs", pd.DataFrame(columns, pd.Index(numbered("cell", len(donors)), dtype=object)))
        write_elem(store, "var", pd.DataFrame(index=pd.Index(genes, dtype=object)))


def _categories(codes: np.ndarray, names: list[str]) -> pd.Categorical:
    """Of plain objects, since older releases of anndata cannot read pandas' own strings."""
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype=object))


def _write_counts(
    group: Any, atlas: Atlas, rng: np.random.Generator, notices: Notices
) -> tuple[np.ndarray, np.ndarray]:
    """As a CSR matrix. Returns each cell's donor and type."""
    counts = _growing(group, "data")
    columns = _growing(group, "indices")
    n_stored = []
    donors = []
    types = []
    for batch in atlas.batches(rng):
        cells, genes = np.nonzero(batch.counts)
        _append(counts, batch.counts[cells, genes])
        _append(columns, genes)
        n_stored.append(np.count_nonzero(batch.counts, axis=1))
        donors.append(np.full(len(batch.counts), batch.donor))
        types.append(np.full(len(batch.counts), batch.cell_type))
        notices.on_progress(batch.donor + 1, atlas.n_cases + atlas.n_controls)
    pointers = np.cumsum(np.concatenate([[0], *n_stored]))
    group["indptr"] = pointers.astype(np.int32 if pointers[-1] < 2**31 else np.int64)
    shape = (len(pointers) - 1, atlas.n_genes)
    group.attrs.update({"encoding-type": "csr_matrix", "encoding-version": "0.1.0", "shape": shape})
    return np.concatenate(donors), np.concatenate(types)


def _growing(group: Any, name: str) -> Any:
    return group.create_dataset(name, (0,), np.int32, maxshape=(None,), chunks=(STORED_AT_ONCE,))


def _append(dataset: Any, values: np.ndarray) -> None:
    end = len(dataset)
    dataset.resize((end + len(values),))
    dataset[end:] = values
