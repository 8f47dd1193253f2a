"""The figures of the commands other than `sled run`."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import is_color_like, to_rgb
from scipy.cluster.hierarchy import leaves_list

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.drawing import (
    BELOW,
    BLUE,
    GREY,
    GUIDE_LINE,
    NOT_SIGNIFICANT,
    SERIES,
    SIGNIFICANT,
    TIER_COLOURS,
    VERMILION,
    Figure,
    name_rows,
    new_figure,
    shortened,
)

# As many genes or modules as an axis has room to name.
MOST_NAMES = 30


def robustness(variants: pd.DataFrame, ranks: pd.DataFrame, title: str) -> Figure:
    """From robustness.tsv and robustness_ranks.tsv. A row for each analysis: its p-values, and its genes' ranks."""
    analyses = [("sparsity", "sparsity", "Sparsity c"), ("boundary", "n_genes", "Genes in the module")]
    analyses = [one for one in analyses if one[0] in set(variants["analysis"])]  # Only sLED has a sparsity.
    figure = new_figure(9.6, 3.5 * len(analyses), title)
    for (left, right), (analysis, across, label) in zip(figure.subplots(len(analyses), 2, squeeze=False), analyses):
        _plot_p_values(left, variants[variants["analysis"] == analysis], across)
        left.set_xlabel(label)
        _plot_ranks(right, ranks[ranks["analysis"] == analysis])
        right.set_title(f"Primary genes, as the {analysis} varies")
    return figure


def _plot_p_values(axes: Any, variants: pd.DataFrame, across: str) -> None:
    tested = variants[variants["p_mean"].notna()].sort_values(across)
    axes.errorbar(tested[across], tested["p_mean"], yerr=tested["p_sd"].fillna(0), fmt="o-", color=BLUE, capsize=3)
    axes.axhline(SIGNIFICANCE, color=VERMILION, linestyle=":", label=str(SIGNIFICANCE))
    axes.set(ylabel="p-value (mean and sd of repeats)", ylim=(0, None))
    axes.legend()


def _plot_ranks(axes: Any, ranks: pd.DataFrame) -> None:
    genes = ranks.groupby("gene", sort=False)["rank"].agg(["mean", "std"]).head(MOST_NAMES)
    axes.errorbar(range(len(genes)), genes["mean"], yerr=genes["std"].fillna(0), fmt="o", color=VERMILION, capsize=2)
    _name_genes(axes, list(genes.index))
    axes.set(ylabel="Rank (mean and sd)", ylim=(0, None))


def _name_genes(axes: Any, genes: list[str]) -> None:
    axes.set_xticks(range(len(genes)), [shortened(gene, 16) for gene in genes], rotation=90, fontsize=7)


def selection_frequency(genes: pd.DataFrame, title: str) -> Figure:
    """From the first rows of stability.tsv."""
    top = genes.head(MOST_NAMES)
    figure = new_figure(7, 3.8, title)
    axes = figure.subplots()
    for tier, colour in TIER_COLOURS.items():
        in_tier = (top["tier"] == tier).to_numpy()
        if not in_tier.any():
            continue
        axes.bar(
            np.flatnonzero(in_tier),
            top["selection_frequency"][in_tier],
            color=colour,
            hatch="//" if tier == "secondary" else "",
            edgecolor="white",
            label="not selected on all samples" if tier == "none" else tier,
        )
    _name_genes(axes, list(top["gene"]))
    axes.set(ylabel="Share of subsamples selecting it", ylim=(0, 1))
    figure.legend(loc=BELOW, ncols=3)
    return figure


def tuning(table: pd.DataFrame, title: str) -> Figure:
    """From tune.tsv, with `chosen` as booleans. It has no scores if the aim was a number of genes."""
    figure = new_figure(5.5, 3.6, title)
    axes = figure.subplots()
    if table["score"].notna().any():
        spread = table["score_sd"].fillna(0)
        axes.errorbar(table["sparsity"], table["score"], yerr=spread, fmt="o-", color=BLUE, ecolor=GREY)
        axes.set_ylabel("Held-out statistic (mean and sd of repeats)")
    else:
        axes.plot(table["sparsity"], table["n_selected"], ".-", color=BLUE)
        axes.set_ylabel("Genes with non-zero leverage")
    chosen = table["sparsity"][table["chosen"]].iloc[0]
    axes.axvline(chosen, color=VERMILION, label=f"chosen: {chosen:.3g}")
    axes.set_xlabel("Sparsity c")
    axes.legend()
    return figure


