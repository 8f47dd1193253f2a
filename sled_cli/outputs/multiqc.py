"""A run's top modules as MultiQC custom content."""

import hashlib
import json
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from sled_cli.outputs import wording

MOST_ROWS = 20
HEADERS = {
    "method": {"title": "Method"},
    "n_genes": {"title": "Genes", "format": "{:,.0f}", "scale": False},
    "p_value": {"title": "p", "format": "{:.3g}", "scale": False},
    "q_value": {"title": "q", "format": "{:.3g}", "scale": False},
    "effect_size": {"title": "Effect size", "format": "{:.2f}", "min": 0},
    "change": {"title": "Correlations"},
}


def write_multiqc(path: Path, name: str, record: dict[str, Any], results: pd.DataFrame, modules: pd.DataFrame) -> None:
    """Each run has a section of its own, under one heading. MultiQC takes text for HTML, so it is escaped."""
    identity = json.dumps([name, record["fingerprint"], record["design"]["permutations"]])
    section, rows = f"sled_{hashlib.sha256(identity.encode()).hexdigest()[:12]}", {}
    for rank, (_, module) in enumerate(wording.ranked_modules(modules).head(MOST_ROWS).iterrows(), 1):
        values = {column: module[column] for column in HEADERS if pd.notna(module[column])}
        values["change"] = escape(wording.change_text(results.loc[wording.best_test(results, module)]))
        rows[f"{rank:02d} {escape(module['module'])}"] = values
    content = {
        "id": section,
        "parent_id": "sled",
        "parent_name": "sled",
        "parent_description": "Differential co-expression of gene modules.",
        "section_name": escape(name),
        "description": _inert(wording.answer(results, modules)[0]),
        "plot_type": "table",
        "pconfig": {"id": f"{section}_table", "title": "sled: top modules", "col1_header": "Module"},
        "headers": HEADERS,
        "data": rows,
    }
    path.write_text(json.dumps(content, indent=1, default=float) + "\n")


def _inert(text: str) -> str:
    """A description is also read as Markdown."""
    return "".join(
        character if character.isalnum() or character in " .,%=()/" else f"&#{ord(character)};" for character in text
    )
