"""Lets a figure be drawn into a caller's own axes."""

from typing import Any

import numpy as np

from sled_cli.errors import UsageError

# Above several panels, the caller's axes keep this sliver, to hold the title.
TITLE_SHARE = 0.001


class Host:
    """Stands in for a Matplotlib figure, with the few methods that sled's figures use."""

    def __init__(self, axes: Any, title: str) -> None:
        self._axes = axes
        self._title = title
        self._without_legend: list[Any] = []

    def subplots(self, n_rows: int = 1, n_columns: int = 1, squeeze: bool = True, **sharing: Any) -> Any:
        """One panel is the axes itself. Several take its place."""
        if n_rows * n_columns == 1:
            self._axes.set_title(self._title)
            panels = np.array([[self._axes]], object)
        else:
            panels = self._panels_in_its_place(n_rows, n_columns, sharing)
        self._without_legend = list(panels.flat)
        if not squeeze:
            return panels
        return panels.item() if panels.size == 1 else panels.squeeze()

    def _panels_in_its_place(self, n_rows: int, n_columns: int, sharing: dict[str, Any]) -> np.ndarray:
        place = self._axes.get_subplotspec()
        if place is None:
            raise UsageError("This figure has several panels, so `ax` must be one of a grid, as from plt.subplots().")
        above, below = place.subgridspec(2, 1, height_ratios=[TITLE_SHARE, 1])
        self._axes.set_subplotspec(above)
        self._axes.set_axis_off()
        self._axes.set_title(self._title)
        return below.subgridspec(n_rows, n_columns).subplots(squeeze=False, **sharing)

    def legend(self, *entries: Any, **layout: Any) -> None:
        """Each goes within the next panel, since the room around it is the caller's."""
        self._without_legend.pop(0).legend(*entries, fontsize=8, frameon=True)

    def colorbar(self, *arguments: Any, **options: Any) -> None:
        self._axes.figure.colorbar(*arguments, **options)