def replication(table: pd.DataFrame) -> Figure:
    """From replication.tsv. A row for each tested module, with its effect in the two studies."""
    shown = table[table["p_value"].notna()].head(MOST_NAMES)
    rows = np.arange(len(shown))
    replicated = (shown["q_value"] <= SIGNIFICANCE).to_numpy()

    figure = new_figure(6.5, 1.6 + 0.26 * len(shown))
    axes = figure.subplots()
    axes.scatter(shown["effect_size_first"], rows, s=30, c="none", edgecolors="black", label="first study")
    for chosen, look in ((replicated, SIGNIFICANT), (~replicated, NOT_SIGNIFICANT)):
        points = axes.scatter(shown["effect_size_second"][chosen], rows[chosen], s=30, **look)
        points.set_label(f"second, {look['label']}")
    axes.axvline(0, **GUIDE_LINE)
    name_rows(axes, [shortened(name, 30) for name in shown["module"]])
    axes.set_xlabel("Effect size; above 0 is the first study's direction")
    figure.legend(loc=BELOW, ncols=3)
    return figure


POWER_AXES = {"n_cases": "Cases", "sparsity": "Sparsity c", "genes": "Genes"}
# Up to this many sparsities are lines beside the tests that have none. More may take the x axis from those tests.
MOST_SPARSITIES_AS_LINES = 3
# The power that studies are commonly planned for.
TARGET_POWER = 0.8
MOST_PANELS_ACROSS = 4
TALLEST_FIGURE = 100  # inches
# One more than there are colours, so that the two cycles pair up differently each time round.
LINE_MARKERS = "os^vDPX*"


def power(table: pd.DataFrame, design_columns: list[str]) -> Figure:
    """From power.tsv. A panel for each design that `design_columns` tell apart, and a line for each test."""
    across = _power_axis(table)
    table = table[table[across].notna()]
    panel_columns = _varying(table, design_columns, besides=across)
    setting_columns = _varying(table, ["sparsity", "beta", "whitened"], besides=across)
    designs = list(table.groupby(panel_columns, sort=False)) if panel_columns else [((), table)]

    n_columns = min(MOST_PANELS_ACROSS, len(designs))
    n_rows = math.ceil(len(designs) / n_columns)
    figure = new_figure(max(6.5, 3 * n_columns), min(2.6 * n_rows + 1.2, TALLEST_FIGURE))
    panels = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    for axes, (design, rows) in zip(panels, designs):
        _plot_power(axes, rows, across, setting_columns)
        axes.set_title(_design_title(dict(zip(panel_columns, design))), fontsize=8)
    for axes in panels[len(designs) :]:
        axes.set_axis_off()
    for axes in panels[::n_columns]:
        axes.set_ylabel("Power, with 95% interval")
    figure.legend(*panels[0].get_legend_handles_labels(), loc=BELOW, ncols=3 if n_columns < 3 else 6)
    return figure


def _power_axis(table: pd.DataFrame) -> str:
    """The column to plot along x: the first of sample size, sparsity and gene count that varies."""
    if table["n_cases"].nunique() > 1:
        return "n_cases"
    n_sparsities = table["sparsity"].nunique()
    if n_sparsities > MOST_SPARSITIES_AS_LINES or (n_sparsities > 1 and table["sparsity"].notna().all()):
        return "sparsity"
    return "genes" if table["genes"].nunique() > 1 else "n_cases"


def _varying(table: pd.DataFrame, columns: list[str], besides: str) -> list[str]:
    return [column for column in columns if column != besides and table[column].nunique() > 1]


def _plot_power(axes: Any, rows: pd.DataFrame, across: str, setting_columns: list[str]) -> None:
    tests = rows.groupby(["method", *setting_columns], sort=False, dropna=False)
    looks = zip(itertools.cycle(SERIES), itertools.cycle(LINE_MARKERS))
    for ((method, *setting), line), (colour, marker) in zip(tests, looks):
        line = line.sort_values(across)
        details = [f"{name} {value}" for name, value in zip(setting_columns, setting) if pd.notna(value)]
        if line["combined"].iloc[0]:
            details.append("combined")
        axes.errorbar(
            line[across],
            line["power"],
            yerr=np.array([line["power"] - line["power_low"], line["power_high"] - line["power"]]),
            color=colour,
            marker=marker,
            markersize=4,
            linewidth=1,
            label=", ".join([method, *details]),
        )
    axes.axhline(TARGET_POWER, color=GREY, linestyle=":", zorder=0)
    axes.set(xlabel=POWER_AXES[across], ylim=(-0.03, 1.03))


