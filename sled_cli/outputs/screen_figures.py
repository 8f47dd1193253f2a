"""The figures of a screen. `modules` holds one method's tested modules, strongest first."""

from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.drawing import (
    BELOW,
    BLUE,
    GREY,
    MOST_VECTOR_POINTS,
    NOT_SIGNIFICANT,
    SIGNIFICANT,
    VERMILION,
    Figure,
    name_rows,
    new_figure,
    shortened,
)
from sled_cli.outputs.point_labels import label_points
from sled_cli.outputs.significance import fdr_of, is_finding
from sled_cli.outputs.wording import distinct, module_label

# As many names as each figure has room for.
MOST_LISTED = 15
MOST_NAMED_POINTS = 10
MOST_ROWS = 30
MOST_LEVELS = 60
# From this many modules, their points are small, so that they hide each other less.
MANY_MODULES = 100
# The first that a run has is drawn. An older one has only the second.
SIZE_TITLES = {
    "rms_change": "Change in r (root mean square, beyond noise)",
    "effect_size": "Mean change in r among the top genes (overstated)",
}
SIMILAR: dict[str, Any] = {"c": GREY, "marker": ".", "label": "nearly the same as a stronger set"}


def overview(modules: pd.DataFrame) -> Figure:
    """Two panels: the strongest distinct modules by name, and all the p-values against those expected by chance."""
    figure = new_figure(9.6, 3.9)
    left, right = figure.subplots(1, 2)
    _list_the_strongest(left, modules)
    figure.legend(*left.get_legend_handles_labels(), loc="outside lower left", ncols=2)
    _plot_against_chance(right, modules)
    figure.legend(*right.get_legend_handles_labels(), loc="outside lower right")
    return figure


def _look_of_findings(modules: pd.DataFrame) -> dict[str, Any]:
    return SIGNIFICANT | {"label": f"q ≤ {fdr_of(modules):g}"}


def _list_the_strongest(axes: Any, modules: pd.DataFrame) -> None:
    top = distinct(modules).head(MOST_LISTED)
    significant = is_finding(top).to_numpy()
    for chosen, look in ((significant, _look_of_findings(modules)), (~significant, NOT_SIGNIFICANT)):
        axes.scatter(-np.log10(top["p_value"][chosen]), np.flatnonzero(chosen), s=30, **look)
    name_rows(axes, [shortened(module_label(module), 44) for _, module in top.iterrows()])
    axes.set(xlabel="-log10 p", title="Smallest p-values", xlim=(0, None))


def _plot_against_chance(axes: Any, modules: pd.DataFrame) -> None:
    """Not a histogram: the p-values of tests that stopped early take few values near 1, and would make spikes in it."""
    n_modules = len(modules)
    expected = -np.log10(np.arange(1, n_modules + 1) / (n_modules + 1))
    observed = -np.log10(modules["p_value"])
    colours = np.where(is_finding(modules), VERMILION, BLUE)
    axes.scatter(expected, observed, s=12, c=colours, rasterized=n_modules > MOST_VECTOR_POINTS)
    diagonal = [0, expected[0]]
    axes.plot(diagonal, diagonal, color="black", linestyle=":", label="expected with no differences")
    axes.set(xlabel="Expected -log10 p", ylabel="Observed -log10 p", title=f"All {n_modules:,} modules")


def volcano(modules: pd.DataFrame, size: str) -> Figure:
    """`size` is a key of SIZE_TITLES, and at least one module must have it."""
    shown = modules[modules[size].notna()]
    shown = shown.assign(height=-np.log10(shown["p_value"]))
    is_distinct = shown.index.isin(distinct(modules).index)
    significant = is_finding(shown)
    # Each is drawn over those before it.
    layers = [
        (shown[~is_distinct], SIMILAR),
        (shown[is_distinct & ~significant], NOT_SIGNIFICANT),
        (shown[is_distinct & significant], _look_of_findings(modules)),
    ]

    figure = new_figure(7, 4.6)
    axes = figure.subplots()
    for layer, look in layers:
        if layer.empty:
            continue
        axes.scatter(
            layer[size],
            layer["height"],
            s=36 if len(shown) < MANY_MODULES else 12,
            alpha=0.8,
            linewidths=0,
            rasterized=len(shown) > MOST_VECTOR_POINTS,
            **look,
        )
    axes.set(xlabel=SIZE_TITLES[size], ylabel="-log10 p")
    axes.margins(0.12, 0.2)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], -0.2))
    named = shown[is_distinct].head(MOST_NAMED_POINTS)
    label_points(axes, named[size], named["height"], [shortened(name, 24) for name in named["module"]])
    figure.legend(loc=BELOW, ncols=3)
    return figure


def by_level(modules: pd.DataFrame, tests: pd.DataFrame) -> Figure:
    """A heat map of modules by levels. `tests` has the method's rows of results.tsv."""
    top = distinct(modules).head(MOST_ROWS)
    made = tests[tests["p_value"].notna()]
    levels = list(dict.fromkeys(made["contrast"]))[:MOST_LEVELS]

    def grid_of(column: str) -> np.ndarray:
        """The best of each square's settings."""
        best = made.groupby(["module", "contrast"])[column].min()
        return best.unstack().reindex(index=top["module"], columns=levels).to_numpy(float)

    is_found = (grid_of("p_adjusted") <= SIGNIFICANCE) & is_finding(top).to_numpy()[:, None]

    figure = new_figure(4.4 + 0.3 * len(levels), 2.2 + 0.22 * len(top))
    axes = figure.subplots()
    heights = np.ma.masked_invalid(-np.log10(grid_of("p_value")))
    mesh = axes.pcolormesh(heights, cmap="Oranges", vmin=0, vmax=max(heights.max(), 2), edgecolors="white")
    rows, columns = np.nonzero(is_found)
    axes.scatter(columns + 0.5, rows + 0.5, s=22, c="white", edgecolors="black", linewidths=0.8)
    level_names = [shortened(level, 22) for level in levels]
    axes.set_xticks(np.arange(len(levels)) + 0.5, level_names, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(np.arange(len(top)) + 0.5, [shortened(module_label(module), 36) for _, module in top.iterrows()])
    axes.set(xlim=(0, len(levels)), ylim=(len(top), 0), facecolor=GREY)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    figure.colorbar(mesh, ax=axes, shrink=0.7, label="-log10 p, uncorrected")
    return figure
