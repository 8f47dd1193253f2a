"""The results of other commands that belong in a run's report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs import study_figures
from sled_cli.outputs.belonging import damaged_text, follow_ups_of
from sled_cli.outputs.drawing import shortened
from sled_cli.outputs.products import ENRICHMENT, REPLICATION, ROBUSTNESS, TUNE, Product
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import read_tsv

MOST_ROWS = 100


def follow_up_sections(
    folder: Path, run: StoredRun, warn: Callable[[str], None], among: tuple[Product, ...] | None = None
) -> dict[str, dict[str, Any]]:
    """By command: rows for the page, and any figure to draw. Those of another run are left out."""
    builders = {ENRICHMENT: _enrichment, REPLICATION: _replication, ROBUSTNESS: _robustness, TUNE: _tuning}
    sections = {}
    for product, record in follow_ups_of(run.record, run.modules, folder, warn, among).items():
        try:
            sections[product.name] = builders[product](folder, record, run) | {"warnings": record.get("warnings", [])}
        except (OSError, KeyError, IndexError, ValueError):
            warn(damaged_text(product, folder))
    return sections


def _enrichment(folder: Path, record: dict[str, Any], run: StoredRun) -> dict[str, Any]:
    table = read_tsv(folder / "enrichment.tsv")
    found = run.modules[run.modules["q_value"] <= SIGNIFICANCE]
    significant = set(zip(found["module"], found["method"]))
    top = table[table["overlap"] > 0].sort_values(["q_value", "p_value"], kind="stable").head(MOST_ROWS)
    rows = [
        row | {"module_significant": (row["module"], row["method"]) in significant} for row in top.to_dict("records")
    ]
    return {"rows": rows, "found": int((table["q_value"] <= SIGNIFICANCE).sum()), "tested": len(table)}


def _replication(folder: Path, record: dict[str, Any], run: StoredRun) -> dict[str, Any]:
    table = read_tsv(folder / "replication.tsv")
    counts = {"found": int((table["q_value"] <= SIGNIFICANCE).sum()), "tested": int(table["p_value"].notna().sum())}
    return counts | {"rows": table.to_dict("records"), "draw": lambda: study_figures.replication(table)}


def _robustness(folder: Path, record: dict[str, Any], run: StoredRun) -> dict[str, Any]:
    variants, stability = read_tsv(folder / "robustness.tsv"), read_tsv(folder / "stability.tsv")
    tested = variants[variants["status"] == "ok"]
    return {
        "module": record["module"],
        "found": int((tested["p_mean"] <= SIGNIFICANCE).sum()),
        "rows": tested.to_dict("records"),
        "draw": lambda: study_figures.selection_frequency(stability, shortened(record["module"], 50)),
    }


def _tuning(folder: Path, record: dict[str, Any], run: StoredRun) -> dict[str, Any]:
    table = read_tsv(folder / "tune.tsv")
    table["chosen"] = table["chosen"] == "true"
    details = {"module": record["module"], "chosen": table[table["chosen"]].iloc[0]}
    return details | {"draw": lambda: study_figures.tuning(table, shortened(record["module"], 50))}
