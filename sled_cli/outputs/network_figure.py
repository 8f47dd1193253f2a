"""The largest changes in correlation among a finding's top genes, as lines between genes on a circle."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from sled_cli.outputs.drawing import BELOW, BLUE, GREY, VERMILION, Figure, new_figure, shortened
from sled_cli.outputs.figure_data import FigureData, edge_bars
from sled_cli.outputs.finding import Finding
from sled_cli.stats.description.change import CLEAR_CORRELATION

# With more, single lines are hard to follow. edges.tsv has the rest.
MOST_NODES = 24
MOST_EDGES = 36
# Up to this many names lie level. More would run into each other, so they point away from the centre.
MOST_LEVEL_NAMES = 12
# Just outside the circle, whose radius is 1.
NAME_RADIUS = 1.11
THINNEST_LINE = 0.54  # in points

Edge = tuple[int, int]  # two genes, by their places in the matrices of FigureData


def network(finding: Finding) -> Figure:
    """A line's width follows the change in r. Its style says in which group r is stronger, or that it reversed."""
    genes = finding.matrix_genes()
    changed = _changed_edges(finding.data, n_genes=int((genes["tier"] != "none").sum()))
    least_shift = edge_bars(finding.data.is_of_donors).shift
    edges = _first_that_fit(changed)
    nodes = _nodes_on_a_circle(genes, edges)
    styles: dict[str, dict[str, Any]] = {
        f"stronger in {finding.cases}": {"color": VERMILION, "linestyle": "-"},
        f"stronger in {finding.controls}": {"color": BLUE, "linestyle": "--"},
        "reversed": {"color": "black", "linestyle": ":"},
    }

    figure = new_figure(6.0, 6.0, finding.title)
    axes = figure.subplots()
    axes.set(xlim=(-1.65, 1.65), ylim=(-1.55, 1.55), aspect=1)
    axes.set_title(_heading(len(edges), len(changed), least_shift), fontsize=9)
    axes.set_axis_off()
    for edge in edges:
        ends = nodes.loc[list(edge)]
        r_cases = finding.data.case_correlations[edge]
        r_controls = finding.data.control_correlations[edge]
        style = _style_of_change(r_cases, r_controls, list(styles.values()))
        width = THINNEST_LINE * abs(r_cases - r_controls) / least_shift
        axes.plot(ends["x"], ends["y"], linewidth=width, alpha=0.8, **style)
    _draw_nodes(axes, nodes)
    handles = [Line2D([], [], **style) for style in styles.values()]
    figure.legend(handles, list(styles), loc=BELOW, ncols=3, fontsize=8)
    return figure


def _changed_edges(data: FigureData, n_genes: int) -> list[Edge]:
    """Among the first `n_genes`, with the largest change first."""
    left, right = np.triu_indices(n_genes, 1)
    shifts = np.abs(data.case_correlations - data.control_correlations)[left, right]
    n_changed = int((shifts >= edge_bars(data.is_of_donors).shift).sum())
    changed = np.argsort(-shifts, kind="stable")[:n_changed]
    return list(zip(left[changed].tolist(), right[changed].tolist()))


def _first_that_fit(edges: list[Edge]) -> list[Edge]:
    """Once the circle is full, an edge still fits if both its genes are on it."""
    kept: list[Edge] = []
    nodes: set[int] = set()
    for edge in edges:
        if len(kept) < MOST_EDGES and len(nodes.union(edge)) <= MOST_NODES:
            kept.append(edge)
            nodes.update(edge)
    return kept


def _nodes_on_a_circle(genes: pd.DataFrame, edges: list[Edge]) -> pd.DataFrame:
    """Clockwise from the top in order of loading, so that genes that change together are neighbours."""
    joined = sorted({gene for edge in edges for gene in edge})
    nodes = genes.loc[joined].sort_values("loading", ascending=False)
    degrees = 90 - 360 * (np.arange(len(nodes)) + 0.5) / len(nodes)
    return nodes.assign(degrees=degrees, x=np.cos(np.radians(degrees)), y=np.sin(np.radians(degrees)))


def _heading(n_shown: int, n_changed: int, least_shift: float) -> str:
    count = f"The {n_shown} largest of {n_changed:,} changes" if n_shown < n_changed else f"{n_changed} changed"
    return f"{count}: pairs of top genes whose r moved by {least_shift} or more"


def _style_of_change(r_cases: float, r_controls: float, styles: list[dict[str, Any]]) -> dict[str, Any]:
    """`styles` are in the legend's order: stronger in the cases, stronger in the controls, reversed."""
    if r_cases * r_controls < 0 and min(abs(r_cases), abs(r_controls)) >= CLEAR_CORRELATION:
        return styles[-1]
    return styles[1] if abs(r_cases) < abs(r_controls) else styles[0]


def _draw_nodes(axes: Any, nodes: pd.DataFrame) -> None:
    for node in nodes.itertuples():
        area = 30 + 220 * node.leverage / nodes["leverage"].max()
        axes.scatter(node.x, node.y, s=area, c=GREY, edgecolors="black", linewidths=0.6, zorder=3)
        on_the_right = node.x >= 0
        slant = node.degrees if on_the_right else node.degrees + 180  # so that no name is upside down
        name = axes.text(
            NAME_RADIUS * node.x,
            NAME_RADIUS * node.y,
            shortened(node.label, 14),
            fontsize=8,
            rotation=slant if len(nodes) > MOST_LEVEL_NAMES else 0,
            rotation_mode="anchor",
            ha="left" if on_the_right else "right",
            va="center",
        )
        name.set_in_layout(False)
