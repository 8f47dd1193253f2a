"""Names points in a plot, each with a line to its own point. Lengths are in points, as fonts are measured."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

POINTS_PER_INCH = 72
FONT_SIZE = 7
# A label's size is estimated, because text has none until the figure is rendered.
CHARACTER_WIDTH = 4.9
LINE_HEIGHT = 9
# Between a point and its label, sideways.
GAP = 9
# From a point up to the middle of its label, nearest first.
RISES = (9, -9, 18, -18, 27, -27, 36, -36, 45, -45)
# A label keeps this far from any dot, if it can.
DOT_RADIUS = 3
# A label may run this far past the right edge, where there is no axis to collide with.
OVERHANG = 15
LEADER_POINTS = 12
LEADER = {"arrowstyle": "-", "linewidth": 0.5, "color": "#444444", "shrinkA": 0, "shrinkB": 2, "patchA": None}


class _Place(NamedTuple):
    offset: tuple[int, int]  # from the point
    # These count from the lower left corner of the axes.
    left: float
    right: float
    middle: float
    leader: np.ndarray  # some points along its line

    def is_clear_of(self, other: "_Place") -> bool:
        return self.left > other.right or self.right < other.left or abs(self.middle - other.middle) >= LINE_HEIGHT

    def covers(self, points: np.ndarray, radius: float = DOT_RADIUS) -> bool:
        across, up = points.T
        is_level = np.abs(up - self.middle) < LINE_HEIGHT / 2 + radius
        return bool(np.any(is_level & (across > self.left - radius) & (across < self.right + radius)))

    def crosses(self, others: list["_Place"]) -> bool:
        """Whether a line would run through a label."""
        return any(self.covers(other.leader, 0) or other.covers(self.leader, 0) for other in others)


def label_points(axes: Any, xs: Iterable[float], ys: Iterable[float], labels: Iterable[str]) -> None:
    """Each label takes the nearest free place, away from lines and dots if it can be. It is left out if there is none.

    Call it once the dots are drawn, and the limits of the axes are settled.
    """
    corner, far_corner = np.transpose([axes.get_xlim(), axes.get_ylim()])
    width, height = size = POINTS_PER_INCH * axes.bbox.size / axes.figure.dpi

    def on_the_page(points: Any) -> np.ndarray:
        return size * (np.asarray(points, float) - corner) / (far_corner - corner)

    dots = on_the_page(np.vstack([np.zeros((0, 2)), *(drawn.get_offsets() for drawn in axes.collections)]))
    taken: list[_Place] = []
    for x, y, label in zip(xs, ys, labels):
        places = _places_beside(on_the_page((x, y)), length=CHARACTER_WIDTH * len(label))
        inside = [one for one in places if one.left >= 0 and one.right <= width + OVERHANG and 0 < one.middle < height]
        free = [place for place in inside if all(place.is_clear_of(other) for other in taken)]
        if free:
            taken.append(min(free, key=lambda place: (place.crosses(taken), place.covers(dots))))
            _write(axes, label, (x, y), taken[-1].offset)


def _places_beside(point: np.ndarray, length: float) -> Iterator[_Place]:
    for rise, side in itertools.product(RISES, (1, -1)):
        offset = (side * GAP, rise)
        across, up = point + offset
        left, right = sorted([across, across + side * length])
        yield _Place(offset, left, right, middle=up, leader=np.linspace(point, (across, up), LEADER_POINTS))


def _write(axes: Any, label: str, point: tuple[float, float], offset: tuple[int, int]) -> None:
    is_on_the_right = offset[0] > 0
    text = axes.annotate(
        label,
        point,
        offset,
        textcoords="offset points",
        ha="left" if is_on_the_right else "right",
        va="center",
        fontsize=FONT_SIZE,
        arrowprops=LEADER | {"relpos": (0 if is_on_the_right else 1, 0.5)},
    )
    text.set_in_layout(False)  # Or the axes would shrink to make room for it.
