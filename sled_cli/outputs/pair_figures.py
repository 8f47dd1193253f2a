"""The correlations of a finding's genes, pair by pair: the samples of the top pairs, and heatmaps of many."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sled_cli.outputs.drawing import BLUE, VERMILION, Figure, new_figure, shortened
from sled_cli.outputs.finding import Finding
from sled_cli.outputs.point_labels import label_points

# From this many samples in a group, their points are small, so that they hide each other less.
MANY_SAMPLES = 300
# A heatmap names each gene. Some of its places are kept for genes without leverage, to compare the top ones with.
HEATMAP_GENES = 30
HEATMAP_TOP_GENES = 24


class _Group(NamedTuple):
    name: str
    colour: str
    correlations: np.ndarray
    values: np.ndarray  # by sample, pair and gene
    marks: np.ndarray  # by sample: its name if it carries the finding, or else ""


class _Heatmap(NamedTuple):
    title: str
    matrix: np.ndarray
    order: pd.Index  # the places in `matrix` of the genes to show
    colours: str
    limit: float  # the colours run from minus this to plus this


def pairs(finding: Finding) -> Figure:
    """A column for each top pair, with the cases above the controls."""
    data = finding.data
    labels = [shortened(label, 18) for label in finding.matrix_genes()["label"]]
    groups = _groups(finding)

    figure = new_figure(max(4.0, 2.4 * len(data.pairs)), 5.0, finding.title)
    panels = figure.subplots(2, len(data.pairs), sharex="col", sharey="col", squeeze=False)
    for row, group in zip(panels, groups):
        size = 11 if len(group.values) < MANY_SAMPLES else 3
        for column, (first, second) in enumerate(data.pairs):
            axes = row[column]
            xs, ys = group.values[:, column].T
            axes.scatter(xs, ys, s=size, c=group.colour, alpha=0.75, linewidths=0)
            axes.set(xlabel=labels[first], ylabel=labels[second])
            axes.set_title(f"{group.name}: r = {group.correlations[first, second]:.2f}", fontsize=9)
            axes.locator_params(nbins=4)
    # Only now are the limits settled, which the two groups share and the labels need.
    for row, group in zip(panels, groups):
        _ring_marked_samples(row, group)
    return figure


def _groups(finding: Finding) -> list[_Group]:
    data = finding.data
    cases = _Group(
        name=finding.cases,
        colour=VERMILION,
        correlations=data.case_correlations,
        values=data.pair_values[data.is_case],
        marks=data.marks[data.is_case],
    )
    controls = _Group(
        name=finding.controls,
        colour=BLUE,
        correlations=data.control_correlations,
        values=data.pair_values[~data.is_case],
        marks=data.marks[~data.is_case],
    )
    return [cases, controls]


def _ring_marked_samples(row: np.ndarray, group: _Group) -> None:
    marked = group.marks != ""
    if not marked.any():
        return
    names = [shortened(name, 14) for name in group.marks[marked]]
    for column, axes in enumerate(row):
        xs, ys = group.values[marked, column].T
        axes.scatter(xs, ys, s=40, c="none", edgecolors="black", linewidths=0.8)
        label_points(axes, xs, ys, names)


def heatmaps(finding: Finding) -> Figure:
    """Above, each group's correlations. Below, the difference that was tested, in two orders of the genes."""
    genes = finding.matrix_genes()
    top = genes[genes["tier"] != "none"].head(HEATMAP_TOP_GENES).sort_values("loading", ascending=False)
    others = genes[genes["tier"] == "none"].head(HEATMAP_GENES - len(top))
    shown = pd.concat([top, others])
    by_loading = shown.index
    by_expression = shown.sort_values("de_p_value", kind="stable").index

    side = max(6.4, 3.6 + 0.2 * len(shown))
    figure = new_figure(side, 0.92 * side, finding.title)
    panels = figure.subplots(2, 2)
    for axes, heatmap in zip(panels.flat, _heatmaps(finding, by_loading, by_expression)):
        _draw_heatmap(axes, heatmap, genes["label"])
        if heatmap.order is by_loading and len(top) and len(others):
            axes.axhline(len(top), color="black", linewidth=0.7)
            axes.axvline(len(top), color="black", linewidth=0.7)
    for row, label in zip(panels, ("r", f"{finding.cases} less {finding.controls}")):
        (mesh,) = row[-1].collections
        figure.colorbar(mesh, ax=row, shrink=0.7, label=label)
    return figure


def _heatmaps(finding: Finding, by_loading: pd.Index, by_expression: pd.Index) -> list[_Heatmap]:
    data = finding.data
    largest_change = float(np.abs(data.difference[np.ix_(by_loading, by_loading)]).max())
    limit = largest_change or 1.0  # A scale needs some width, even if nothing changed.
    cases = _Heatmap(f"r in {finding.cases}", data.case_correlations, by_loading, colours="RdBu_r", limit=1)
    controls = cases._replace(title=f"r in {finding.controls}", matrix=data.control_correlations)
    title = f"Difference in {finding.test['relation']}"
    difference = _Heatmap(title, data.difference, by_loading, colours="PuOr_r", limit=limit)
    reordered = difference._replace(title="The same, by differential expression", order=by_expression)
    return [cases, controls, difference, reordered]


def _draw_heatmap(axes: Any, heatmap: _Heatmap, labels: pd.Series) -> None:
    order = heatmap.order
    axes.pcolormesh(heatmap.matrix[np.ix_(order, order)], cmap=heatmap.colours, vmin=-heatmap.limit, vmax=heatmap.limit)
    names = [shortened(label, 14) for label in labels[order]]
    centres = np.arange(len(order)) + 0.5
    axes.set_xticks(centres, names, rotation=90, fontsize=7)
    axes.set_yticks(centres, names, fontsize=7)
    axes.set_ylim(len(order), 0)
    # Left to place the title and its empty axis labels, Matplotlib would measure every gene's name again and again.
    axes.set_title(heatmap.title, y=1)
    axes.xaxis.set_label_coords(0, 0)
    axes.yaxis.set_label_coords(0, 0)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(True)
