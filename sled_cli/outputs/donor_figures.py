"""The figures of `--cells within`, with a point for each donor."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sled_cli.outputs.drawing import BLUE, GUIDE_LINE, VERMILION, Figure, new_figure, shortened
from sled_cli.outputs.finding import Finding
from sled_cli.outputs.point_labels import label_points

# A group's points spread this far to either side of its place, so that they hide each other less.
HALF_WIDTH = 0.22
# Its multiples fall evenly between 0 and 1, in no visible order.
GOLDEN_RATIO = (5**0.5 - 1) / 2


def pairs(finding: Finding) -> Figure:
    """A panel for each top pair."""
    data = finding.data
    labels = [shortened(label, 16) for label in finding.matrix_genes()["label"]]
    figure = new_figure(max(4.0, 2.4 * len(data.pairs)), 3.4, finding.title)
    (panels,) = figure.subplots(1, len(data.pairs), sharey=True, squeeze=False)
    for axes, (first, second), correlations in zip(panels, data.pairs, data.pair_values.T):
        means = [data.case_correlations[first, second], data.control_correlations[first, second]]
        _draw_groups(axes, finding, correlations, means)
        axes.set_title(f"{labels[first]} and {labels[second]}", fontsize=9)
    panels[0].set_ylabel("r among the donor's cells")
    # Only now are the limits settled, which the panels share and the labels need.
    for axes, correlations in zip(panels, data.pair_values.T):
        _ring_marked_donors(axes, finding, correlations)
    return figure


def strengths(finding: Finding) -> Figure:
    data = finding.data
    figure = new_figure(4.0, 3.4, finding.title)
    axes = figure.subplots()
    medians = [np.median(data.strengths[members]) for members in (data.is_case, ~data.is_case)]
    _draw_groups(axes, finding, data.strengths, medians)
    axes.set_ylabel("Module strength (weighted mean r)")
    _ring_marked_donors(axes, finding, data.strengths)
    return figure


def _places(is_case: np.ndarray) -> np.ndarray:
    """The cases lie about 0, and the controls about 1."""
    offsets = np.arange(len(is_case)) * GOLDEN_RATIO % 1
    return ~is_case + HALF_WIDTH * (2 * offsets - 1)


def _draw_groups(axes: Any, finding: Finding, values: np.ndarray, centres: Sequence[float]) -> None:
    is_case = finding.data.is_case
    axes.axhline(0, **GUIDE_LINE, linestyle=":")
    axes.scatter(_places(is_case), values, s=16, c=np.where(is_case, VERMILION, BLUE), alpha=0.8, linewidths=0)
    middles = np.array([0, 1])
    axes.hlines(centres, middles - 1.3 * HALF_WIDTH, middles + 1.3 * HALF_WIDTH, color="black", linewidth=1.2)
    sizes = (is_case.sum(), (~is_case).sum())
    names = [shortened(name, 14) for name in (finding.cases, finding.controls)]
    axes.set_xticks(middles, [f"{name}\n(n = {size})" for name, size in zip(names, sizes)])
    axes.set_xlim(-0.5, 1.5)


def _ring_marked_donors(axes: Any, finding: Finding, values: np.ndarray) -> None:
    data = finding.data
    marked = data.marks != ""
    if not marked.any():
        return
    places = _places(data.is_case)[marked]
    axes.scatter(places, values[marked], s=48, c="none", edgecolors="black", linewidths=0.8)
    label_points(axes, places, values[marked], [shortened(name, 14) for name in data.marks[marked]])
