"""A run's top modules as MultiQC custom content."""

import hashlib
import json
import re
from html import escape
from pathlib import Path
from typing import Any

import pandas as pd

from sled_cli.outputs import wording
from sled_cli.outputs.corrections import corrections_since
from sled_cli.outputs.tables import not_a_formula

# MultiQC shows many runs on one page, so each has only its top modules.
MOST_ROWS = 20
HEADERS = {
    "method": {"title": "Method"},
    "n_genes": {"title": "Genes", "format": "{:,.0f}", "scale": False},
    "p_value": {"title": "p", "format": "{:.3g}", "scale": False},
    "q_value": {"title": "q", "format": "{:.3g}", "scale": False},
    "effect_size": {"title": "Effect on top genes (overstated)", "format": "{:.2f}", "min": 0},
    "rms_change": {"title": "Change in r", "format": "{:.2f}", "min": 0},
    "change": {"title": "Pattern"},
    "module": {"title": "Full name", "scale": False},
}
# MultiQC takes a row's label for a path, and keeps what follows the last slash. These look alike, and are no slashes.
_SLASHES = str.maketrans({"/": "\N{DIVISION SLASH}", "\\": "\N{SET MINUS}"})
# Its exports quote nothing, so a comma or a semicolon may begin a cell.
_FORMULA_AFTER_SEPARATOR = re.compile(r"(?<=[,;])[=+@-]")

# Punctuation that a description keeps as it is.
_HARMLESS = " .,%=()/"


def write_multiqc(
    path: Path,
    name: str,
    record: dict[str, Any],
    results: pd.DataFrame,
    modules: pd.DataFrame,
    checks: pd.DataFrame | None = None,
) -> None:
    """Each run has a section of its own, titled `name`, under one heading. `record` is its run.json."""
    identity = json.dumps([name, record["fingerprint"], record["files"]["results.tsv"]])
    section = f"sled_{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
    sentences = [wording.answer(results, modules, checks).headline, *corrections_since(record)]
    content = {
        "id": section,
        "parent_id": "sled",
        "parent_name": "sled",
        "parent_description": "Differential co-expression of gene modules.",
        "section_name": escape(name),
        "description": _inert(" ".join(sentences)),
        "plot_type": "table",
        "pconfig": {"id": f"{section}_table", "title": "sled: top modules", "col1_header": "Module"},
        "headers": HEADERS,
        "data": _rows(results, modules),
    }
    path.write_text(json.dumps(content, indent=1, default=float) + "\n")


def _rows(results: pd.DataFrame, modules: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """MultiQC cuts endings such as .txt off a label, and merges rows whose labels then agree. The rank keeps them
    apart, and a column keeps the name whole."""
    rows = {}
    top = wording.ranked_modules(modules).head(MOST_ROWS)
    for rank, (_, module) in enumerate(top.iterrows(), 1):
        test = results.loc[wording.best_test(results, module)]
        values = {column: module[column] for column in HEADERS if pd.notna(module[column])}
        values["change"] = _cell(wording.change_text(test))
        values["module"] = _cell(module["module"])
        label = f"{rank:02d} {module['module'].translate(_SLASHES)}"
        rows[_cell(label)] = values
    return rows


def _cell(text: str) -> str:
    """Text that stays text in MultiQC's page, which takes it for HTML, and in the tables that it exports."""
    escaped = escape(wording.one_line(text))
    escaped = _FORMULA_AFTER_SEPARATOR.sub(lambda sign: _as_entity(sign[0]), escaped)
    return not_a_formula(escaped)


def _inert(text: str) -> str:
    """A description is also read as Markdown."""
    return "".join(
        character if character.isalnum() or character in _HARMLESS else _as_entity(character) for character in text
    )


def _as_entity(character: str) -> str:
    return f"&#{ord(character)};"
