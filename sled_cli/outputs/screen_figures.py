"""The figures of a screen. `modules` holds one method's tested modules, strongest first."""

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.drawing import BLUE, GREY, VERMILION, Figure, label_points, new_figure, shortened
from sled_cli.outputs.wording import distinct, module_label


def overview(modules: pd.DataFrame) -> Figure:
    figure = new_figure(9.6, 3.9)
    best, spread = figure.subplots(1, 2)
    top = distinct(modules).head(15)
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


def volcano(modules: pd.DataFrame) -> Figure:
    figure = new_figure(7, 4.6)
    axes, shown = figure.subplots(), modules[modules["effect_size"].notna()]
    found, alike = shown["q_value"] <= SIGNIFICANCE, ~shown.index.isin(distinct(modules).index)
    heights, sizes = -np.log10(shown["p_value"]), 36 if len(shown) < 100 else 12
    for chosen, colour, marker, label in (
        (alike, GREY, ".", "nearly the same as a stronger set"),
        (~alike & ~found, BLUE, "o", "not significant"),
        (~alike & found, VERMILION, "D", "q ≤ 0.05"),
    ):
        if chosen.any():
            axes.scatter(
                shown["effect_size"][chosen],
                heights[chosen],
                sizes,
                colour,
                marker=marker,
                label=label,
                alpha=0.8,
                linewidths=0,
                rasterized=len(shown) > 2000,
            )
    axes.set(xlabel="Effect size (mean change in r)", ylabel="-log10 p")
    axes.margins(0.12)
    top = shown[~alike].head(10)
    label_points(axes, top["effect_size"], heights[top.index], [shortened(name, 24) for name in top["module"]])
    if len(shown):
        figure.legend(loc="outside lower center", ncols=3)
    return figure
