"""The figures of one test, and the overview of a screen. `genes` is the test's part of genes.tsv."""

import numpy as np
import pandas as pd

from sled_cli.config import SIGNIFICANCE
from sled_cli.outputs.drawing import BLUE, GREY, ORANGE, TIER_COLOURS, VERMILION, Figure, new_figure, shortened
from sled_cli.outputs.figure_data import EDGE_CORRELATION, NETWORK_GENES, FigureData
from sled_cli.outputs.wording import module_label
from sled_cli.stats.leverage import PRIMARY_LEVERAGE
from sled_cli.stats.methods import method_named

TIER_MARKERS = {"primary": "o", "secondary": "s", "none": "."}


def null_distribution(data: FigureData, test: pd.Series, p_value: float, title: str) -> Figure:
    figure = new_figure(4.0, 3.6, title)
    axes = figure.subplots()
    draws = "permutations" if method_named(test["method"]).permutes else "bootstrap draws"
    axes.stairs(data.null_counts, data.null_edges, fill=True, color=GREY, label=f"{test['permutations']:,.0f} {draws}")
    axes.axvline(test["statistic"], color=VERMILION, linewidth=2, label=f"observed, module p = {p_value:.3g}")
    axes.set(xlabel="Statistic", ylabel="Count")
    figure.legend(loc="outside lower center", ncols=2, handletextpad=0.3, columnspacing=0.8, fontsize=8)
    return figure


def scree(genes: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(4.0, 3.6, title)
    axes = figure.subplots()
    shown = genes.head(int(1.2 * (genes["tier"] != "none").sum()) + 3)
    axes.plot(shown["rank"], shown["cumulative_leverage"], color=GREY, linewidth=1, zorder=0)
    for tier, colour in TIER_COLOURS.items():
        part, count = shown[shown["tier"] == tier], (genes["tier"] == tier).sum()
        label = f"{'zero leverage' if tier == 'none' else tier} ({count:,})"
        axes.scatter(part["rank"], part["cumulative_leverage"], 14, colour, marker=TIER_MARKERS[tier], label=label)
    axes.axhline(PRIMARY_LEVERAGE, color=GREY, linestyle=":", zorder=0)
    axes.set(xlabel="Genes, ranked by leverage", ylabel="Cumulative leverage", ylim=(0, 1.05))
    axes.locator_params(axis="x", integer=True)
    figure.legend(loc="outside lower center", ncols=3, handletextpad=0.3, columnspacing=0.8, fontsize=8)
    return figure


def heatmaps(data: FigureData, genes: pd.DataFrame, relation: str, title: str) -> Figure:
    figure = new_figure(9.6, 4.8, title)
    shown, limit = genes.iloc[data.ranks], float(np.quantile(np.abs(data.difference), 0.995)) or 1.0
    orders = {
        "Ordered by leverage": np.arange(len(shown)),
        "Ordered by differential-expression p-value": np.argsort(shown["de_p_value"].to_numpy(), kind="stable"),
    }
    panels = figure.subplots(1, 2)
    for axes, (name, order) in zip(panels, orders.items()):
        image = axes.imshow(
            data.difference[np.ix_(order, order)], "RdBu_r", vmin=-limit, vmax=limit, interpolation="nearest"
        )
        axes.set(title=name, xticks=[], yticks=[])
        axes.spines[:].set_visible(True)
        if len(shown) <= 40:
            labels = [shortened(label, 16) for label in shown["label"].iloc[order]]
            axes.set_xticks(range(len(shown)), labels, rotation=90, fontsize=7)
            axes.set_yticks(range(len(shown)), labels, fontsize=7)
        else:
            axes.set_xlabel(f"{len(shown)} of {len(genes):,} genes")
    for edge in {(shown["tier"] == "primary").sum(), (shown["tier"] != "none").sum()} - {0, len(shown)}:
        panels[0].axhline(edge - 0.5, color="black", linewidth=0.7)
        panels[0].axvline(edge - 0.5, color="black", linewidth=0.7)
    figure.colorbar(image, ax=panels, shrink=0.8, label=f"{relation.capitalize()}: cases minus controls")
    return figure


def networks(data: FigureData, genes: pd.DataFrame, title: str) -> Figure:
    from matplotlib.collections import LineCollection

    figure = new_figure(9.6, 5.5, title)
    top = genes.head(min(NETWORK_GENES, (genes["tier"] != "none").sum()))
    count = len(top)
    # Around one circle in order of loading, so that genes that change together are neighbours in both panels.
    degrees = 90 - 360 * (np.argsort(np.argsort(-top["loading"].to_numpy())) + 0.5) / count
    points = np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
    left, right = np.triu_indices(count, 1)
    sizes = 15 + 220 * top["leverage"].to_numpy() / top["leverage"].max()
    groups = {"Cases": data.case_correlations, "Controls": data.control_correlations}
    for axes, (name, correlations) in zip(figure.subplots(1, 2), groups.items()):
        values = correlations[left, right]
        for linked, colour, dashes in (
            (values > EDGE_CORRELATION, "#555555", "-"),
            (values < -EDGE_CORRELATION, ORANGE, "--"),
        ):
            segments = list(np.stack([points[left[linked]], points[right[linked]]], axis=1))
            width = 1.4 if count < 15 else 0.6
            axes.add_collection(
                LineCollection(segments, colors=colour, linestyles=dashes, linewidths=width, alpha=0.65)
            )
        for tier in ("primary", "secondary"):
            chosen = (top["tier"] == tier).to_numpy()
            axes.scatter(
                *points[chosen].T,
                sizes[chosen],
                TIER_COLOURS[tier],
                marker=TIER_MARKERS[tier],
                edgecolors="white",
                zorder=3,
            )
        for (x, y), angle, label in zip((1.09 if count > 12 else 1.15) * points, degrees, top["label"]):
            side, turn = ("left", angle) if x >= 0 else ("right", angle + 180)
            text = axes.text(
                x,
                y,
                shortened(label, 15),
                rotation=turn * (count > 12),
                rotation_mode="anchor",
                ha=side,
                va="center",
                fontsize=7 if count > 12 else 9,
            )
            text.set_in_layout(False)
        links = int((np.abs(values) > EDGE_CORRELATION).sum())
        axes.set(
            title=f"{name}: {links:,} of {len(values):,} pairs linked", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6), aspect=1
        )
        axes.set_axis_off()
    key = figure.axes[0]
    handles = [
        key.plot([], [], TIER_MARKERS[tier], color=TIER_COLOURS[tier], label=f"{tier} gene")[0]
        for tier in ("primary", "secondary")
    ]
    handles += key.plot([], [], "-", color="#555555", label=f"r > {EDGE_CORRELATION}")
    handles += key.plot([], [], "--", color=ORANGE, label=f"r < -{EDGE_CORRELATION}")
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure


