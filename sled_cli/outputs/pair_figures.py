"""The figures of a finding's pairs of genes. `genes` is its part of genes.tsv, and `names` the groups', cases first."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from sled_cli.outputs.drawing import BLUE, GREY, VERMILION, Figure, label_points, new_figure, shortened
from sled_cli.outputs.figure_data import EDGE_SHIFT, FigureData
from sled_cli.stats.description.change import CLEAR_CORRELATION

HEATMAP_GENES, HEATMAP_TOP_GENES = 30, 24
NETWORK_GENES, NETWORK_EDGES = 24, 36


def pairs(data: FigureData, genes: pd.DataFrame, names: list[str], title: str) -> Figure:
    figure = new_figure(max(4.0, 2.4 * len(data.pairs)), 5.0, title)
    panels = figure.subplots(2, len(data.pairs), sharex="col", sharey="col", squeeze=False)
    labels = [shortened(label, 18) for label in genes["label"].iloc[data.ranks]]
    sides = zip(
        panels,
        names,
        (data.is_case, ~data.is_case),
        (data.case_correlations, data.control_correlations),
        (VERMILION, BLUE),
    )
    for row, name, group, correlations, colour in sides:
        for axes, pair, values in zip(row, data.pairs, data.pair_values[group].transpose(1, 2, 0)):
            axes.scatter(*values, 11 if group.sum() < 300 else 3, colour, alpha=0.75, linewidths=0)
            axes.set(xlabel=labels[pair[0]], ylabel=labels[pair[1]])
            axes.set_title(f"{name}: r = {correlations[tuple(pair)]:.2f}", fontsize=9)
            axes.locator_params(nbins=4)
    for row, group in zip(panels, (data.is_case, ~data.is_case)):
        marked = group & (data.marks != "")
        for axes, values in zip(row, data.pair_values[marked].transpose(1, 2, 0)) if marked.any() else ():
            axes.scatter(*values, 40, "none", edgecolors="black", linewidths=0.8)
            label_points(axes, values[0], values[1], [shortened(name, 14) for name in data.marks[marked]])
    return figure


def heatmaps(data: FigureData, genes: pd.DataFrame, relation: str, names: list[str], title: str) -> Figure:
    stored = genes.iloc[data.ranks].reset_index(drop=True)
    top = stored[stored["tier"] != "none"].head(HEATMAP_TOP_GENES).sort_values("loading", ascending=False)
    shown = pd.concat([top, stored[stored["tier"] == "none"].head(HEATMAP_GENES - len(top))])
    by_loading, by_expression = shown.index, shown.sort_values("de_p_value", kind="stable").index
    limit = float(np.abs(data.difference[np.ix_(by_loading, by_loading)]).max()) or 1.0
    side = max(6.4, 3.6 + 0.2 * len(shown))
    figure = new_figure(side, 0.92 * side, title)
    panels = figure.subplots(2, 2)
    contents = (
        (f"r in {names[0]}", data.case_correlations, by_loading),
        (f"r in {names[1]}", data.control_correlations, by_loading),
        (f"Difference in {relation}", data.difference, by_loading),
        ("The same, by differential expression", data.difference, by_expression),
    )
    for axes, (name, matrix, order) in zip(panels.flat, contents):
        colours, scale = ("PuOr_r", limit) if matrix is data.difference else ("RdBu_r", 1)
        axes.pcolormesh(matrix[np.ix_(order, order)], cmap=colours, vmin=-scale, vmax=scale)
        labels, places = [shortened(label, 14) for label in stored["label"][order]], np.arange(len(order)) + 0.5
        axes.set_xticks(places, labels, rotation=90, fontsize=7)
        axes.set_yticks(places, labels, fontsize=7)
        axes.set(title=name, ylim=(len(order), 0))
        axes.tick_params(length=0)
        axes.spines[:].set_visible(True)
        if order is by_loading and 0 < len(top) < len(shown):
            axes.axhline(len(top), color="black", linewidth=0.7)
            axes.axvline(len(top), color="black", linewidth=0.7)
    for row, label in zip(panels, ("r", f"{names[0]} less {names[1]}")):
        figure.colorbar(row[1].collections[0], ax=row, shrink=0.7, label=label)
    return figure


def _changed_edges(data: FigureData, count: int) -> tuple[list[tuple[int, int]], int]:
    """The largest changes that fit on NETWORK_GENES nodes, and how many pairs changed."""
    left, right = np.triu_indices(count, 1)
    shifts = np.abs(data.case_correlations - data.control_correlations)[left, right]
    edges, nodes = list[tuple[int, int]](), set[int]()
    for pair in np.argsort(-shifts, kind="stable")[: int((shifts >= EDGE_SHIFT).sum())]:
        ends = (int(left[pair]), int(right[pair]))
        if len(edges) < NETWORK_EDGES and len(nodes | set(ends)) <= NETWORK_GENES:
            edges.append(ends)
            nodes |= set(ends)
    return edges, int((shifts >= EDGE_SHIFT).sum())


def networks(data: FigureData, genes: pd.DataFrame, names: list[str], title: str) -> Figure:
    stored = genes.iloc[data.ranks].reset_index(drop=True)
    edges, changed = _changed_edges(data, int((stored["tier"] != "none").sum()))
    figure = new_figure(6.0, 6.0, title)
    axes = figure.subplots()
    heading = f"The {len(edges)} largest of {changed:,} changes" if len(edges) < changed else f"{changed} changed"
    axes.set(xlim=(-1.65, 1.65), ylim=(-1.55, 1.55), aspect=1)
    axes.set_title(f"{heading}: pairs of top genes whose r moved by {EDGE_SHIFT} or more", fontsize=9)
    axes.set_axis_off()
    # Around a circle in order of loading, so that genes that change together are neighbours.
    nodes = stored.loc[sorted({gene for edge in edges for gene in edge})].sort_values("loading", ascending=False)
    degrees = 90 - 360 * (np.arange(len(nodes)) + 0.5) / max(len(nodes), 1)
    points = dict(zip(nodes.index, np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])))
    styles: dict[str, tuple[str, Any]] = {
        f"stronger in {names[0]}": (VERMILION, "-"),
        f"stronger in {names[1]}": (BLUE, "--"),
        "reversed": ("black", ":"),
    }
    for edge in edges:
        cases, controls = data.case_correlations[edge], data.control_correlations[edge]
        flipped = cases * controls < 0 and min(abs(cases), abs(controls)) >= CLEAR_CORRELATION
        colour, dashes = list(styles.values())[-1 if flipped else int(abs(cases) < abs(controls))]
        axes.plot(
            *zip(*(points[gene] for gene in edge)),
            color=colour,
            linestyle=dashes,
            linewidth=1.8 * abs(cases - controls),
            alpha=0.8,
        )
    for (gene, node), angle in zip(nodes.iterrows(), degrees):
        x, y = points[gene]
        axes.scatter(
            x,
            y,
            30 + 220 * node["leverage"] / nodes["leverage"].max(),
            GREY,
            edgecolors="black",
            linewidths=0.6,
            zorder=3,
        )
        side, turn = ("left", angle) if x >= 0 else ("right", angle + 180)
        place = {"rotation": turn * (len(nodes) > 12), "rotation_mode": "anchor", "ha": side, "va": "center"}
        axes.text(1.11 * x, 1.11 * y, shortened(node["label"], 14), fontsize=8, **place).set_in_layout(False)
    handles = [Line2D([], [], color=colour, linestyle=dashes) for colour, dashes in styles.values()]
    figure.legend(handles, list(styles), loc="outside lower center", ncols=3, fontsize=8)
    return figure
