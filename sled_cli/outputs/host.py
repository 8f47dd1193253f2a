"""Lets a figure be drawn into a caller's own axes."""

from typing import Any

import numpy as np

from sled_cli.errors import UsageError

# Above several panels, the caller's axes keep this sliver, to hold the title.
TITLE_SHARE = 0.001
# As a share of a panel.
GAP_BETWEEN_PANELS = 0.7


class Host:
    """Stands in for a Matplotlib figure, with the few methods that sled's figures use."""

    def __init__(self, axes: Any, title: str) -> None:
        if not hasattr(axes, "get_subplotspec"):
            raise UsageError(f"`ax` must be one Matplotlib axes, not {type(axes).__name__}.")
        self._axes = axes
        self._title = title
        self._without_legend: list[Any] = []

    def subplots(self, n_rows: int = 1, n_columns: int = 1, squeeze: bool = True, **sharing: Any) -> Any:
        """One panel is the axes itself. Several take its place."""
        if n_rows * n_columns == 1:
            self._set_title()
            panels = np.array([[self._axes]], object)
        else:
            panels = self._panels_in_its_place(n_rows, n_columns, sharing)
        self._without_legend = list(panels.flat)
        if not squeeze:
            return panels
        return panels.item() if panels.size == 1 else panels.squeeze()

    def _set_title(self) -> None:
        if self._title:  # Or else the caller's own stays.
            self._axes.set_title(self._title)

    def _panels_in_its_place(self, n_rows: int, n_columns: int, sharing: dict[str, Any]) -> np.ndarray:
        place = self._axes.get_subplotspec()
        if place is None:
            raise UsageError("This figure has several panels, so `ax` must be one of a grid, as from plt.subplots().")
        above, below = place.subgridspec(2, 1, height_ratios=[TITLE_SHARE, 1])
        self._axes.set_subplotspec(above)
        self._axes.set_axis_off()
        self._set_title()
        # Without a layout engine, nothing else makes room for the panels' labels.
        has_layout = self._axes.figure.get_layout_engine() is not None
        gaps = {} if has_layout else {"wspace": GAP_BETWEEN_PANELS, "hspace": GAP_BETWEEN_PANELS}
        return below.subgridspec(n_rows, n_columns, **gaps).subplots(squeeze=False, **sharing)

    def legend(self, *entries: Any, **layout: Any) -> None:
        """Each goes within the next panel, since the room around it is the caller's."""
        panel = self._without_legend.pop(0)
        # A network has no frame, and its names fill the panel.
        below = {} if panel.axison else {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 3}
        panel.legend(*entries, fontsize=8, frameon=True, **below)

    def colorbar(self, *arguments: Any, **options: Any) -> None:
        self._axes.figure.colorbar(*arguments, **options)
