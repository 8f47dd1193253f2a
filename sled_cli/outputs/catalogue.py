"""Which figures a test has, with their captions. The report and Python both draw from here."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from sled_cli.outputs import check_figures, donor_figures, figures, network_figure, pair_figures, screen_figures
from sled_cli.outputs.drawing import Figure, shortened
from sled_cli.outputs.figure_data import FigureData
from sled_cli.outputs.finding import Finding
from sled_cli.outputs.significance import is_bound, is_finding
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.wording import ranked_modules
from sled_cli.stats.inference.decoys import MARGIN

# Characters of a name that a figure has room for. A title may hold a module, a level and a verdict.
MODULE_LENGTH = 30
LEVEL_LENGTH = 16
GROUP_LENGTH = 20
# Up to this many pairs, their figure is about as wide as the small ones.
MOST_PAIRS_IF_SMALL = 2


class Drawing(NamedTuple):
    """A figure that is not drawn until it is wanted."""

    draw: Callable[[], Figure]
    caption: str
    size: str = "small"  # on the page: small, medium or wide


def screen_drawings(run: StoredRun) -> dict[str, Drawing]:
    """The figures of all modules together, by kind. There are none unless several were tested."""
    ranked = ranked_modules(run.modules)
    if len(ranked) < 2:
        return {}
    drawings = {}
    of_bounds = " Findings whose p-values are only upper bounds lie in a flat band." if is_bound(ranked).any() else ""
    if sizes := [size for size in screen_figures.SIZE_TITLES if ranked[size].notna().any()]:
        caption = "Every module by effect size and p-value. A change in a few genes can be significant, yet small."
        drawings["volcano"] = Drawing(partial(screen_figures.volcano, ranked, sizes[0]), caption + of_bounds, "medium")
    caption = "The smallest p-values, and all of them against those expected by chance."
    drawings["overview"] = Drawing(partial(screen_figures.overview, ranked), caption + of_bounds, "wide")
    return drawings | level_drawings(run)


def level_drawings(run: StoredRun) -> dict[str, Drawing]:
    """The modules by the levels of --by, such as cell types."""
    ranked = ranked_modules(run.modules)
    results = run.results
    tests = results[(results["contrast_kind"] == "level") & (results["method"] == ranked["method"].iloc[0])]
    if tests.empty:
        return {}
    caption = (
        "The strongest modules in each level. A dot marks where a significant module differs, corrected for the levels "
        "tried. A grey square could not be tested."
    )
    return {"levels": Drawing(partial(screen_figures.by_level, ranked, tests), caption, "medium")}


def background_drawings(run: StoredRun) -> dict[str, Drawing]:
    """The lead method's modules among their decoys, if there are any."""
    if run.background is None:
        return {}
    ranked = ranked_modules(run.modules)
    sets = run.background[run.background["method"] == ranked["method"].iloc[0]]
    caption = (
        f"To stand out, a module must lie above nearly all the decoys like it, by a margin of {MARGIN:.0%} of their "
        "mean z-score. They are matched by size and redundancy too."
    )
    return {"background": Drawing(partial(check_figures.among_decoys, sets, ranked), caption, "medium")}


def study_drawings(run: StoredRun) -> dict[str, Drawing]:
    """The figures of the samples. An older run has none."""
    portrait = run.portrait
    if portrait is None:
        return {}
    caption = f"The leading principal components of {portrait.n_genes:,} genes of the matrix, after any adjustment."
    if len(portrait.groups) < portrait.n_samples:
        caption += f" These are {len(portrait.groups):,} of the {portrait.n_samples:,} samples, drawn at random."
    size = "wide" if portrait.colourings else "small"
    depth_caption = "The line is the median. Groups should be alike in spread and, for counts, in level."
    return {
        "study_components": Drawing(partial(check_figures.components, portrait), caption, size),
        "study_depths": Drawing(partial(check_figures.depths, portrait), depth_caption),
    }


