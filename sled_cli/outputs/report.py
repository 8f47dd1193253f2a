"""Draws report.html and figures/ from a result folder's files alone."""

import base64
import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
from PIL.Image import Image

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs import methods_text, wording
from sled_cli.outputs.catalogue import Drawing, background_drawings, drawings_of, screen_drawings, study_drawings
from sled_cli.outputs.drawing import Figure, house_style, page_image, rendered, save
from sled_cli.outputs.products import FIGURES, REPORT, figure_files, module_stem
from sled_cli.outputs.shape_text import two_places
from sled_cli.outputs.significance import fdr_of, is_bound, is_finding
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.tables import TEST_COLUMNS
from sled_cli.version import VERSION

# These keep the page small; the TSV files have everything.
MOST_MODULES = 10_000
MOST_GENES = 200
GENES_IN_A_MODULES_ROW = 3

Row = dict[str, Any]


@dataclass(frozen=True)
class FollowUpSection:
    """What the page shows of a follow-up. Each kind fills the fields that its part of follow_ups.html reads."""

    rows: Sequence[Row] = ()
    n_significant: int = 0
    n_tested: int = 0
    module: str | None = None  # for a follow-up of one module
    method: str | None = None  # that it followed
    chosen: pd.Series | None = None  # the row of tune.tsv
    warnings: Sequence[str] = ()
    draw: Callable[[], Figure] | None = None


class _PageFigure(NamedTuple):
    image: str  # a PNG, in base 64
    caption: str
    size: str


@dataclass(frozen=True)
class _ModuleSection:
    module: pd.Series
    significant: bool
    test: pd.Series  # the one that the genes and the figures are for
    tests: list[pd.Series]  # all the module's, by any method
    text: str
    genes: list[Row]
    called_genes: list[Row] | None  # None if the method tests no genes
    figures: list[_PageFigure]


def report_drawings(run: StoredRun) -> dict[str, Drawing]:
    """Every figure that has files, by their stem."""
    drawings = screen_drawings(run) | background_drawings(run) | study_drawings(run)
    for _, of_module in _module_drawings(run):
        drawings |= of_module
    return drawings


def report_files(run: StoredRun, formats: Iterable[str]) -> list[str]:
    """The page and the figures."""
    return [REPORT.marker, *figure_files(list(report_drawings(run)), formats)]


def write_figure(drawing: Drawing, target: Path, stem: str, formats: Iterable[str]) -> str:
    """Writes its files below the folder `target`, and returns its image for the page."""
    with house_style():
        return _embedded(save(drawing.draw(), target / FIGURES, stem, formats))


