"""The small figures of one test's statistic and genes."""

from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.drawing import (
    BELOW,
    BLUE,
    GREY,
    GUIDE_LINE,
    MOST_VECTOR_POINTS,
    NOT_SIGNIFICANT,
    SIGNIFICANT,
    TIER_COLOURS,
    VERMILION,
    Figure,
    name_rows,
    new_figure,
    shortened,
)
from sled_cli.outputs.finding import Finding
from sled_cli.outputs.point_labels import label_points
from sled_cli.stats.description.leverage import PRIMARY_LEVERAGE
from sled_cli.stats.methods.registry import method_named

# In inches. They share a size, because they stand side by side on the page.
WIDTH = 4.0
HEIGHT = 3.6
TIER_MARKERS = {"primary": "o", "secondary": "s", "none": "."}
TIER_NAMES = {"primary": "primary", "secondary": "secondary", "none": "zero leverage"}
# More names than this would crowd so small a figure.
MOST_NAMED_GENES = 8
PROFILE_MEASURE = "Mean r of the top genes,\nsigned by their loadings"


def null_distribution(finding: Finding) -> Figure:
    """A histogram of the test's null, with a line at the observed statistic. The legend has the module's p-value."""
    test = finding.test
    method = method_named(test["method"])
    draws = "permutations" if method.permutes else "bootstrap draws"
    # The tables give such a statistic with its sign, but its magnitude was tested.
    observed = abs(test["statistic"]) if method.signed else test["statistic"]

    figure = new_figure(WIDTH, HEIGHT, finding.title)
    axes = figure.subplots()
    label = f"{test['permutations']:,.0f} {draws}"
    axes.stairs(finding.data.null_counts, finding.data.null_edges, fill=True, color=GREY, label=label)
    axes.axvline(observed, color=VERMILION, linewidth=2, label=f"observed; module's p = {finding.p_value:.3g}")
    axes.set(xlabel="Statistic", ylabel="Count")
    figure.legend(loc=BELOW, handletextpad=0.3, fontsize=8)
    return figure


def scree(finding: Finding) -> Figure:
    """Cumulative leverage against rank, marked by tier, for the selected genes and a few more."""
    genes = finding.genes
    n_selected = (genes["tier"] != "none").sum()
    # A few genes without leverage show the curve level off. All of them could squeeze its rise against the axis.
    shown = genes.head(int(1.2 * n_selected) + 3)

    figure = new_figure(WIDTH, HEIGHT, finding.title)
    axes = figure.subplots()
    axes.plot(shown["rank"], shown["cumulative_leverage"], color=GREY, linewidth=1, zorder=0)
    for tier in TIER_COLOURS:
        members = shown[shown["tier"] == tier]
        n_genes = (genes["tier"] == tier).sum()
        label = f"{TIER_NAMES[tier]} ({n_genes:,})"
        axes.scatter(members["rank"], members["cumulative_leverage"], s=14, label=label, **_look_of(tier))
    axes.axhline(PRIMARY_LEVERAGE, color=GREY, linestyle=":", zorder=0)
    axes.set(xlabel="Genes, ranked by leverage", ylabel="Cumulative leverage", ylim=(0, 1.05))
    axes.locator_params(axis="x", integer=True)
    _add_legend_of_tiers(figure)
    return figure


def connectivity(finding: Finding) -> Figure:
    """Each gene's connectivity in the cases against that in the controls, marked by tier."""
    figure = new_figure(WIDTH, HEIGHT, finding.title)
    axes = figure.subplots()
    for tier in reversed(TIER_COLOURS):  # The primary genes are drawn last, over the others.
        members = finding.genes[finding.genes["tier"] == tier]
        axes.scatter(
            members["connectivity_controls"],
            members["connectivity_cases"],
            s=16,
            label=TIER_NAMES[tier],
            rasterized=len(members) > MOST_VECTOR_POINTS,
            **_look_of(tier),
        )
    ends = [*axes.get_xlim(), *axes.get_ylim()]
    limits = (min(ends), max(ends))
    axes.plot(limits, limits, **GUIDE_LINE)
    axes.set(xlabel=f"Connectivity in {finding.controls}", ylabel=f"Connectivity in {finding.cases}")
    axes.set(xlim=limits, ylim=limits)
    _add_legend_of_tiers(figure)
    return figure


def _look_of(tier: str) -> dict[str, Any]:
    return {"c": TIER_COLOURS[tier], "marker": TIER_MARKERS[tier]}


def _add_legend_of_tiers(figure: Figure) -> None:
    figure.legend(loc=BELOW, ncols=3, handletextpad=0.3, columnspacing=0.8, fontsize=8)


def gene_tests(finding: Finding, tests: pd.DataFrame) -> Figure:
    """`tests` is the finding's part of gene_tests.tsv, with a `label` for each gene."""
    tests = tests.assign(height=-np.log10(tests["p_value"]))
    is_called = tests["q_value"] <= SIGNIFICANCE

    figure = new_figure(WIDTH, HEIGHT, finding.title)
    axes = figure.subplots()
    for genes, look in ((tests[~is_called], NOT_SIGNIFICANT | {"c": GREY}), (tests[is_called], SIGNIFICANT)):
        axes.scatter(genes["effect_size"], genes["height"], s=14, rasterized=len(genes) > MOST_VECTOR_POINTS, **look)
    axes.axvline(0, **GUIDE_LINE)
    axes.set_xlabel(f"Unexplained variance, log2 ratio\n{finding.cases} over {finding.controls}")
    axes.set_ylabel("-log10 p (uncorrected)")
    axes.margins(0.15)
    named = tests[is_called].head(MOST_NAMED_GENES)
    label_points(axes, named["effect_size"], named["height"], [shortened(label, 14) for label in named["label"]])
    figure.legend(loc=BELOW, ncols=2, handletextpad=0.3, fontsize=8)
    return figure


def profile_along_trait(finding: Finding) -> Figure:
    """The top genes' mean correlation, signed by their loadings, in a window that slides along the trait."""
    figure = new_figure(WIDTH, HEIGHT, finding.title)
    axes = figure.subplots()
    axes.plot(finding.data.profile_places, finding.data.profile_values, "o-", color=BLUE, markersize=4)
    trait = shortened(finding.test["contrast"], 24)
    axes.set(xlabel=f"{trait} (median of a sliding third)", ylabel=PROFILE_MEASURE)
    return figure


def profile_of_groups(finding: Finding) -> Figure:
    """A row for each group, in one series without a name. Or a row for each level, with a series for each group."""
    data = finding.data
    places = list(dict.fromkeys(data.profile_places))
    series = list(dict.fromkeys(data.profile_series))

    figure = new_figure(WIDTH, max(HEIGHT, 1.2 + 0.2 * len(places)), finding.title)
    axes = figure.subplots()
    for name, colour, marker in zip(series, (VERMILION, BLUE), ("D", "o")):
        in_series = data.profile_series == name
        rows = [places.index(place) for place in data.profile_places[in_series]]
        axes.scatter(data.profile_values[in_series], rows, s=36, c=colour, marker=marker, label=shortened(name, 20))
    name_rows(axes, [shortened(place, 18) for place in places])
    axes.set_xlabel(PROFILE_MEASURE)
    if series[0]:
        # Left to find its own entries, a legend skips a name that begins with an underscore.
        figure.legend(axes.collections, [shortened(name, 20) for name in series], loc=BELOW, ncols=2)
    return figure