def drawings_of(run: StoredRun, data: FigureData) -> dict[str, Drawing]:
    """The figures of the test that `data` is for, by kind, in the order of the page.

    products.py must know each kind, to check its file's name before the work.
    """
    finding = _finding(run, data)
    if (finding.genes["tier"] == "none").all():
        return {"null": _null(finding)}
    drawings = {}
    if len(data.pairs):
        drawings["pairs"] = _pairs(finding)
    if data.is_of_donors:
        drawings["donors"] = _strengths(finding)
    if len(data.profile_values):
        drawings |= _profile(finding)
    drawings["null"] = _null(finding)
    gene_tests = run.gene_tests_of(data.test)
    if gene_tests is None:
        drawings["scree"] = _scree(finding)
    else:
        drawings["genes"] = _gene_tests(finding, gene_tests)
    drawings["connectivity"] = _connectivity(finding)
    drawings["networks"] = _networks(finding)
    drawings["heatmaps"] = _heatmaps(finding)
    return drawings


def _finding(run: StoredRun, data: FigureData) -> Finding:
    test = run.results.loc[data.test]
    module = run.module_of(data.test)
    return Finding(
        test=test,
        p_value=module["p_value"],
        genes=run.genes_of(data.test),
        data=data,
        title=_title(test, module),
        cases=shortened(test["cases"], GROUP_LENGTH),
        controls=shortened(test["controls"], GROUP_LENGTH),
    )


def _title(test: pd.Series, module: pd.Series) -> str:
    title = "All genes" if test["module"] == "all" else shortened(test["module"], MODULE_LENGTH)
    if test["contrast_kind"] == "level":
        title += f", {shortened(test['contrast'], LEVEL_LENGTH)}"
    if is_finding(module):
        return title
    return f"{title} (not significant)"


def _pairs(finding: Finding) -> Drawing:
    caption = f"The most changed pairs among the top genes ({finding.test['method']})"
    if finding.data.is_of_donors:
        draw = donor_figures.pairs
        points = "donors"
        caption += ". Each point is r among one donor's cells, and the line is the group's adjusted, weighted mean."
    else:
        draw = pair_figures.pairs
        points = "samples"
        caption += ", with a point for each sample."
    if (finding.data.marks != "").any():
        caption += f" Ringed {points} carry the finding."
    size = "wide" if len(finding.data.pairs) > MOST_PAIRS_IF_SMALL else "small"
    return Drawing(partial(draw, finding), caption, size)


def _strengths(finding: Finding) -> Drawing:
    caption = (
        "The module's strength in each donor: the mean r of its pairs, each weighted and signed by its r in the other "
        "donors. The line is the median. A change in a few genes may not show here."
    )
    return Drawing(partial(donor_figures.strengths, finding), caption)


def _profile(finding: Finding) -> dict[str, Drawing]:
    caption = "How closely the top genes move together. Choosing them on these samples overstates the change."
    if finding.test["contrast_kind"] == "trait":
        return {"trait": Drawing(partial(figures.profile_along_trait, finding), caption)}
    return {"groups": Drawing(partial(figures.profile_of_groups, finding), caption)}


def _null(finding: Finding) -> Drawing:
    caption = "The statistic under relabelling, and the observed value."
    return Drawing(partial(figures.null_distribution, finding), caption)


def _scree(finding: Finding) -> Drawing:
    caption = "Primary genes make up 99.9% of the leverage; secondary genes, the rest."
    return Drawing(partial(figures.scree, finding), caption)


def _gene_tests(finding: Finding, gene_tests: pd.DataFrame) -> Drawing:
    caption = f"Each gene's own test. To the right, the other genes explain less of it in {finding.test['cases']}."
    if (gene_tests["change"] == "reversed").any():
        caption += " A gene that reversed is explained as well as before, and lies near the middle."
    return Drawing(partial(figures.gene_tests, finding, gene_tests), caption)


def _connectivity(finding: Finding) -> Drawing:
    beta = finding.test["beta"]
    tie = "|r|" if pd.isna(beta) else f"|r| to the power {beta:g}"
    caption = f"Each gene's sum of {tie} with the others. Off the diagonal, it differs between the groups."
    return Drawing(partial(figures.connectivity, finding), caption)


def _networks(finding: Finding) -> Drawing:
    caption = "Genes are sized by leverage, and lines by the change in r. edges.tsv has every changed pair."
    return Drawing(partial(network_figure.network, finding), caption, "medium")


def _heatmaps(finding: Finding) -> Drawing:
    caption = (
        "The top genes, and past any black line some others drawn at random. If the last panel keeps the pattern, "
        "the genes that change in co-expression also change in mean."
    )
    return Drawing(partial(pair_figures.heatmaps, finding), caption, "wide")
