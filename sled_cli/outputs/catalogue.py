"""Which figures a test has, with their captions. The report and Python both draw from here."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs import figures, pair_figures, screen_figures
from sled_cli.outputs.drawing import Figure, shortened
from sled_cli.outputs.figure_data import FigureData
from sled_cli.outputs.stored import StoredRun
from sled_cli.outputs.wording import ranked_modules


class Drawing(NamedTuple):
    draw: Callable[[], Figure]
    caption: str
    size: str = "small"  # or medium, or wide


def screen_drawings(run: StoredRun) -> dict[str, Drawing]:
    ranked = ranked_modules(run.modules)
    if len(ranked) < 2:
        return {}
    drawings = {}
    if ranked["effect_size"].notna().any():
        caption = "Every module by effect size and p-value. Even in noise, the top genes have an effect size."
        drawings["volcano"] = Drawing(partial(screen_figures.volcano, ranked), caption, "medium")
    caption = "The smallest p-values, and all of them against those expected by chance."
    return drawings | {"overview": Drawing(partial(screen_figures.overview, ranked), caption, "wide")}


def drawings_of(run: StoredRun, data: FigureData) -> dict[str, Drawing]:
    test, genes, tests = run.results.loc[data.test], run.genes_of(data.test), run.gene_tests_of(data.test)
    module = run.modules[(run.modules["module"] == test["module"]) & (run.modules["method"] == test["method"])].iloc[0]
    title = "All genes" if test["module"] == "all" else shortened(test["module"], 30)
    title += f", {shortened(test['contrast'], 16)}" if test["contrast_kind"] == "level" else ""
    title += "" if module["q_value"] <= SIGNIFICANCE else " (not significant)"
    names, drawings = [shortened(test[side], 20) for side in ("cases", "controls")], {}
    if has_genes := (genes["tier"] != "none").any():
        if len(data.pairs):
            caption = f"The most changed pairs among the top genes ({test['method']}), with a point for each sample."
            caption += " Ringed samples carry the finding." * bool((data.marks != "").any())
            drawings["pairs"] = Drawing(
                partial(pair_figures.pairs, data, genes, names, title),
                caption,
                "wide" if len(data.pairs) > 2 else "small",
            )
        if len(data.profile_values):
            trait = test["contrast"] if test["contrast_kind"] == "trait" else None
            caption = "How closely the top genes move together. Choosing them on these samples overstates the change."
            drawings["trait" if trait else "groups"] = Drawing(partial(figures.profile, data, trait, title), caption)
    null = partial(figures.null_distribution, data, test, module["p_value"], title)
    drawings["null"] = Drawing(null, "The statistic under relabelling, and the observed value.")
    if not has_genes:
        return drawings
    if tests is not None:
        caption = f"Each gene's own test. To the right, the other genes explain less of it in {test['cases']}."
        drawings["genes"] = Drawing(partial(figures.gene_tests, tests, names, title), caption)
    else:
        caption = "Primary genes make up 99.9% of the leverage; secondary genes, the rest."
        drawings["scree"] = Drawing(partial(figures.scree, genes, title), caption)
    power = "" if pd.isna(test["beta"]) else f" to the power {test['beta']:g}"
    return drawings | {
        "connectivity": Drawing(
            partial(figures.connectivity, genes, names, title),
            f"Each gene's sum of |r|{power} with the others. Off the diagonal, it differs between the groups.",
        ),
        "networks": Drawing(
            partial(pair_figures.networks, data, genes, names, title),
            "Genes are sized by leverage, and lines by the change in r. edges.tsv has every changed pair.",
            "medium",
        ),
        "heatmaps": Drawing(
            partial(pair_figures.heatmaps, data, genes, test["relation"], names, title),
            "The top genes, and past any black line some others drawn at random. If the last panel keeps the pattern, "
            "the genes that change in co-expression also change in mean.",
            "wide",
        ),
    }