def connectivity(genes: pd.DataFrame, title: str) -> Figure:
    figure = new_figure(4.0, 3.6, title)
    axes = figure.subplots()
    for tier in reversed(TIER_COLOURS):
        part, label = genes[genes["tier"] == tier], "zero leverage" if tier == "none" else tier
        axes.scatter(
            part["connectivity_controls"], part["connectivity_cases"], 16, TIER_COLOURS[tier],
            marker=TIER_MARKERS[tier], label=label, rasterized=len(part) > 2000,
        )  # fmt: skip
    low, high = min(axes.get_xlim()[0], axes.get_ylim()[0]), max(axes.get_xlim()[1], axes.get_ylim()[1])
    axes.plot([low, high], [low, high], color="black", linewidth=0.7, zorder=0)
    axes.set(xlabel="Connectivity in controls", ylabel="Connectivity in cases", xlim=(low, high), ylim=(low, high))
    figure.legend(loc="outside lower center", ncols=3, handletextpad=0.3, columnspacing=0.8, fontsize=8)
    return figure


def overview(modules: pd.DataFrame) -> Figure:
    """`modules` holds one method's tested modules, smallest p-value first."""
    figure = new_figure(9.6, 3.9)
    best, spread = figure.subplots(1, 2)
    top = modules.head(15)
    found = (top["q_value"] <= SIGNIFICANCE).to_numpy()
    for chosen, colour, marker, label in ((found, VERMILION, "D", "q ≤ 0.05"), (~found, BLUE, "o", "not significant")):
        best.scatter(-np.log10(top["p_value"][chosen]), np.flatnonzero(chosen), 30, colour, marker=marker, label=label)
    best.set_yticks(range(len(top)), [shortened(module_label(module), 44) for _, module in top.iterrows()])
    best.set(xlabel="-log10 p", title="Smallest p-values", ylim=(len(top) - 0.5, -0.5), xlim=(0, None))
    best.grid(axis="y", color="#EEEEEE")
    best.set_axisbelow(True)
    figure.legend(loc="outside lower left", ncols=2)
    # Not a histogram: the p-values of tests that stopped early take few values near 1, and would make spikes in it.
    expected = -np.log10(np.arange(1, len(modules) + 1) / (len(modules) + 1))
    colours = np.where(modules["q_value"] <= SIGNIFICANCE, VERMILION, BLUE)
    spread.scatter(expected, -np.log10(modules["p_value"]), 12, colours, rasterized=len(modules) > 2000)
    spread.plot([0, expected[0]], [0, expected[0]], color="black", linestyle=":", label="expected with no differences")
    spread.set(xlabel="Expected -log10 p", ylabel="Observed -log10 p", title=f"All {len(modules):,} modules")
    figure.legend(*spread.get_legend_handles_labels(), loc="outside lower right")
    return figure
