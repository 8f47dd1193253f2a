"""Names points in a plot so that no two labels overlap. Lengths are in points, as fonts are measured."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

POINTS_PER_INCH = 72
FONT_SIZE = 7
# A label's size is estimated, because text has none until the figure is rendered.
CHARACTER_WIDTH = 4.9
LINE_HEIGHT = 9
# Between a point and its label, sideways.
GAP = 4
# From a point up to its label, nearest first: above, below, and then a line further each way.
RISES = (4, -10, 13, -19)
# A label may run this far past the right edge, where there is no axis to collide with.
OVERHANG = 15


class _Place(NamedTuple):
    offset: tuple[int, int]  # from the point
    alignment: str
    # These count from the lower left corner of the axes.
    left: float
    right: float
    baseline: float

    def is_clear_of(self, other: "_Place") -> bool:
        return self.left > other.right or self.right < other.left or abs(self.baseline - other.baseline) >= LINE_HEIGHT


def label_points(axes: Any, xs: Iterable[float], ys: Iterable[float], labels: Iterable[str]) -> None:
    """Each label takes the first free place beside its point, and is left out if there is none.

    Call it once the limits of the axes are settled.
    """
    left, right = axes.get_xlim()
    bottom, top = axes.get_ylim()
    width, height = POINTS_PER_INCH * axes.get_position().size * axes.figure.get_size_inches()
    taken: list[_Place] = []
    for x, y, label in zip(xs, ys, labels):
        across = width * (x - left) / (right - left)
        up = height * (y - bottom) / (top - bottom)
        for place in _places_beside(across, up, length=CHARACTER_WIDTH * len(label)):
            is_inside = place.left >= 0 and place.right <= width + OVERHANG
            if is_inside and all(place.is_clear_of(other) for other in taken):
                taken.append(place)
                _write(axes, label, (x, y), place)
                break


def _places_beside(across: float, up: float, length: float) -> Iterator[_Place]:
    for rise in RISES:
        start = across + GAP
        yield _Place(offset=(GAP, rise), alignment="left", left=start, right=start + length, baseline=up + rise)
        start = across - (GAP + length)
        yield _Place(offset=(-GAP, rise), alignment="right", left=start, right=start + length, baseline=up + rise)


def _write(axes: Any, label: str, point: tuple[float, float], place: _Place) -> None:
    text = axes.annotate(label, point, place.offset, textcoords="offset points", ha=place.alignment, fontsize=FONT_SIZE)
    text.set_in_layout(False)  # Or the axes would shrink to make room for it.
