"""Draws report.html and figures/ from a result folder's files alone."""

import base64
import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from PIL.Image import Image

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs import methods_text, wording
from sled_cli.outputs.catalogue import Drawing, drawings_of, screen_drawings
from sled_cli.outputs.drawing import house_style, page_image, rendered, save
from sled_cli.outputs.products import FIGURES, REPORT, figure_files, module_stem
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import TEST_COLUMNS
from sled_cli.version import VERSION

# These keep the page small; the TSV files have everything.
MOST_MODULES, MOST_GENES = 10_000, 200


@dataclass
class _Section:
    module: pd.Series
    test: pd.Series
    tests: list[pd.Series]
    text: str
    genes: list[dict[str, Any]]
    called: list[dict[str, Any]] | None
    figures: list[dict[str, Any]] = field(default_factory=list)

    @property
    def significant(self) -> bool:
        return self.module["q_value"] <= SIGNIFICANCE


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sled_cli.outputs"), autoescape=True, undefined=jinja2.StrictUndefined,
        trim_blocks=True, lstrip_blocks=True,
    )  # fmt: skip
    environment.filters.update(
        number=_number, setting=wording.setting_text, change=wording.change_text, description=wording.description_text
    )
    environment.tests.update(given=wording.is_given)
    environment.globals.update(significance=SIGNIFICANCE)
    return environment


def _module_drawings(run: StoredRun) -> Iterator[tuple[int, dict[str, Drawing]]]:
    """Each detailed row of results.tsv, and its figures by their files' stems. A module's further methods show only
    their pairs."""
    ranks: dict[str, int] = {}
    for data in run.figures:
        module, method = run.results.loc[data.test, ["module", "method"]]
        drawings = drawings_of(run, data)
        if module in ranks:
            drawings = {f"{method}_pairs": drawings["pairs"]} if "pairs" in drawings else {}
        stem = module_stem(ranks.setdefault(module, len(ranks) + 1), module)
        yield data.test, {f"{stem}_{kind}": drawing for kind, drawing in drawings.items()}


def report_files(run: StoredRun, formats: Iterable[str]) -> list[str]:
    """What `write_report` writes."""
    stems = list(screen_drawings(run))
    for _, drawings in _module_drawings(run):
        stems += drawings
    return [REPORT.marker, *figure_files(stems, formats)]


def write_report(run: StoredRun, target: Path, formats: Iterable[str], follow_ups: dict[str, dict[str, Any]]) -> None:
    def shown(stem: str, drawing: Drawing) -> dict[str, Any]:
        image = _embedded(save(drawing.draw(), target / FIGURES, stem, formats))
        return {"image": image, "caption": drawing.caption, "size": drawing.size}

    sections: dict[str, _Section] = {}
    with house_style():
        screen = [shown(stem, drawing) for stem, drawing in screen_drawings(run).items()]
        for row, drawings in _module_drawings(run):
            module = run.results.loc[row, "module"]
            if module not in sections:
                sections[module] = _section(run, row)
            sections[module].figures += [shown(stem, drawing) for stem, drawing in drawings.items()]
        for part in follow_ups.values():
            part["image"] = _embedded(rendered(part["draw"]())) if "draw" in part else None
    script, rows = (Path(__file__).parent / "templates" / "tables.js").read_text(encoding="utf-8"), module_rows(run)
    page = (
        templates()
        .get_template("report.html")
        .render(
            answer=wording.answer(run.results, run.modules),
            record=run.record,
            modules=rows[:MOST_MODULES],
            n_modules=len(rows),
            several_methods=run.modules["method"].nunique() > 1,
            screen=screen,
            sections=list(sections.values()),
            anchors={name: number for number, name in enumerate(sections, 1)},
            follow_ups=follow_ups,
            methods=methods_text.methods_paragraph(run.record, run.results, run.modules),
            command=methods_text.command_text(run.record),
            citation=methods_text.CITATION,
            version=VERSION,
            script=script,
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
    )
    (target / REPORT.marker).write_text(page, encoding="utf-8", errors="backslashreplace")


def _number(value: float, whole: bool = False) -> str:
    return "" if pd.isna(value) else f"{value:.0f}" if whole else f"{value:.3g}"


def _embedded(image: Image) -> str:
    return base64.b64encode(page_image(image)).decode()


def module_rows(run: StoredRun) -> list[dict[str, Any]]:
    """Strongest first, with one row for each group of similar sets and each method."""
    best = wording.strongest_first(run.results[run.results["contrast_kind"] != "pair"]).drop_duplicates(
        ["module", "method"]
    )
    leading = run.genes[(run.genes["rank"] <= 3) & (run.genes["tier"] != "none")]
    keys = set(map(tuple, best[TEST_COLUMNS].astype(object).where(pd.notna, "").to_numpy()))
    names: dict[tuple[str, str], list[str]] = {}
    for key, label in zip(
        map(tuple, leading[TEST_COLUMNS].astype(object).where(pd.notna, "").to_numpy()), wording.gene_labels(leading)
    ):
        names.setdefault(key[:2], []).extend([label] * (key in keys))
    shown, ranked = wording.distinct(run.modules), wording.ranked_modules(run.modules)
    similar = ranked[~ranked.index.isin(shown.index)].groupby("similar_to")["module"].agg(list).to_dict()
    table = shown.drop(columns="change").merge(best[["module", "method", "change", "cases"]])
    return [
        row
        | {
            "top_genes": ", ".join(names.get((row["module"], row["method"]), [])),
            "similar": similar.get(row["module"], []),
        }
        for row in wording.strongest_first(table).to_dict("records")
    ]


def _section(run: StoredRun, row: int) -> _Section:
    test, genes, gene_tests = run.results.loc[row], run.genes_of(row), run.gene_tests_of(row)
    module = run.modules[(run.modules["module"] == test["module"]) & (run.modules["method"] == test["method"])].iloc[0]
    tests = [one for _, one in run.results[run.results["module"] == test["module"]].iterrows()]
    called = (
        None
        if gene_tests is None
        else gene_tests[gene_tests["q_value"] <= SIGNIFICANCE].head(MOST_GENES).to_dict("records")
    )
    selected = genes[genes["tier"] != "none"].head(MOST_GENES).to_dict("records")
    return _Section(module, test, tests, wording.finding_text(run.results, module), selected, called)
