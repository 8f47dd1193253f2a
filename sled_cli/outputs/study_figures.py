"""The figures of the commands other than `sled run`."""

import itertools
import math

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import is_color_like, to_rgb
from scipy.cluster.hierarchy import leaves_list

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.drawing import BLUE, GREY, SERIES, TIER_COLOURS, VERMILION, Figure, new_figure, shortened

MOST_GENES = 30


def robustness(variants: pd.DataFrame, ranks: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(9.6, 7, title)
    panels = figure.subplots(2, 2)
    axes_of = {"sparsity": ("sparsity", "Sparsity c"), "boundary": ("n_genes", "Genes in the module")}
    for (p_axes, rank_axes), (analysis, (column, label)) in zip(panels, axes_of.items()):
        part = variants[(variants["analysis"] == analysis) & variants["p_mean"].notna()].sort_values(column)
        p_axes.errorbar(part[column], part["p_mean"], part["p_sd"].fillna(0), fmt="o-", color=BLUE, capsize=3)
        p_axes.axhline(SIGNIFICANCE, color=VERMILION, linestyle=":", label="0.05")
        p_axes.set(xlabel=label, ylabel="p-value (mean and sd of repeats)", ylim=(0, None))
        p_axes.legend()
        by_gene = (
            ranks[ranks["analysis"] == analysis]
            .groupby("gene", sort=False)["rank"]
            .agg(["mean", "std"])
            .head(MOST_GENES)
        )
        rank_axes.errorbar(
            range(len(by_gene)), by_gene["mean"], by_gene["std"].fillna(0), fmt="o", color=VERMILION, capsize=2
        )
        rank_axes.set_xticks(
            range(len(by_gene)), [shortened(gene, 16) for gene in by_gene.index], rotation=90, fontsize=7
        )
        rank_axes.set(ylabel="Rank (mean and sd)", title=f"Primary genes, as the {analysis} varies", ylim=(0, None))
    return figure


def selection_frequency(genes: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(7, 3.8, title)
    axes, top = figure.subplots(), genes.head(MOST_GENES)
    for (tier, colour), hatch in zip(TIER_COLOURS.items(), ("", "//", "")):
        if (chosen := (top["tier"] == tier).to_numpy()).any():
            label = "not selected on all samples" if tier == "none" else tier
            axes.bar(
                np.flatnonzero(chosen),
                top["selection_frequency"][chosen],
                color=colour,
                hatch=hatch,
                edgecolor="white",
                label=label,
            )
    axes.set_xticks(range(len(top)), [shortened(gene, 16) for gene in top["gene"]], rotation=90, fontsize=7)
    axes.set(ylabel="Share of subsamples selecting it", ylim=(0, 1))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def tuning(table: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(5.5, 3.6, title)
    axes = figure.subplots()
    if table["score"].notna().any():
        axes.errorbar(table["sparsity"], table["score"], table["score_sd"].fillna(0), fmt="o-", color=BLUE, ecolor=GREY)
        axes.set_ylabel("Held-out statistic (mean and sd of repeats)")
    else:
        axes.plot(table["sparsity"], table["n_selected"], ".-", color=BLUE)
        axes.set_ylabel("Genes with non-zero leverage")
    chosen = table["sparsity"][table["chosen"]].iloc[0]
    axes.axvline(chosen, color=VERMILION, label=f"chosen: {chosen:.3g}")
    axes.set_xlabel("Sparsity c")
    axes.legend()
    return figure


def power(table: pd.DataFrame, design_columns: list[str]) -> Figure:
    """A panel for each design; along x, the first of sample size, gene count and sparsity that varies."""
    sled_only = table["sparsity"].notna().all() or table["sparsity"].nunique() > 3
    choices = ["n_cases", *["sparsity"] * int(sled_only), "genes"]
    across = next((column for column in choices if table[column].nunique() > 1), "n_cases")
    table = table[table[across].notna()]
    varied = [column for column in design_columns if column != across and table[column].nunique() > 1]
    line_columns = [column for column in ("method", "sparsity", "beta", "whitened") if column != across]
    line_columns = [column for column in line_columns if column == "method" or table[column].nunique() > 1]
    designs = list(table.groupby(varied, sort=False)) if varied else [((), table)]
    n_columns = min(4, len(designs))
    n_rows = math.ceil(len(designs) / n_columns)
    figure = new_figure(max(6.5, 3 * n_columns), min(2.6 * n_rows + 1.2, 100))
    panels = figure.subplots(n_rows, n_columns, sharey=True, squeeze=False).ravel()
    for axes, (values, part) in zip(panels, designs):
        styles = zip(itertools.cycle(SERIES), itertools.cycle("os^vDPX*"))
        for (key, line), (colour, marker) in zip(part.groupby(line_columns, sort=False, dropna=False), styles):
            line = line.sort_values(across)
            details = [f"{name} {value}" for name, value in zip(line_columns[1:], key[1:]) if pd.notna(value)]
            label = ", ".join([key[0], *details, *["combined"] * bool(line["combined"].iloc[0])])
            errors = np.array([line["power"] - line["power_low"], line["power_high"] - line["power"]])
            axes.errorbar(
                line[across], line["power"], errors, color=colour, marker=marker, markersize=4, linewidth=1, label=label
            )
        axes.axhline(0.8, color=GREY, linestyle=":", zorder=0)
        words = [value if isinstance(value, str) else f"{name} {value:g}" for name, value in zip(varied, values)]
        axes.set(xlabel={"n_cases": "Cases", "genes": "Genes", "sparsity": "Sparsity c"}[across], ylim=(-0.03, 1.03))
        axes.set_title(", ".join(words).replace("_", " "), fontsize=8)
    for axes in panels[len(designs) :]:
        axes.set_axis_off()
    for axes in panels[::n_columns]:
        axes.set_ylabel("Power, with 95% interval")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3 if n_columns < 3 else 6)
    return figure


def replication(table: pd.DataFrame) -> Figure:
    shown = table[table["p_value"].notna()].head(MOST_GENES)
    figure = new_figure(6.5, 1.6 + 0.26 * len(shown))
    axes, rows, found = figure.subplots(), np.arange(len(shown)), (shown["q_value"] <= SIGNIFICANCE).to_numpy()
    axes.scatter(shown["effect_size_first"], rows, 30, "none", edgecolors="black", label="first study")
    for chosen, colour, marker, label in (
        (found, VERMILION, "D", "second, q ≤ 0.05"),
        (~found, BLUE, "o", "second, not significant"),
    ):
        axes.scatter(shown["effect_size_second"][chosen], rows[chosen], 30, colour, marker=marker, label=label)
    axes.axvline(0, color="black", linewidth=0.7, zorder=0)
    axes.set_yticks(rows, [shortened(name, 30) for name in shown["module"]])
    axes.set(
        xlabel="Effect size; above 0 is the first study's direction", ylim=(len(shown) - 0.5, -0.5), axisbelow=True
    )
    axes.grid(axis="y", color="#EEEEEE")
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def gene_tree(tree: np.ndarray, modules: pd.Series, fits: np.ndarray, power: float) -> Figure:
    figure = new_figure(9.6, 4.4)
    panels = figure.subplot_mosaic([["tree", "fit"], ["band", "."]], width_ratios=[3.4, 1], height_ratios=[10, 1])
    order, n_genes = leaves_list(tree), len(modules)
    across, up, joins = np.zeros(2 * n_genes - 1), np.concatenate([np.zeros(n_genes), tree[:, 2]]), []
    across[order] = np.arange(n_genes) + 0.5
    for node, (left, right) in enumerate(tree[:, :2].astype(int), n_genes):
        across[node] = (across[left] + across[right]) / 2
        low = [up[child] if child >= n_genes else up[node] - 0.03 * np.ptp(tree[[0, -1], 2]) for child in (left, right)]
        joins.append(
            [(across[left], low[0]), (across[left], up[node]), (across[right], up[node]), (across[right], low[1])]
        )
    panels["tree"].add_collection(LineCollection(joins, colors="black", linewidths=0.25, rasterized=n_genes > 3000))
    panels["tree"].autoscale()
    panels["tree"].set(xlim=(0, n_genes), xticks=[], ylabel="1 - topological overlap", title=f"{n_genes:,} genes")
    names = modules.to_numpy()[order]
    colours = [to_rgb(name if is_color_like(name) else SERIES[int(name[6:]) % len(SERIES)]) for name in names]
    panels["band"].imshow([colours], aspect="auto", interpolation="nearest", extent=(0, n_genes, 0, 1))
    large = [name for name, size in modules.value_counts().items() if name != "grey" and size >= n_genes / 70]
    panels["band"].set_xticks(
        [np.median(np.flatnonzero(names == name)) for name in large], large, rotation=90, fontsize=7
    )
    panels["band"].set_yticks([])
    panels["fit"].plot(range(1, len(fits) + 1), fits, ".-", color=BLUE)
    panels["fit"].axvline(power, color=VERMILION, linestyle=":")
    panels["fit"].set(xlabel="Power", ylabel="Scale-free fit (signed R²)", title=f"Power {power:g} was used")
    return figure