def write_page(run: StoredRun, target: Path, images: dict[str, str], follow_ups: dict[str, FollowUpSection]) -> None:
    """Into the folder `target`. `images` has one for each of `report_drawings`."""
    sections = _module_sections(run, images)
    rows = module_rows(run)
    checks = [] if run.checks is None else run.checks.to_dict("records")
    of_checks = {check["message"] for check in checks}
    script = (Path(__file__).parent / "templates" / "tables.js").read_text(encoding="utf-8")
    template = templates().get_template("report.html")
    page = template.render(
        answer=wording.answer(run.results, run.modules, run.checks),
        checks=checks,
        failed_checks=[check for check in checks if check["status"] == "warning"],
        other_warnings=[warning for warning in run.record["warnings"] if warning not in of_checks],
        portrait=run.portrait,
        study_figures=_page_figures(study_drawings(run), images),
        background_figures=_page_figures(background_drawings(run), images),
        where_title=wording.where_title(run.results),
        has_sizes=bool(run.modules["rms_change"].notna().any()),
        has_decoys="p_specific" in run.modules,
        record=run.record,
        modules=rows[:MOST_MODULES],
        n_modules=len(rows),
        several_methods=run.modules["method"].nunique() > 1,
        screen_figures=_page_figures(screen_drawings(run), images),
        sections=sections,
        section_numbers={section.test["module"]: number for number, section in enumerate(sections, 1)},
        follow_ups=follow_ups,
        follow_up_images=_follow_up_images(follow_ups),
        methods=methods_text.methods_paragraph(run.record, run.results, run.modules),
        command=methods_text.command_text(run.record),
        citation=methods_text.CITATION,
        version=VERSION,
        script=script,
        # The page's security policy lets no other script run.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    (target / REPORT.marker).write_text(page, encoding="utf-8", errors="backslashreplace")


def _module_drawings(run: StoredRun) -> Iterator[tuple[int, dict[str, Drawing]]]:
    """Each detailed row of results.tsv, and its figures by their files' stems. A module's further methods show only
    their pairs."""
    stems: dict[str, str] = {}
    for data in run.figures:
        test = run.results.loc[data.test]
        module = test["module"]
        drawings = drawings_of(run, data)
        if module not in stems:
            stems[module] = module_stem(len(stems) + 1, module)
        elif "pairs" in drawings:
            drawings = {f"{test['method']}_pairs": drawings["pairs"]}
        else:
            continue
        yield data.test, {f"{stems[module]}_{kind}": drawing for kind, drawing in drawings.items()}


def _page_figures(drawings: dict[str, Drawing], images: dict[str, str]) -> list[_PageFigure]:
    return [_PageFigure(images[stem], drawing.caption, drawing.size) for stem, drawing in drawings.items()]


def _embedded(image: Image) -> str:
    return base64.b64encode(page_image(image)).decode()


def _module_sections(run: StoredRun, images: dict[str, str]) -> list[_ModuleSection]:
    """A section is about its module's first detailed test, but has the figures of the others too."""
    first_rows: dict[str, int] = {}
    figures: dict[str, list[_PageFigure]] = defaultdict(list)
    for row, drawings in _module_drawings(run):
        module = run.results.loc[row, "module"]
        first_rows.setdefault(module, row)
        figures[module] += _page_figures(drawings, images)
    return [_module_section(run, row, figures[module]) for module, row in first_rows.items()]


def _module_section(run: StoredRun, row: int, figures: list[_PageFigure]) -> _ModuleSection:
    module = run.module_of(row)
    tests = run.results[run.results["module"] == module["module"]]
    genes = run.genes_of(row)
    return _ModuleSection(
        module=module,
        significant=is_finding(module),
        test=run.results.loc[row],
        tests=[test for _, test in tests.iterrows()],
        text=wording.finding_text(run.results, module),
        genes=genes[genes["tier"] != "none"].head(MOST_GENES).to_dict("records"),
        called_genes=_called_genes(run.gene_tests_of(row)),
        figures=figures,
    )


def _called_genes(gene_tests: pd.DataFrame | None) -> list[Row] | None:
    if gene_tests is None:
        return None
    return gene_tests[gene_tests["q_value"] <= SIGNIFICANCE].head(MOST_GENES).to_dict("records")


def _follow_up_images(follow_ups: dict[str, FollowUpSection]) -> dict[str, str]:
    with house_style():
        return {name: _embedded(rendered(section.draw())) for name, section in follow_ups.items() if section.draw}


def module_rows(run: StoredRun) -> list[Row]:
    """Strongest first, with one row for each group of similar sets and each method.

    A row has the columns of modules.tsv, the `cases`, `contrast_kind` and `top_genes` of the module's best test, and
    under `similar` the names of the sets that it stands for.
    """
    tests = run.results[run.results["contrast_kind"] != "pair"]
    best_tests = wording.strongest_first(tests).drop_duplicates(["module", "method"])
    top_genes = _top_genes(run.genes, best_tests)

    shown = wording.distinct(run.modules)
    ranked = wording.ranked_modules(run.modules)
    hidden = ranked[~ranked.index.isin(shown.index)]
    similar = hidden.groupby("similar_to")["module"].agg(list).to_dict()

    of_the_test = ["change", "pattern", "contrast"]  # An older modules.tsv lacks them.
    table = shown.drop(columns=of_the_test).merge(
        best_tests[["module", "method", "cases", "contrast_kind", *of_the_test]]
    )
    table["top_genes"] = [", ".join(top_genes[key]) for key in zip(table["module"], table["method"])]
    table["similar"] = [similar.get(module, []) for module in table["module"]]
    return wording.strongest_first(table).to_dict("records")


def _top_genes(genes: pd.DataFrame, tests: pd.DataFrame) -> defaultdict[tuple[str, str], list[str]]:
    """The labels of the first genes of `tests`, by module and method. It takes one pass, however large the screen."""
    wanted = set(_test_keys(tests))
    leading = genes[(genes["rank"] <= GENES_IN_A_MODULES_ROW) & (genes["tier"] != "none")]
    labels = defaultdict(list)
    for key, label in zip(_test_keys(leading), wording.gene_labels(leading)):
        if key in wanted:
            module, method, *_ = key
            labels[module, method].append(label)
    return labels


def _test_keys(table: pd.DataFrame) -> Iterator[tuple]:
    """With "" for a gap, since NaN does not equal itself."""
    keys = table[TEST_COLUMNS].astype(object).where(pd.notna, "")
    return map(tuple, keys.to_numpy())


@cache
def templates() -> jinja2.Environment:
    """Those of the report and of a notebook. They escape all text, since names come from the user's files."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("sled_cli.outputs"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        number=_number,
        fdr=fdr_of,
        setting=wording.setting_text,
        change=wording.change_text,
        two_places=two_places,
        size=wording.size_text,
        where=wording.where_text,
        description=wording.description_text,
        context=wording.context_text,
    )
    environment.tests.update(given=wording.is_given, finding=is_finding, bound=is_bound)
    environment.globals.update(significance=SIGNIFICANCE)
    return environment


def _number(value: float, whole: bool = False) -> str:
    if pd.isna(value):
        return ""
    return f"{value:.0f}" if whole else f"{value:.3g}"