def _design_title(design: dict[str, Any]) -> str:
    """A word speaks for itself, but a number needs its column's name."""
    words = [value if isinstance(value, str) else f"{name} {value:g}" for name, value in design.items()]
    return ", ".join(words).replace("_", " ")


# A gene's branch hangs this share of the tree's height below its join. Drawn down to 0, the branches would merge.
LEAF_LENGTH = 0.03
# A tree of more genes goes into a PDF or SVG as one image.
MOST_VECTOR_GENES = 3000
# About this many names fit along the band, so a module is named only if it is as wide as one of them.
NAMES_ALONG_BAND = 70


def gene_tree(tree: np.ndarray, modules: pd.Series, fits: np.ndarray, power: float) -> Figure:
    """`tree` is SciPy's linkage of the genes, and `modules` has each gene's module. `fits` are the scale-free fits of
    the powers from 1 up, of which `power` was used."""
    figure = new_figure(9.6, 4.4)
    panels = figure.subplot_mosaic([["tree", "fit"], ["band", "."]], width_ratios=[3.4, 1], height_ratios=[10, 1])
    order = leaves_list(tree)
    _plot_tree(panels["tree"], tree, order)
    _plot_band_of_modules(panels["band"], modules, order)
    panels["fit"].plot(range(1, len(fits) + 1), fits, ".-", color=BLUE)
    panels["fit"].axvline(power, color=VERMILION, linestyle=":")
    panels["fit"].set(xlabel="Power", ylabel="Scale-free fit (signed R²)", title=f"Power {power:g} was used")
    return figure


def _plot_tree(axes: Any, tree: np.ndarray, order: np.ndarray) -> None:
    """As in a linkage, the genes are the first nodes, and each row of `tree` joins two nodes into the next."""
    n_genes = len(order)
    join_heights = tree[:, 2]
    leaf_length = LEAF_LENGTH * abs(join_heights[-1] - join_heights[0])
    y = np.concatenate([np.zeros(n_genes), join_heights])
    x = np.zeros(len(y))
    x[order] = np.arange(n_genes) + 0.5
    brackets = []
    for node, (left, right) in enumerate(tree[:, :2].astype(int), n_genes):
        x[node] = (x[left] + x[right]) / 2
        left_foot = y[left] if left >= n_genes else y[node] - leaf_length
        right_foot = y[right] if right >= n_genes else y[node] - leaf_length
        brackets.append([(x[left], left_foot), (x[left], y[node]), (x[right], y[node]), (x[right], right_foot)])
    lines = LineCollection(brackets, colors="black", linewidths=0.25, rasterized=n_genes > MOST_VECTOR_GENES)
    axes.add_collection(lines)
    axes.autoscale()
    axes.set(xlim=(0, n_genes), xticks=[], ylabel="1 - topological overlap", title=f"{n_genes:,} genes")


def _plot_band_of_modules(axes: Any, modules: pd.Series, order: np.ndarray) -> None:
    n_genes = len(modules)
    names = modules.to_numpy()[order]
    colours = [to_rgb(_colour_of(name)) for name in names]
    axes.imshow([colours], aspect="auto", interpolation="nearest", extent=(0, n_genes, 0, 1))
    sizes = modules.value_counts().drop("grey", errors="ignore")  # Grey genes are in no module.
    named = list(sizes.index[sizes >= n_genes / NAMES_ALONG_BAND])
    centres = [np.median(np.flatnonzero(names == name)) for name in named]
    axes.set_xticks(centres, named, rotation=90, fontsize=7)
    axes.set_yticks([])


def _colour_of(module: str) -> str:
    """Modules are named for colours until those run out, and then numbered."""
    if is_color_like(module):
        return module
    number = int(module.removeprefix("module"))
    return SERIES[number % len(SERIES)]
