"""The figures that show whether a finding may be an artefact: the samples, and the modules among their decoys."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from sled_cli.config.base import SIGNIFICANCE
from sled_cli.outputs.drawing import (
    BELOW,
    BLUE,
    GREY,
    MOST_VECTOR_POINTS,
    SERIES,
    VERMILION,
    Figure,
    new_figure,
    shortened,
)
from sled_cli.outputs.point_labels import label_points
from sled_cli.stats.description.portrait import Colouring, Portrait

# Cases and controls have the colours that they have in the figure of the top pairs.
COLOURS = (VERMILION, BLUE, *SERIES[2:])
MARKERS = "os^DvPX"
NAME_LENGTH = 18
MOST_NAMED_MODULES = 10
# From this many, points are small, so that they hide each other less.
MANY_POINTS = 300


def components(portrait: Portrait) -> Figure:
    """The first two, coloured by group, and again by each column of the sheet that explains them."""
    groups = Colouring("The compared groups", [portrait.group_names[group] for group in portrait.groups], None)
    colourings = [groups, *portrait.colourings]
    n_columns = min(len(colourings), 2)
    n_rows = -(-len(colourings) // n_columns)
    figure = new_figure(4.6 * n_columns, 3.3 * n_rows)
    first, second = np.array(portrait.components)
    panels = figure.subplots(n_rows, n_columns, squeeze=False).ravel()
    for spare in panels[len(colourings) :]:
        spare.remove()
    for axes, colouring in zip(panels, colourings):
        if colouring.numbers is None:
            levels = portrait.group_names if colouring is groups else _commonest(colouring.labels)
            _scatter_by_level(axes, first, second, colouring.labels, levels)
        else:
            _scatter_by_number(axes, first, second, np.array(colouring.numbers, float))
        axes.set(
            title=shortened(colouring.name, 2 * NAME_LENGTH),
            xlabel=f"Component 1 ({portrait.shares[0]:.0%})",
            ylabel=f"Component 2 ({portrait.shares[1]:.0%})",
        )
    return figure


def _commonest(labels: list[str]) -> list[str]:
    return [label for label, _ in Counter(filter(None, labels)).most_common(len(COLOURS))]


def _scatter_by_level(axes: Any, x: np.ndarray, y: np.ndarray, labels: list[str], levels: list[str]) -> None:
    of_samples = np.array(labels, object)
    shown = []
    for level, colour, marker in zip(levels, COLOURS, MARKERS):
        chosen = of_samples == level
        shown.append((axes.scatter(x[chosen], y[chosen], c=colour, marker=marker, **_dots(len(x))), level))
    others = np.array([label not in levels[: len(COLOURS)] for label in labels])
    if others.any():
        shown.append((axes.scatter(x[others], y[others], c=GREY, zorder=0, **_dots(len(x))), "other or not known"))
    # The names are given outright, since Matplotlib would skip a label that begins with an underscore.
    names = [shortened(level, NAME_LENGTH) for _, level in shown]
    axes.legend([points for points, _ in shown], names, loc="center left", bbox_to_anchor=(1, 0.5), handletextpad=0)


def _scatter_by_number(axes: Any, x: np.ndarray, y: np.ndarray, numbers: np.ndarray) -> None:
    known = ~np.isnan(numbers)
    axes.scatter(x[~known], y[~known], c=GREY, **_dots(len(x)))
    points = axes.scatter(x[known], y[known], c=numbers[known], cmap="viridis", **_dots(len(x)))
    axes.figure.colorbar(points, ax=axes)


def _dots(count: int) -> dict[str, Any]:
    return {"s": 22 if count < MANY_POINTS else 7, "alpha": 0.8, "linewidths": 0}


def depths(portrait: Portrait) -> Figure:
    """A strip of points for each group, with its median."""
    figure = new_figure(4.6, 3.3)
    axes = figure.subplots()
    all_depths = np.array(portrait.depths)
    for place in range(len(portrait.group_names)):
        of_group = all_depths[np.equal(portrait.groups, place)]
        across = place + np.linspace(-0.3, 0.3, len(of_group))
        axes.scatter(across, of_group, c=COLOURS[place % len(COLOURS)], **_dots(len(all_depths)))
        axes.hlines(np.median(of_group), place - 0.38, place + 0.38, color="black", linewidth=1)
    names = [shortened(name, NAME_LENGTH) for name in portrait.group_names]
    axes.set_xticks(range(len(names)), names, rotation=45 if len(names) > 3 else 0)
    axes.set(ylabel=portrait.depth_title, title="Each sample's depth or level")
    axes.ticklabel_format(axis="y", useOffset=False)
    return figure


def among_decoys(sets: pd.DataFrame, modules: pd.DataFrame) -> Figure:
    """`sets` and `modules` are one method's rows of background.tsv and of modules.tsv."""
    decoys = sets[sets["kind"] == "decoy"]
    shown = sets[sets["kind"] == "module"].merge(modules[["module", "p_specific", "q_specific"]])
    shown = shown.sort_values(["p_specific", "z_score"], ascending=[True, False], kind="stable")
    stands_out = shown["q_specific"] <= SIGNIFICANCE
    # Each is drawn over those before it.
    layers = [
        (decoys, GREY, "o", "decoys"),
        (shown[~stands_out], BLUE, "s", "modules"),
        (shown[stands_out], VERMILION, "D", f"modules with q_specific ≤ {SIGNIFICANCE}"),
    ]
    figure = new_figure(7, 4.6)
    axes = figure.subplots()
    for layer, colour, marker, name in layers:
        if not layer.empty:
            look = _dots(len(layer))
            look["rasterized"] = len(layer) > MOST_VECTOR_POINTS
            axes.scatter(layer["tightness"], layer["z_score"], c=colour, marker=marker, label=name, **look)
    axes.set(xlabel="Tightness (root mean square r)", ylabel="Change (z-score)")
    axes.margins(0.1)
    named = shown.head(MOST_NAMED_MODULES)
    label_points(axes, named["tightness"], named["z_score"], [shortened(name, 24) for name in named["module"]])
    figure.legend(loc=BELOW, ncols=3)
    return figure
