"""The figures of one test's statistic and genes. `genes` is the test's part of genes.tsv."""

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.drawing import BLUE, GREY, TIER_COLOURS, VERMILION, Figure, label_points, new_figure, shortened
from sled_cli.outputs.figure_data import FigureData
from sled_cli.stats.description.leverage import PRIMARY_LEVERAGE
from sled_cli.stats.methods.registry import method_named

TIER_MARKERS = {"primary": "o", "secondary": "s", "none": "."}


def null_distribution(data: FigureData, test: pd.Series, p_value: float, title: str) -> Figure:
    figure = new_figure(4.0, 3.6, title)
    axes = figure.subplots()
    draws = "permutations" if method_named(test["method"]).permutes else "bootstrap draws"
    axes.stairs(data.null_counts, data.null_edges, fill=True, color=GREY, label=f"{test['permutations']:,.0f} {draws}")
    observed = abs(test["statistic"]) if method_named(test["method"]).signed else test["statistic"]
    axes.axvline(observed, color=VERMILION, linewidth=2, label=f"observed; module's p = {p_value:.3g}")
    axes.set(xlabel="Statistic", ylabel="Count")
    figure.legend(loc="outside lower center", handletextpad=0.3, fontsize=8)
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


def connectivity(genes: pd.DataFrame, names: list[str], title: str) -> Figure:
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
    axes.set(
        xlabel=f"Connectivity in {names[1]}", ylabel=f"Connectivity in {names[0]}", xlim=(low, high), ylim=(low, high)
    )
    figure.legend(loc="outside lower center", ncols=3, handletextpad=0.3, columnspacing=0.8, fontsize=8)
    return figure


def gene_tests(tests: pd.DataFrame, names: list[str], title: str) -> Figure:
    """`tests` is the test's part of gene_tests.tsv."""
    figure = new_figure(4.0, 3.6, title)
    axes, called, heights = figure.subplots(), tests["q_value"] <= SIGNIFICANCE, -np.log10(tests["p_value"])
    for chosen, colour, marker, label in (
        (~called, GREY, "o", "not significant"),
        (called, VERMILION, "D", "q ≤ 0.05"),
    ):
        axes.scatter(
            tests["effect_size"][chosen],
            heights[chosen],
            14,
            colour,
            marker=marker,
            label=label,
            rasterized=chosen.sum() > 2000,
        )
    axes.axvline(0, color="black", linewidth=0.7, zorder=0)
    axes.set(xlabel=f"Unexplained variance, log2 ratio\n{names[0]} over {names[1]}", ylabel="-log10 p (uncorrected)")
    axes.margins(0.15)
    top = tests[called].head(8)
    label_points(axes, top["effect_size"], heights[top.index], [shortened(label, 14) for label in top["label"]])
    figure.legend(loc="outside lower center", ncols=2, handletextpad=0.3, fontsize=8)
    return figure


def profile(data: FigureData, trait: str | None, title: str) -> Figure:
    places, values = data.profile_places, data.profile_values
    names = list(dict.fromkeys(places))
    figure = new_figure(4.0, 3.6 if trait else max(3.6, 1.2 + 0.2 * len(names)), title)
    axes, measure = figure.subplots(), "Mean r of the top genes,\nsigned by their loadings"
    if trait:
        axes.plot(places, values, "o-", color=BLUE, markersize=4)
        axes.set(xlabel=f"{shortened(trait, 24)} (median of a sliding third)", ylabel=measure)
        return figure
    for series, colour, marker in zip(dict.fromkeys(data.profile_series), (VERMILION, BLUE), "Do"):
        own = data.profile_series == series
        axes.scatter(
            values[own],
            [names.index(place) for place in places[own]],
            36,
            colour,
            marker=marker,
            label=shortened(series, 20),
        )
    axes.set_yticks(range(len(names)), [shortened(name, 18) for name in names])
    axes.set(xlabel=measure, ylim=(len(names) - 0.5, -0.5), axisbelow=True)
    axes.grid(axis="y", color="#EEEEEE")
    if data.profile_series[0]:
        figure.legend(
            axes.collections,
            [shortened(name, 20) for name in dict.fromkeys(data.profile_series)],
            loc="outside lower center",
            ncols=2,
        )
    return figure
