"""Draws report.html and figures/ from a result folder's files alone."""

import base64
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from sled_cli.config import SIGNIFICANCE
from sled_cli.outputs import figures, wording
from sled_cli.outputs.drawing import Figure, file_stem, house_style, save, shortened
from sled_cli.outputs.figure_data import NETWORK_GENES, FigureData
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import KEY_COLUMNS, read_tsv

# These keep the page small; the TSV files have everything.
MOST_MODULES, MOST_GENES, MOST_SETS = 15_000, 200, 100


@dataclass
class _Section:
    module: pd.Series
    test: pd.Series
    tests: list[pd.Series]
    significant: bool
    genes: list[dict[str, Any]] = field(default_factory=list)
    figures: list[dict[str, Any]] = field(default_factory=list)


def write_report(
    source: Path, target: Path, record: dict[str, Any], formats: Iterable[str], enrichment: Path | None = None
) -> None:
    run = StoredRun.read(source, record)
    results, modules, genes = run.results, run.modules, run.genes
    ranked, folder = wording.ranked_modules(modules), target / "figures"
    with house_style():
        overview = _embedded(figures.overview(ranked), folder, "overview", formats) if len(ranked) > 1 else None
        sections = [
            _section(number, data, results, ranked, genes, folder, formats)
            for number, data in enumerate(run.figures, 1)
        ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sled_cli.outputs"), autoescape=True, undefined=jinja2.StrictUndefined,
        trim_blocks=True, lstrip_blocks=True,
    )  # fmt: skip
    environment.filters.update(
        number=_number, setting=wording.setting_text, change=wording.change_text, description=wording.description_text
    )
    script = (Path(__file__).parent / "templates" / "tables.js").read_text(encoding="utf-8")
    page = environment.get_template("report.html").render(
        answer=wording.answer(results, modules),
        record=record,
        modules=_module_rows(results, modules, genes)[:MOST_MODULES],
        n_modules=len(modules),
        several_methods=modules["method"].nunique() > 1,
        is_screen=len(ranked) > 1,
        overview=overview,
        sections=sections,
        anchors={section.module["module"]: number for number, section in enumerate(sections, 1)},
        enrichment=_enrichment(read_tsv(enrichment), ranked) if enrichment else None,
        methods=wording.methods_paragraph(record, results, modules),
        citation=wording.CITATION,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        significance=SIGNIFICANCE,
    )
    (target / "report.html").write_text(page, encoding="utf-8", errors="backslashreplace")


def _number(value: float, whole: bool = False) -> str:
    return "" if pd.isna(value) else f"{value:.0f}" if whole else f"{value:.3g}"


def _embedded(figure: Figure, folder: Path, stem: str, formats: Iterable[str]) -> str:
    return base64.b64encode(save(figure, folder, stem, formats).read_bytes()).decode()


def _module_rows(results: pd.DataFrame, modules: pd.DataFrame, genes: pd.DataFrame) -> list[dict[str, Any]]:
    best = wording.strongest_first(results).drop_duplicates(["module", "method"])
    leading = genes[(genes["rank"] <= 3) & (genes["tier"] != "none")].merge(best[KEY_COLUMNS])
    names = leading.assign(label=wording.gene_labels(leading)).groupby(["module", "method"])["label"].agg(", ".join)
    table = wording.strongest_first(modules.drop(columns="change").merge(best[["module", "method", "change", "cases"]]))
    return [row | {"top_genes": names.get((row["module"], row["method"]), "")} for row in table.to_dict("records")]


def _section(
    number: int,
    data: FigureData,
    results: pd.DataFrame,
    ranked: pd.DataFrame,
    all_genes: pd.DataFrame,
    folder: Path,
    formats: Iterable[str],
) -> _Section:
    test = results.iloc[data.test]
    module = ranked[ranked["module"] == test["module"]].iloc[0]
    tests = [row for _, row in results[results["module"] == test["module"]].iterrows()]
    section = _Section(module, test, tests, module["q_value"] <= SIGNIFICANCE)
    genes = all_genes.merge(results.iloc[[data.test]][KEY_COLUMNS])
    genes["label"] = wording.gene_labels(genes)
    title = ("All genes" if test["module"] == "all" else shortened(test["module"], 36)) + (
        "" if section.significant else " (not significant)"
    )
    drawn = [
        (
            "null",
            figures.null_distribution(data, test, module["p_value"], title),
            "The statistic under relabelling, and the observed value.",
        )
    ]
    if selected := int((genes["tier"] != "none").sum()):
        section.genes = genes.head(min(selected, MOST_GENES)).to_dict("records")
        power = "" if pd.isna(test["beta"]) else f" to the power {test['beta']:g}"
        drawn += [
            (
                "scree",
                figures.scree(genes, title),
                "Primary genes make up 99.9% of the leverage; secondary genes, the rest.",
            ),
            (
                "connectivity",
                figures.connectivity(genes, title),
                f"Each gene's sum of |r|{power} with the others. Off the diagonal, it differs between the groups.",
            ),
            (
                "heatmaps",
                figures.heatmaps(data, genes, test["relation"], title),
                "The same genes in two orders. Black lines mark where the primary and the secondary genes end.",
            ),
            (
                "networks",
                figures.networks(data, genes, title),
                f"The top {min(selected, NETWORK_GENES)} genes on one layout, sized by leverage.",
            ),
        ]
    for kind, figure, caption in drawn:
        image = _embedded(figure, folder, f"{number:02d}_{file_stem(test['module'])}_{kind}", formats)
        section.figures.append({"image": image, "caption": caption, "wide": kind in ("heatmaps", "networks")})
    return section


def _enrichment(table: pd.DataFrame, ranked: pd.DataFrame) -> dict[str, Any]:
    significant = set(ranked["module"][ranked["q_value"] <= SIGNIFICANCE])
    top = table[table["overlap"] > 0].sort_values(["q_value", "p_value"], kind="stable").head(MOST_SETS)
    rows = [row | {"module_significant": row["module"] in significant} for row in top.to_dict("records")]
    return {"rows": rows, "found": int((table["q_value"] <= SIGNIFICANCE).sum()), "tested": len(table)}
