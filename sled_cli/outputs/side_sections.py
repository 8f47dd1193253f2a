"""The results of other commands that belong in a run's report."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from sled_cli.config import SIGNIFICANCE
from sled_cli.errors import DataError
from sled_cli.outputs import study_figures
from sled_cli.outputs.drawing import shortened
from sled_cli.outputs.folder import read_record, verify
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import read_tsv

MOST_ROWS = 100
MATRICES = ("expression", "cases", "controls")


def follow_ups(
    folder: Path, run: StoredRun, warn: Callable[[str], None], enrichment: bool = True
) -> dict[str, dict[str, Any]]:
    """By command: rows for the page, and any figure to draw. Those of another run or study are left out."""
    found = {}
    if enrichment and (folder / "enrichment.json").exists():
        verify(folder, read_record(folder / "enrichment.json").get("files", {}), ["enrichment.tsv"])
        found["enrichment"] = _enrichment(read_tsv(folder / "enrichment.tsv"), run.modules)
    for name, section in {"replication": _replication, "robustness": _robustness, "tune": _tuning}.items():
        if (folder / f"{name}.json").exists():
            try:
                if _belongs(record := read_record(folder / f"{name}.json"), run):
                    verify(folder, record.get("files", {}), record.get("files", {}))
                    found[name] = section(folder, record) | {"warnings": record["warnings"]}
            except (DataError, OSError, KeyError, ValueError):
                warn(f"The files of {name} in {folder} are damaged or edited, and are left out of the report.")
    return found


def _belongs(record: dict[str, Any], run: StoredRun) -> bool:
    if "run" in record:
        return record["run"] == run.record.get("fingerprint")
    own, other = (
        [one["inputs"].get(role, {}).get("sha256") for role in MATRICES]
        + [one["settings"][side] for side in ("case", "control")]
        for one in (record, run.record)
    )
    return own == other and record["module"] in set(run.modules["module"])


def _enrichment(table: pd.DataFrame, modules: pd.DataFrame) -> dict[str, Any]:
    found = modules[modules["q_value"] <= SIGNIFICANCE]
    significant = set(zip(found["module"], found["method"]))
    top = table[table["overlap"] > 0].sort_values(["q_value", "p_value"], kind="stable").head(MOST_ROWS)
    rows = [
        row | {"module_significant": (row["module"], row["method"]) in significant} for row in top.to_dict("records")
    ]
    return {"rows": rows, "found": int((table["q_value"] <= SIGNIFICANCE).sum()), "tested": len(table)}


def _replication(folder: Path, record: dict[str, Any]) -> dict[str, Any]:
    table = read_tsv(folder / "replication.tsv")
    counts = {"found": int((table["q_value"] <= SIGNIFICANCE).sum()), "tested": int(table["p_value"].notna().sum())}
    return counts | {"rows": table.to_dict("records"), "draw": lambda: study_figures.replication(table)}


def _robustness(folder: Path, record: dict[str, Any]) -> dict[str, Any]:
    variants, stability = read_tsv(folder / "robustness.tsv"), read_tsv(folder / "stability.tsv")
    tested = variants[variants["status"] == "ok"]
    return {
        "module": record["module"],
        "found": int((tested["p_mean"] <= SIGNIFICANCE).sum()),
        "rows": tested.to_dict("records"),
        "draw": lambda: study_figures.selection_frequency(stability, shortened(record["module"], 50)),
    }


def _tuning(folder: Path, record: dict[str, Any]) -> dict[str, Any]:
    table = read_tsv(folder / "tune.tsv")
    table["chosen"] = table["chosen"] == "true"
    details = {"module": record["module"], "chosen": table[table["chosen"]].iloc[0]}
    return details | {"draw": lambda: study_figures.tuning(table, shortened(record["module"], 50))}
